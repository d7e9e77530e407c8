"""Turn dense weights from any other tool into five holdings, keeping their labels."""

import pandas as pd

import metaport

dense = pd.Series(
    [0.31, 0.22, 0.14, 0.12, 0.08, 0.06, 0.04, 0.02, 0.01],
    index=["ALDER", "BIRCH", "CEDAR", "ELM", "FIR", "HAZEL", "LARCH", "MAPLE", "OAK"],
)
weights = metaport.repair_weights(dense, k=5, floor=0.05, cap=0.4)
print(weights[weights > 0])

# For many sets of weights, check the rules once. Here no sector may have over half of the capital.
sectors = {"ALDER": "Technology", "BIRCH": "Technology", "CEDAR": "Finance", "OAK": "Finance"}
repair = metaport.Repairer(dense.index, k=5, floor=0.05, cap=0.4, groups=sectors, group_cap=0.5)
for tilt in (0.5, 1, 2):
    tilted = repair(dense**tilt / (dense**tilt).sum())
    print(tilted[tilted > 0].round(3).to_dict())
