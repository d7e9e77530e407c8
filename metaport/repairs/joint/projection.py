"""From a candidate to a set of assets, its nearest weights, and any nearer set."""

import math
from typing import NamedTuple

import numpy as np

from metaport.core.constraints import Constraints
from metaport.core.constraints.joint.fit import JointRules, tally_set
from metaport.core.constraints.joint.mending import Choice, choose_set
from metaport.core.kernels.arrays import Flags, Floats, Indices, Streams
from metaport.core.kernels.compiling import inline, kernel
from metaport.core.loop.batch import Batch
from metaport.repairs import selection as steps
from metaport.repairs.joint.nearer import Trials, exchange_for_nearer
from metaport.repairs.joint.shifts import Projection
from metaport.repairs.joint.weights import project_weights
from metaport.repairs.rules import Rules

_LARGE = 1e6  # Values beyond it are drawn in, keeping their order, or shifts would have no digits.
_EXACT_ENOUGH = 2.0  # Up to this size of value, one projection is exact to rounding.
_SHORT = 24


class Projecting(NamedTuple):
    """`values` has the candidate, one an asset. Between candidates it is all 0."""

    rules: JointRules
    choice: Choice
    work: Projection
    trials: Trials | None
    haven: Flags
    values: Floats
    weights: Floats

    @classmethod
    def of(cls, constraints: Constraints, searches: bool) -> "Projecting":
        rules, n_assets = JointRules.of(constraints), constraints.n_assets
        return cls(
            rules, Choice.empty(rules), Projection.empty(rules),
            Trials.empty(n_assets) if searches else None,
            np.array(constraints.feasible_set), *np.zeros((2, n_assets)),
        )  # fmt: skip


@inline
def _drawn_in(value: float) -> float:
    if abs(value) <= _LARGE:
        return value
    return math.copysign(_LARGE * (1.0 + 0.01 * math.log(abs(value) / _LARGE)), value)


@inline
def _sort_descending(members: Indices, amounts: Floats, count: int) -> None:
    if count > _SHORT:
        steps.move_largest_first(members, amounts, 0, count, count)
        steps.sort_heap_descending(members, amounts, 0, count)
        return
    for unsorted in range(1, count):
        member, amount, place = members[unsorted], amounts[unsorted], unsorted
        while place > 0 and amounts[place - 1] < amount:
            members[place], amounts[place] = members[place - 1], amounts[place - 1]
            place -= 1
        members[place], amounts[place] = member, amount


@inline
def _is_valid(listed: int, assets: Indices, weights: Floats, n_assets: int) -> bool:
    is_valid = listed <= len(assets)
    for place in range(listed if is_valid else 0):
        is_valid &= (assets[place] < n_assets) & math.isfinite(weights[place])
    return is_valid


@inline
def _rank(
    listed: int, assets: Indices, weights: Floats, selection: steps.Selection, state: Projecting
) -> tuple[int, int]:
    """Fill in the values and the order. Returns where that starts, and how many are above 0."""
    (members, amounts, places), values, order = selection, state.values, state.choice.order
    count = n_wanted = n_first = 0
    for place in range(listed):
        if places[assets[place]] == steps.OUTSIDE:
            count = steps.add(selection, count, assets[place], weights[place])
    _sort_descending(members, amounts, count)
    for place in range(count):
        n_wanted, n_first = n_wanted + (amounts[place] > 0.0), n_first + (amounts[place] >= 0.0)
    n_assets, rank = len(values), n_first
    first = n_assets - count if n_first == count else 0
    # Those left out come after a listed 0, and before any below it.
    for place in range(n_assets, n_assets if n_first == count else 2 * n_assets):
        if places[order[place]] == steps.OUTSIDE:
            order[rank], rank = order[place], rank + 1
    for place in range(count):
        order[first + place if place < n_first else n_assets - count + place] = members[place]
        values[members[place]], places[members[place]] = _drawn_in(amounts[place]), steps.OUTSIDE
    return first, n_wanted


@inline
def _improved(state: Projecting, trials: Trials | None, count: int, pull: float) -> int:
    """Numba compiles only the branch that `trials` calls for."""
    if trials is None:
        return count
    rules, choice, work, _, _, values, weights = state
    return exchange_for_nearer(rules, choice, work, trials, values, count, weights, pull)


@kernel
def repair_jointly(
    given: Batch, portfolios: Batch, plain_rules: Rules, selection: steps.Selection,
    streams: Streams, state: Projecting,
) -> bool:  # fmt: skip
    rules, choice, work, trials, haven, values, weights = state
    for row in range(len(given.runs)):
        listed, assets, proposed = given.counts[row], given.assets[row], given.weights[row]
        if not _is_valid(listed, assets, proposed, len(values)):
            return False
        first, n_wanted = _rank(listed, assets, proposed, selection, state)
        count, largest = choose_set(rules, choice, first, n_wanted, haven), 0.0
        for place in range(count):
            weights[place] = values[choice.members[place]]
        pull = project_weights(rules, choice.tally, work, count, choice.members, weights)
        count = _improved(state, trials, count, pull)
        for place in range(count):
            largest = max(largest, abs(values[choice.members[place]]))
        if largest > _EXACT_ENOUGH:
            tally_set(rules, choice.tally, count, choice.members)
            project_weights(rules, choice.tally, work, count, choice.members, weights)
        portfolios.counts[row] = count
        for place in range(count):
            portfolios.assets[row, place] = choice.members[place]
            portfolios.weights[row, place] = weights[place]
        for place in range(listed):
            values[assets[place]] = 0.0
    return True
