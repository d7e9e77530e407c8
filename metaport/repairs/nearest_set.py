"""The projection's choice of assets when each has its own bounds, by branch and bound.

Pricing the capital at 2·shift makes each asset's worth independent of the others, and the sum of
a set's worths an upper bound on its gain. Only sets whose bound beats the best so far are tried.
"""

import math
from typing import NamedTuple

import numpy as np

from metaport.core.kernels.arrays import Counts, Floats, Indices
from metaport.core.kernels.compiling import inline, kernel
from metaport.repairs import selection as steps
from metaport.repairs.rules import CAP, FLOOR
from metaport.repairs.simplex import distance_gain, project_onto_set

# The choice contains subset sum, so the search needs a limit. Beyond it the best so far stands.
MOST_SETS = 100_000
_LARGEST_VALUE = 1e100


class SearchSpace(NamedTuple):
    """Scratch space: the assets by falling worth, and the set being tried."""

    order: Indices
    worths: Floats
    worth_before: Floats
    picks: Counts
    assets: Indices
    weights: Floats

    @classmethod
    def empty(cls, n_assets: int) -> "SearchSpace":
        order, assets = np.zeros((2, n_assets), dtype=np.uint32)
        worths, worth_before, weights = np.zeros((3, n_assets + 1))
        return cls(order, worths, worth_before, np.zeros(n_assets + 1, np.int64), assets, weights)


@inline
def _shifted(limits: Floats, values: Floats, asset: int, shift: float) -> float:
    return float(min(max(values[asset] + shift, limits[FLOOR, asset]), limits[CAP, asset]))


@kernel
def _rank_by_worth(
    space: SearchSpace, limits: Floats, values: Floats, held: Indices, shift: float, keep: int
) -> None:
    """Order the first `keep` places: held assets, then the others by falling worth."""
    n_held, next_held, next_other = len(held), 0, len(held)
    for asset in range(len(values)):
        weight = _shifted(limits, values, asset, shift)
        if next_held < n_held and held[next_held] == asset:
            place, next_held = next_held, next_held + 1
        else:
            place, next_other = next_other, next_other + 1
        space.order[place] = asset
        space.worths[place] = weight * (2.0 * (values[asset] + shift) - weight)
    steps.move_largest_first(space.order, space.worths, n_held, keep, len(values))
    steps.sort_heap_descending(space.order, space.worths, n_held, keep)


@inline
def _tightest_shift(
    space: SearchSpace, limits: Floats, values: Floats, held: Indices, fewest: int, most: int
) -> float:
    """Bisect for the shift at which the worthiest set asks for just all the capital."""
    low, high = math.inf, -math.inf
    for asset in range(len(values)):
        low, high = min(low, -values[asset] - 1.0), max(high, 2.0 - values[asset])
    for _ in range(30):
        shift, capital = 0.5 * (low + high), 0.0
        _rank_by_worth(space, limits, values, held, shift, most)
        for place in range(most):
            if place < fewest or space.worths[place] > 0.0:
                capital += _shifted(limits, values, space.order[place], shift)
        low, high = (low, shift) if capital > 1.0 else (shift, high)
    return 0.5 * (low + high)


@kernel
def search_sets(
    space: SearchSpace, limits: Floats, values: Floats, held: Indices, fewest: int, most: int,
    count: int, assets: Indices, weights: Floats,
) -> int:  # fmt: skip
    """Replace the portfolio in `assets` and `weights` by the nearest. Returns its size."""
    n_assets, n_held = len(values), len(held)
    for asset in range(n_assets):
        values[asset] = min(max(values[asset], -_LARGEST_VALUE), _LARGEST_VALUE)
    best = distance_gain(values, count, assets, weights)
    shift = _tightest_shift(space, limits, values, held, fewest, most)
    _rank_by_worth(space, limits, values, held, shift, n_assets)
    n_worthy = n_held
    for place in range(n_assets):
        space.worth_before[place + 1] = space.worth_before[place] + space.worths[place]
        n_worthy += place >= n_held and space.worths[place] > 0.0
        space.assets[place] = space.order[place]

    size, following, worth = n_held, n_held, space.worth_before[n_held] - 2.0 * shift
    is_new = True
    for _ in range(MOST_SETS):
        if (
            is_new
            and size >= fewest
            and worth > best
            and not steps.misfit(limits, size, space.assets)
        ):
            project_onto_set(limits, values, size, space.assets, space.weights)
            gain = distance_gain(values, size, space.assets, space.weights)
            if gain > best:
                best, count = gain, size
                for place in range(size):
                    assets[place], weights[place] = space.assets[place], space.weights[place]
        # The best that any extension by `following` and later assets could add.
        stop = following + min(most - size, max(fewest - size, n_worthy - following, 1))
        is_new = following < stop <= n_assets and (
            worth + space.worth_before[stop] - space.worth_before[following]
            > best + 1e-15 * (1.0 + abs(best))
        )
        if is_new:
            space.picks[size], space.assets[size] = following, space.order[following]
            size, worth = size + 1, worth + space.worths[following]
            following += 1
        elif size == n_held:
            break
        else:
            size -= 1
            worth -= space.worths[space.picks[size]]
            following = space.picks[size] + 1
    return count
