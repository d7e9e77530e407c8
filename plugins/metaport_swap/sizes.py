"""Under "at most k": when other sizes deserve a search of their own, and where to start one."""

from itertools import product

import numpy as np

from metaport import Constraints
from metaport.tuned import Counts
from metaport_swap.holding import UNPLACED, Holding

# Floors that together take less of the capital than this hardly shape the choice of assets.
_SMALL_FLOORS = 0.25


def floors_matter(rules: Constraints, best: Holding) -> bool:
    """Without floors, one more asset never hurts, and the plain search finds the right size."""
    size, floors = len(best.members), rules.floor[best.members]
    has_large_floors = min(size + 1, rules.most) * rules.floor.max() >= _SMALL_FLOORS
    return rules.fewest < rules.most and bool(
        has_large_floors or (best.weights[:size] <= floors).any()
    )


def set_of_size(rules: Constraints, near: Holding, size: int) -> Counts | None:
    """A set that fits its bounds and keeps as much of `near` as that allows, if one is found."""
    liking = np.zeros(rules.n_assets)
    liking[near.members] = 1 + near.weights[: len(near.members)]
    burdens = (rules.floor, -rules.cap, rules.floor - rules.cap)
    for pressure, burden in product((0, 3, 30, 1e9), burdens):
        chosen = np.lexsort((burden, pressure * size * burden - liking, ~rules.held))[:size]
        if max(rules.floor[chosen].sum() - 1, 1 - rules.cap[chosen].sum()) <= UNPLACED / 2:
            return chosen
    return None
