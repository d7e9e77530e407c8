"""Steps that bring a candidate to a feasible set of assets.

The set under repair is a `Selection`. The assets that must be held come first and never leave.
"""

import math
from typing import NamedTuple

import numpy as np

from metaport.core.constraints.feasibility import SET_TOLERANCE
from metaport.core.kernels.arrays import Counts, Floats, Indices, Streams
from metaport.core.kernels.compiling import inline
from metaport.core.kernels.streams import random_below
from metaport.core.loop.batch import is_in_order
from metaport.repairs.rules import CAP, FLOOR, IN_FEASIBLE_SET
from metaport.repairs.weights import is_feasible

OUTSIDE = -1
INVALID = -1
# Sums of amounts up to this size cannot overflow.
HUGE = 1e300


class Selection(NamedTuple):
    """`members` and their `amounts`; `places` gives each asset's position there, or OUTSIDE."""

    members: Indices
    amounts: Floats
    places: Counts

    @classmethod
    def empty(cls, n_assets: int) -> "Selection":
        places = np.full(n_assets, OUTSIDE, dtype=np.int64)
        return cls(np.zeros(n_assets, dtype=np.uint32), np.zeros(n_assets), places)


@inline
def copy_if_ready(
    count: int, assets: Indices, weights: Floats, n_assets: int, into: Indices, amounts: Floats
) -> bool:
    """The common case: copy a candidate, and say whether its entries are all usable as they are."""
    if count > len(assets):
        return False
    faults = 0
    for place in range(count):
        asset, weight = assets[place], weights[place]
        into[place], amounts[place] = asset, weight
        faults += not ((asset < n_assets) & (weight >= 0.0) & (weight <= HUGE))
    return faults == 0


@inline
def select_all(
    listed: int, assets: Indices, weights: Floats, into: Indices, amounts: Floats
) -> bool:
    """With k equal to N there is nothing to choose. Says whether the candidate was valid."""
    n_assets, valid = len(into), listed <= len(assets)
    if valid and listed == n_assets and is_in_order(listed, assets):
        faults = 0
        for asset in range(n_assets):
            into[asset], amounts[asset] = asset, min(max(weights[asset], 0.0), HUGE)
            faults += not abs(weights[asset]) < math.inf
        return faults == 0
    for asset in range(n_assets):
        into[asset], amounts[asset] = asset, 0.0
    for place in range(listed if valid else 0):
        if assets[place] >= n_assets or not math.isfinite(weights[place]):
            return False
        amounts[assets[place]] = min(max(weights[place], 0.0), HUGE)
    return valid


@inline
def add(selection: Selection, count: int, asset: int, amount: float) -> int:
    selection.members[count], selection.amounts[count] = asset, amount
    selection.places[asset] = count
    return count + 1


@inline
def remove(selection: Selection, count: int, place: int) -> int:
    leaver, last = selection.members[place], count - 1
    add(selection, place, selection.members[last], selection.amounts[last])
    selection.places[leaver] = OUTSIDE
    return last


@inline
def load(selection: Selection, held: Indices, listed: int, assets: Indices, weights: Floats) -> int:
    """Select the held assets and the non-negative entries. Returns how many, or INVALID."""
    if listed > len(assets):
        return INVALID
    count = 0
    for place in range(len(held)):
        count = add(selection, count, held[place], 0.0)
    for place in range(listed):
        asset, weight = assets[place], weights[place]
        if asset >= len(selection.places) or not math.isfinite(weight):
            return INVALID
        if weight < 0.0:
            continue
        if selection.places[asset] == OUTSIDE:
            count = add(selection, count, asset, min(weight, HUGE))
        else:
            selection.amounts[selection.places[asset]] = min(weight, HUGE)
    return count


@inline
def unload(selection: Selection, count: int, assets: Indices, weights: Floats) -> None:
    """Write the selection out, and leave it empty."""
    for place in range(count):
        assets[place], weights[place] = selection.members[place], selection.amounts[place]
        selection.places[selection.members[place]] = OUTSIDE


@inline
def random_outsider(selection: Selection, streams: Streams, run: int) -> int:
    while True:
        asset = random_below(streams, run, len(selection.places))
        if selection.places[asset] == OUTSIDE:
            return asset


@inline
def fill_without_change(selection: Selection, limits: Floats, count: int, wanted: int) -> int:
    """If the weights are feasible as they stand, fill spare places with assets whose floor is 0."""
    if count < wanted and is_feasible(limits, count, selection.members, selection.amounts):
        for asset in range(len(selection.places)):
            if count < wanted and selection.places[asset] == OUTSIDE and limits[FLOOR, asset] == 0:
                count = add(selection, count, asset, 0.0)
    return count


@inline
def _sift_down(members: Indices, amounts: Floats, first: int, stop: int, place: int) -> None:
    """Restore the min-heap on places `first` to `stop` − 1 from `place` downwards."""
    member, amount = members[place], amounts[place]
    while 2 * place - first + 1 < stop:
        child = 2 * place - first + 1
        if child + 1 < stop and amounts[child + 1] < amounts[child]:
            child += 1
        if amounts[child] >= amount:
            break
        members[place], amounts[place] = members[child], amounts[child]
        place = child
    members[place], amounts[place] = member, amount


@inline
def move_largest_first(members: Indices, amounts: Floats, first: int, keep: int, stop: int) -> None:
    """Bring the largest of places `first` to `stop` − 1 before place `keep`, as a min-heap."""
    for place in range((first + keep) // 2 - 1, first - 1, -1):
        _sift_down(members, amounts, first, keep, place)
    for place in range(keep, stop if keep > first else keep):
        if amounts[place] > amounts[first]:
            members[place], members[first] = members[first], members[place]
            amounts[place], amounts[first] = amounts[first], amounts[place]
            _sift_down(members, amounts, first, keep, first)


@inline
def sort_heap_descending(members: Indices, amounts: Floats, first: int, stop: int) -> None:
    for last in range(stop - 1, first, -1):
        members[last], members[first] = members[first], members[last]
        amounts[last], amounts[first] = amounts[first], amounts[last]
        _sift_down(members, amounts, first, last, first)


@inline
def keep_largest(selection: Selection, n_held: int, count: int, keep: int) -> int:
    """Drop the smallest amounts until `keep` assets remain."""
    move_largest_first(selection.members, selection.amounts, n_held, keep, count)
    for place in range(n_held, count):
        selection.places[selection.members[place]] = place if place < keep else OUTSIDE
    return keep


@inline
def misfit(limits: Floats, count: int, members: Indices) -> int:
    """1 if the floors need more than all the capital, −1 if the caps hold less, else 0."""
    floors = caps = floor_error = cap_error = 0.0
    for place in range(
        count
    ):  # Kahan's sums, to stay inside the tolerance for thousands of assets.
        floor = limits[FLOOR, members[place]] - floor_error
        cap = limits[CAP, members[place]] - cap_error
        floor_error, cap_error = (floors + floor) - floors - floor, (caps + cap) - caps - cap
        floors, caps = floors + floor, caps + cap
    return 1 if floors > 1.0 + 2 * SET_TOLERANCE else -1 if caps < 1.0 - 2 * SET_TOLERANCE else 0


@inline
def make_bounds_fit(
    selection: Selection, limits: Floats, n_held: int, count: int, fewest: int, most: int
) -> int:
    """Exchange assets until their floors and caps admit a portfolio.

    Each step moves towards the constraints' known feasible set, so this ends there at the latest.
    """
    while True:
        excess = misfit(limits, count, selection.members)
        if excess == 0:
            return count
        bound = FLOOR if excess > 0 else CAP
        leaver, worst = -1, -math.inf
        for place in range(n_held, count):
            asset = selection.members[place]
            if not limits[IN_FEASIBLE_SET, asset] and excess * limits[bound, asset] > worst:
                leaver, worst = place, excess * limits[bound, asset]
        if excess > 0 or count == most:
            count = remove(selection, count, leaver)
        if excess < 0 or count < fewest:
            joiner, best = -1, math.inf
            for asset in range(len(selection.places)):
                wanted = limits[IN_FEASIBLE_SET, asset] and selection.places[asset] == OUTSIDE
                if wanted and excess * limits[bound, asset] < best:
                    joiner, best = asset, excess * limits[bound, asset]
            count = add(selection, count, joiner, 0.0)
