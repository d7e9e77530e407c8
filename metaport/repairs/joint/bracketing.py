"""The shifts and the pull one inside the other, each the root of a rising, piecewise linear sum."""

import math
from typing import NamedTuple

from metaport.core.constraints.joint.fit import NOBODY, JointRules, Tally, most_kept, span_of
from metaport.core.kernels.arrays import Floats
from metaport.core.kernels.compiling import inline, kernel
from metaport.repairs.joint.shifts import (
    BUYERS,
    SELLERS,
    SHIFT,
    TOTAL,
    VALUE,
    Projection,
    rounding_in,
    weigh,
)

_MOST_STEPS = 200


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


@kernel
def _weigh(work: Projection, count: int, pull: float, weights: Floats) -> float:
    """One copy for all three loops, which are seldom needed."""
    return weigh(work, count, pull, weights)


@inline
def _share_out(
    tally: Tally, work: Projection, count: int, bracket: _Bracket, pull: float, weights: Floats
) -> float:
    """The shift at which the groups, each kept between its ends, hold all the capital."""
    groups, total = work.groups, span_of(tally, NOBODY)
    for _ in range(_MOST_STEPS):
        shift, excess, slope = bracket.guess, -min(max(1.0, total.low), total.high), 0.0
        for group in range(len(groups)):
            groups[group, SHIFT] = shift
        _weigh(work, count, pull, weights)
        for group in range(len(groups)):
            own, span = groups[group], span_of(tally, group)
            excess += min(max(own[TOTAL], span.low), span.high)
            slope += (own[SELLERS] + own[BUYERS]) * (span.low < own[TOTAL] < span.high)
        bracket = _narrowed(bracket, excess, slope)
        if abs(excess) <= rounding_in(count) or bracket.guess == shift:
            break
    return shift


@inline
def _bring_to_ends(
    tally: Tally, work: Projection, count: int, start: _Bracket, pull: float, weights: Floats
) -> None:
    for group in range(len(work.groups)):
        own, span, bracket = work.groups[group], span_of(tally, group), start
        end = min(max(own[TOTAL], span.low), span.high)
        for _ in range(_MOST_STEPS):
            bracket = _narrowed(bracket, own[TOTAL] - end, own[SELLERS] + own[BUYERS])
            if abs(own[TOTAL] - end) <= rounding_in(span.size) or bracket.guess == own[SHIFT]:
                break
            own[SHIFT] = bracket.guess
            _weigh(work, count, pull, weights)


@inline
def _slope_of_kept(work: Projection, shift: float) -> float:
    """A pull moves weight to sellers from the buyers that share their shift."""
    slope = sellers = buyers = 0.0
    for group in range(len(work.groups)):
        own = work.groups[group]
        if own[SHIFT] == shift:
            sellers, buyers = sellers + own[SELLERS], buyers + own[BUYERS]
        else:
            slope += own[SELLERS] * own[BUYERS] / max(own[SELLERS] + own[BUYERS], 1.0)
    return slope + sellers * buyers / max(sellers + buyers, 1.0)


@kernel
def find_surely(
    rules: JointRules, tally: Tally, work: Projection, count: int, weights: Floats
) -> float:
    """Fill in `weights`. Returns the pull."""
    must_keep, largest = min(rules.must_keep, most_kept(span_of(tally, NOBODY))), 0.0
    for place in range(count):
        largest = max(largest, abs(work.members[place, VALUE]))
    pulls, shift = _Bracket(0.0, 0.0, 2.0 * largest + 2.0, 0.0), 0.0
    for _ in range(_MOST_STEPS):
        pull = pulls.guess
        low, high = -largest - pull - 1.0, largest + 2.0
        shift = _share_out(
            tally, work, count, _Bracket(max(shift, low), low, high, 0.0), pull, weights
        )
        _bring_to_ends(tally, work, count, _Bracket(shift, low, high, 0.0), pull, weights)
        excess = _weigh(work, count, pull, weights) - must_keep
        pulls = _narrowed(pulls, excess, _slope_of_kept(work, shift))
        if abs(excess) <= 4.0 * rounding_in(count) or pulls.guess == pull:
            break
    return pull
