"""Turn dense weights from any other tool into five holdings, keeping their labels."""

import pandas as pd

import metaport

dense = pd.Series(
    [0.31, 0.22, 0.14, 0.12, 0.08, 0.06, 0.04, 0.02, 0.01],
    index=["ALDER", "BIRCH", "CEDAR", "ELM", "FIR", "HAZEL", "LARCH", "MAPLE", "OAK"],
)
weights = metaport.repair_weights(dense, k=5, floor=0.05, cap=0.4)
print(weights[weights > 0])
