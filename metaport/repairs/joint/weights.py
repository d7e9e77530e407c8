"""The nearest weights for one set of assets that fits, under limits on groups and turnover.

Each weight is its value plus a shift, clipped to its bounds. All groups share one shift, but for
those at a limit. Where too much would be sold, an asset below its current weight is also pulled
up by a common amount, as far as that weight. Both are roots of rising, piecewise linear functions.
"""

import math
from typing import NamedTuple

import numpy as np

from metaport.core.constraints.feasibility import TOLERANCE
from metaport.core.constraints.joint.fit import NOBODY, JointRules, Tally, most_kept, span_of
from metaport.core.kernels.arrays import Counts, Floats, Indices
from metaport.core.kernels.compiling import inline, kernel

_VALUE, _FLOOR, _CAP, _OWNED, _WEIGHT = range(5)  # The columns of `Projection.rows`.
_LOW, _HIGH, _TOTAL, SHIFT = range(4)  # The columns of `Projection.groups`.
_ROUNDING = 4e-16  # For each asset.
_MOST_STEPS = 200


class Projection(NamedTuple):
    """Scratch space. `rows` has the set group by group, from each group's entry of `starts`.

    `places` says where each row stood in the set. Afterwards `groups` has each group's shift.
    """

    rows: Floats
    places: Counts
    starts: Counts
    groups: Floats

    @classmethod
    def empty(cls, rules: JointRules) -> "Projection":
        n_assets, n_groups = len(rules.held), len(rules.by_group)
        places, starts = np.zeros(n_assets, np.int64), np.zeros(n_groups + 1, np.int64)
        return cls(np.zeros((n_assets, 5)), places, starts, np.zeros((n_groups, 4)))


class _Bracket(NamedTuple):
    guess: float
    low: float
    high: float
    stride: float


@inline
def _narrowed(bracket: _Bracket, excess: float, slope: float) -> _Bracket:
    """Newton's step, which is exact once on the right piece. A flat one is crossed in strides."""
    guess, low, high, stride = bracket
    low, high = (guess, high) if excess < 0.0 else (low, guess)
    if slope > 0.0:
        step = guess - excess / slope
    else:
        stride = max(4.0 * stride, abs(excess))
        step = guess - math.copysign(stride, excess)
    return _Bracket(step if low < step < high else 0.5 * (low + high), low, high, stride)


@inline
def pulled(shifted: float, pull: float, floor: float, cap: float, owned: float) -> float:
    return min(max(shifted, min(owned, shifted + pull), floor), cap)


@inline
def _weigh_group(work: Projection, group: int, shift: float, pull: float) -> tuple[float, int]:
    """Returns the group's weight, and how many of its assets move with the shift."""
    total, n_free, rows = 0.0, 0, work.rows
    for row in range(np.uint64(work.starts[group]), np.uint64(work.starts[group + 1])):
        floor, cap, owned = rows[row, _FLOOR], rows[row, _CAP], rows[row, _OWNED]
        weight = rows[row, _WEIGHT] = pulled(rows[row, _VALUE] + shift, pull, floor, cap, owned)
        total += weight
        n_free += (floor < weight) & (weight < cap) & ((weight != owned) | (pull == 0.0))
    return total, n_free


@inline
def _share_out(work: Projection, capital: float, bracket: _Bracket, pull: float) -> float:
    """The shift at which the groups, each kept between its ends, hold `capital`."""
    groups, tolerance = work.groups, _ROUNDING * (work.starts[-1] + 2)
    for _ in range(_MOST_STEPS):
        shift, excess, slope = bracket.guess, -capital, 0
        for group in range(len(groups)):
            total, n_free = _weigh_group(work, group, shift, pull)
            low, high = groups[group, _LOW], groups[group, _HIGH]
            groups[group, _TOTAL], groups[group, SHIFT] = total, shift
            excess += min(max(total, low), high)
            slope += n_free * ((low < total) & (total < high))
        bracket = _narrowed(bracket, excess, slope)
        if abs(excess) <= tolerance or bracket.guess == shift:
            break
    return shift


@inline
def _bring_to_its_end(work: Projection, group: int, bracket: _Bracket, pull: float) -> None:
    ends = work.groups[group]
    target = min(max(ends[_TOTAL], ends[_LOW]), ends[_HIGH])
    tolerance = _ROUNDING * (work.starts[group + 1] - work.starts[group])
    for _ in range(_MOST_STEPS if abs(ends[_TOTAL] - target) > tolerance else 0):
        shift = ends[SHIFT] = bracket.guess
        total, n_free = _weigh_group(work, group, shift, pull)
        bracket = _narrowed(bracket, total - target, n_free)
        if abs(total - target) <= tolerance or bracket.guess == shift:
            break


@inline
def _kept_and_its_slope(work: Projection, shift: float) -> tuple[float, float]:
    """A pull moves weight to sellers from the buyers that share their shift."""
    kept = slope = all_sellers = all_buyers = 0.0
    for group in range(len(work.groups)):
        sellers = buyers = 0.0
        for place in range(np.uint64(work.starts[group]), np.uint64(work.starts[group + 1])):
            row = work.rows[place]
            is_free = (row[_FLOOR] < row[_WEIGHT]) & (row[_WEIGHT] < row[_CAP])
            sellers += is_free & (row[_WEIGHT] < row[_OWNED])
            buyers += is_free & (row[_WEIGHT] > row[_OWNED])
            kept += min(row[_WEIGHT], row[_OWNED])
        if work.groups[group, SHIFT] == shift:
            all_sellers, all_buyers = all_sellers + sellers, all_buyers + buyers
        else:
            slope += sellers * buyers / max(sellers + buyers, 1.0)
    return kept, slope + all_sellers * all_buyers / max(all_sellers + all_buyers, 1.0)


@inline
def _line_up(
    rules: JointRules, tally: Tally, work: Projection, count: int, assets: Indices, values: Floats
) -> tuple[float, bool]:
    """Returns the size of the largest value, and whether the values are a portfolio already."""
    stop, largest, total, kept, is_inside = 0, 0.0, 0.0, 0.0, True
    for group in range(len(work.groups)):
        span, ends = span_of(tally, group), work.groups[group]
        stop += int(span.size)
        work.starts[group] = stop
        ends[_LOW], ends[_HIGH], ends[_TOTAL], ends[SHIFT] = span.low, span.high, 0.0, 0.0
    work.starts[-1] = stop
    for place in range(count):
        own, group, value = (
            rules.by_asset[assets[place]],
            rules.group_of[assets[place]],
            values[place],
        )
        work.starts[group] -= 1
        row, work.places[work.starts[group]] = work.rows[work.starts[group]], place
        row[_VALUE], row[_FLOOR], row[_CAP], row[_OWNED] = value, own[0], own[1], own[2]
        largest, total, kept = max(largest, abs(value)), total + value, kept + min(value, own[2])
        work.groups[group, _TOTAL] += value
        is_inside &= (own[0] <= value) & (value <= own[1])
    slack = 0.5 * TOLERANCE  # Strict enough that weights left unchanged still pass every check.
    for group in range(len(work.groups)):
        weight, limits = work.groups[group, _TOTAL], rules.by_group[group]
        is_inside &= (limits[0] - slack <= weight) & (weight <= limits[1] + slack)
    return largest, is_inside and abs(total - 1.0) <= slack and kept >= rules.must_keep - slack


@kernel
def project_weights(
    rules: JointRules, tally: Tally, work: Projection, count: int, assets: Indices, weights: Floats
) -> float:
    """Replace `weights` by the nearest feasible ones. Returns the pull.

    `tally` must be of these assets, and they must fit. The result is as exact as the largest of
    the given weights allows, so after large ones it needs a second call.
    """
    largest, is_feasible = _line_up(rules, tally, work, count, assets, weights)
    if is_feasible:
        return 0.0
    total = span_of(tally, NOBODY)
    capital, must_keep = (
        min(max(1.0, total.low), total.high),
        min(rules.must_keep, most_kept(total)),
    )
    pulls, shift = _Bracket(0.0, 0.0, 2.0 * largest + 2.0, 0.0), 0.0
    for _ in range(_MOST_STEPS):
        pull = pulls.guess
        lowest, highest = -largest - pull - 1.0, largest + 2.0
        shift = _share_out(work, capital, _Bracket(max(shift, lowest), lowest, highest, 0.0), pull)
        for group in range(len(work.groups)):
            _bring_to_its_end(work, group, _Bracket(shift, lowest, highest, 0.0), pull)
        if must_keep <= 0.0:
            break
        kept, slope = _kept_and_its_slope(work, shift)
        pulls = _narrowed(pulls, kept - must_keep, slope)
        if abs(kept - must_keep) <= 4.0 * _ROUNDING * (count + 2) or pulls.guess == pull:
            break
    for row in range(count):
        weights[work.places[row]] = work.rows[row, _WEIGHT]
    return pull
