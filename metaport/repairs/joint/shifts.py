"""The weights of one set at given shifts and a given pull.

All groups share one shift, but for those at a limit. Where too much would be sold, an asset below
its current weight is also pulled up by a common amount, as far as that weight.
"""

from typing import NamedTuple

import numpy as np

from metaport.core.constraints.joint.fit import JointRules
from metaport.core.kernels.arrays import Floats, Indices
from metaport.core.kernels.compiling import inline

VALUE, FLOOR, CAP, OWNED = range(4)  # The columns of `Projection.members`.
# The columns of `Projection.groups`. Sellers and buyers are the assets that move with the shift.
SHIFT, TOTAL, SELLERS, BUYERS, END = range(5)


class Projection(NamedTuple):
    """Scratch space, by place in the set and by group. Afterwards `groups` has the shifts."""

    members: Floats
    group_of: Indices
    groups: Floats

    @classmethod
    def empty(cls, rules: JointRules) -> "Projection":
        n_assets, n_groups = len(rules.held), len(rules.by_group)
        return cls(np.zeros((n_assets, 4)), np.zeros(n_assets, np.uint32), np.zeros((n_groups, 5)))


@inline
def rounding_in(count: float) -> float:
    """How near a sum of `count` weights is brought to its target."""
    return min(4e-16 * (count + 2), 1e-13)


@inline
def pulled(shifted: float, pull: float, floor: float, cap: float, owned: float) -> float:
    return min(max(shifted, min(owned, shifted + pull), floor), cap)


@inline
def weigh(work: Projection, count: int, pull: float, weights: Floats) -> float:
    """Fill in `weights` and each group's figures. Returns how much of the holdings is kept."""
    groups, kept = work.groups, 0.0
    for each in range(len(groups)):
        groups[each, TOTAL] = groups[each, SELLERS] = groups[each, BUYERS] = 0.0
    for place in range(np.uint64(count)):
        own, group = work.members[place], groups[work.group_of[place]]
        floor, cap, owned = own[FLOOR], own[CAP], own[OWNED]
        weight = weights[place] = pulled(own[VALUE] + group[SHIFT], pull, floor, cap, owned)
        is_free = (floor < weight) & (weight < cap) & ((weight != owned) | (pull == 0.0))
        group[TOTAL] += weight
        group[SELLERS] += is_free & (weight < owned)
        group[BUYERS] += is_free & (weight >= owned)
        kept += min(weight, owned)
    return kept
