"""The constraints, as the repairs' kernels read them."""

from typing import NamedTuple

import numpy as np

from metaport.core.constraints import Constraints
from metaport.core.kernels.arrays import Floats, Indices

# Rows of the `limits` table, which has one column an asset.
FLOOR, CAP, IN_FEASIBLE_SET = range(3)


class Rules(NamedTuple):
    """`is_uniform` says that the bounds are common to all assets, and that none must be held."""

    limits: Floats
    held: Indices
    fewest: int
    most: int
    is_uniform: int

    @classmethod
    def of(cls, constraints: Constraints) -> "Rules":
        return cls(
            limits=np.array([constraints.floor, constraints.cap, constraints.feasible_set]),
            held=np.flatnonzero(constraints.held).astype(np.uint32),
            fewest=constraints.fewest,
            most=constraints.most,
            is_uniform=int(not constraints.features & {"held", "per_asset_bounds"}),
        )
