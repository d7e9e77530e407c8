"""The exact best weights of one set of assets, for each kind of goal.

A set's own frontier minimises variance − slope·return, for slopes from 0 upwards. A target return,
a volatility and the best Sharpe ratio each lie at one slope, which is bracketed and closed in on.
"""

import math
from typing import NamedTuple

import numpy as np

from metaport.tuned import (
    MAX_SHARPE,
    MAX_VOLATILITY,
    RISK_WEIGHT,
    TARGET_RETURN,
    Floats,
    QuadraticModel,
    QuadraticWork,
    inline,
    kernel,
    minimise_quadratic,
    objective_of,
    risk_and_return,
    variance_allowed,
)
from metaport_swap.holding import RETURN, RETURN_PRICE, RISK_PRICE, SCORE, VARIANCE, Holding
from metaport_swap.mandate.quadratic import minimise_within
from metaport_swap.mandate.terms import Terms, cost_of

# Slopes, as multiples of the largest variance over the largest return. The ends of the frontier
# keep a trace of the other term, which settles ties.
_FLATTEST, _STEEPEST = 1e-12, 1e9
_ON_FRONTIER = 1e-15
# Every mix with cash at the risk-free rate has one Sharpe ratio. A trace more picks the least cash.
_TIE_BREAK = 1e-10


class Scales(NamedTuple):
    """The market, and scratch space for weighing a set. One of `work` and `terms` is None."""

    model: QuadraticModel
    work: QuadraticWork | None
    low: Floats
    high: Floats
    terms: Terms | None

    @classmethod
    def of(cls, model: QuadraticModel, most: int, terms: Terms | None) -> "Scales":
        work = None if terms else QuadraticWork.empty(most)
        return cls(model, work, np.zeros(most), np.zeros(most), terms)


@kernel
def _measure(scales: Scales, holding: Holding) -> None:
    holding.figures[VARIANCE], gain = risk_and_return(
        holding.size[0], holding.assets, holding.weights, scales.model.covariance, scales.model.mean
    )
    holding.figures[RETURN] = gain - cost_of(scales.terms, holding)


@inline
def _minimise_with(
    work: QuadraticWork | None, terms: Terms | None, model: QuadraticModel, holding: Holding
) -> None:
    """Numba compiles no branch for an argument that is None."""
    risk_price, return_price = holding.figures[RISK_PRICE], holding.figures[RETURN_PRICE]
    if work is not None:
        minimise_quadratic(
            model, work, risk_price, return_price, holding.size[0], holding.assets, holding.weights
        )
    if terms is not None:
        minimise_within(model, terms, holding, risk_price, return_price)


@kernel
def _minimise(scales: Scales, holding: Holding, risk_price: float, return_price: float) -> None:
    holding.figures[RISK_PRICE], holding.figures[RETURN_PRICE] = risk_price, return_price
    _minimise_with(scales.work, scales.terms, scales.model, holding)
    _measure(scales, holding)


@inline
def _is_past_goal(holding: Holding, kind: float, value: float) -> bool:
    """Whether this point of the set's frontier has at least the goal's return."""
    excess = holding.figures[RETURN] - value
    if kind == MAX_SHARPE:  # Here the line from the risk-free rate is no flatter than the frontier.
        return bool(
            holding.figures[RETURN_PRICE] * excess > 2.0 * max(holding.figures[VARIANCE], 0)
        )
    if kind == MAX_VOLATILITY:
        return bool(holding.figures[VARIANCE] > value)
    return bool(excess >= 0.0)


@inline
def _least_score(holding: Holding, goals: Floats, run: int, to_beat: float) -> float:
    """By weak duality, from a point of the frontier. It must not be one that rounding rules."""
    figures, kind, unit = holding.figures, goals[run, 0], goals[run, 2] / goals[run, 3]
    slope, variance, gain = figures[RETURN_PRICE], figures[VARIANCE], figures[RETURN]
    if kind == TARGET_RETURN and slope < 1e3 * unit and to_beat <= goals[run, 2]:
        return float(variance - slope * (gain - goals[run, 1]))
    if kind == MAX_VOLATILITY and slope > 1e-3 * unit and to_beat <= goals[run, 3]:
        return float((variance - variance_allowed(goals, run)) / slope - gain)
    return -math.inf


@inline
def _keep_as_end(holding: Holding, end: Floats) -> tuple[float, float, float]:
    for place in range(holding.size[0]):
        end[place] = holding.weights[place]
    return holding.figures[RETURN_PRICE], holding.figures[VARIANCE], holding.figures[RETURN]


@inline
def _mix_ends(scales: Scales, holding: Holding, low_share: float, high_share: float) -> None:
    for place in range(holding.size[0]):
        low, high = scales.low[place], scales.high[place]
        # Written so that a weight which is at one bound in both ends stays exactly there.
        holding.weights[place] = (low_share + high_share) * low + high_share * (high - low)
    _measure(scales, holding)


@inline
def _best_share(
    kind: float, value: float, gain: float, rise: float, variance: float, tilt: float, bend: float
) -> float:
    """Where the goal lies on the way from the low end to the high one.

    At share s the return is gain + rise·s, and the variance variance + 2·tilt·s + bend·s².
    """
    excess = gain - value
    if kind == TARGET_RETURN:
        return min(-excess / rise, 1.0)
    if kind == MAX_VOLATILITY:
        spare = value - variance
        return min(spare / max(tilt + math.sqrt(tilt * tilt + bend * spare), 1e-300), 1.0)
    divisor = excess * bend - rise * tilt
    return min(max((rise * variance - excess * tilt) / divisor, 0.0), 1.0) if divisor > 0 else 1.0


@kernel
def _seek_slope(scales: Scales, holding: Holding, goals: Floats, run: int, to_beat: float) -> bool:
    """Move to the goal's point. Returns False if it gave up, as that cannot beat `to_beat`."""
    kind, value, figures = goals[run, 0], goals[run, 1], holding.figures
    value += (kind == MAX_SHARPE) * _TIE_BREAK * goals[run, 3]
    value *= value if kind == MAX_VOLATILITY else 1.0
    unit = goals[run, 2] / goals[run, 3]
    flattest, steepest = _FLATTEST * unit, _STEEPEST * unit
    slope = min(max(figures[RETURN_PRICE] / max(figures[RISK_PRICE], 1e-300), flattest), steepest)
    low = high = (math.nan, 0.0, 0.0)  # Each end's slope, variance and return.
    stride = 1.2
    while True:
        _minimise(scales, holding, 1.0, slope)
        least = _least_score(holding, goals, run, to_beat)
        if least >= to_beat:
            figures[SCORE] = least
            return False
        is_past = _is_past_goal(holding, kind, value)
        if is_past:
            high = _keep_as_end(holding, scales.high)
        else:
            low = _keep_as_end(holding, scales.low)
        if low[0] < high[0]:
            break
        if slope == (flattest if is_past else steepest):
            return True
        slope = max(slope / stride, flattest) if is_past else min(slope * stride, steepest)
        stride *= stride * stride

    for attempt in range(60):
        rise = high[2] - low[2]
        if rise <= 0.0:
            if kind == MAX_VOLATILITY:
                _mix_ends(scales, holding, 1.0, 0.0)
            break
        _mix_ends(scales, holding, -1.0, 1.0)
        bend = max(figures[VARIANCE], 0.0)
        tilt = 0.5 * (high[1] - low[1] - bend)
        share = _best_share(kind, value, low[2], rise, low[1], tilt, bend)
        _mix_ends(scales, holding, 1.0 - share, share)
        # A mix may cost less to trade to than its ends do, but the share was chosen for this.
        mixed_variance, mixed_return = (
            figures[VARIANCE],
            min(figures[RETURN], low[2] + share * rise),
        )
        slope = 2.0 * (tilt + bend * share) / rise
        if not low[0] <= slope <= high[0] or attempt % 3 == 2:
            slope = min(max((high[1] - low[1]) / rise, low[0]), high[0])
        _minimise(scales, holding, 1.0, slope)
        gain = mixed_variance - figures[VARIANCE] - slope * (mixed_return - figures[RETURN])
        if gain <= _ON_FRONTIER * (abs(mixed_variance) + slope * goals[run, 3]) or attempt == 59:
            _mix_ends(scales, holding, 1.0 - share, share)
            break
        if _is_past_goal(holding, kind, value):
            high = _keep_as_end(holding, scales.high)
        else:
            low = _keep_as_end(holding, scales.low)
    return True


@inline
def _price_again(terms: Terms | None, scales: Scales, holding: Holding) -> None:
    """Leave the limits' prices at the holding's slope, and its weights as they are."""
    if terms is not None:
        _keep_as_end(holding, scales.low)
        _minimise(scales, holding, 1.0, holding.figures[RETURN_PRICE])
        _mix_ends(scales, holding, 1.0, 0.0)


@kernel
def weigh(scales: Scales, holding: Holding, goals: Floats, run: int, to_beat: float) -> float:
    """Give a feasible holding its best weights, and return its score.

    A score of `to_beat` or more may be only a lower bound, with weights that miss the goal.
    """
    figures = holding.figures
    if goals[run, 0] == RISK_WEIGHT:
        _minimise(scales, holding, goals[run, 1], 1.0 - goals[run, 1])
    elif not _seek_slope(scales, holding, goals, run, to_beat):
        return float(figures[SCORE])
    elif (
        goals[run, 0] == MAX_SHARPE and figures[VARIANCE] > 0.0 and figures[RETURN] > goals[run, 1]
    ):
        # A corner of the frontier has many slopes. Ranking needs the one that is the goal's.
        figures[RETURN_PRICE] = 2.0 * figures[VARIANCE] / (figures[RETURN] - goals[run, 1])
        _price_again(scales.terms, scales, holding)
    figures[SCORE] = objective_of(goals, run, figures[VARIANCE], figures[RETURN])
    return float(figures[SCORE])
