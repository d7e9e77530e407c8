"""The exact best weights of one set of assets, for each kind of goal.

A set's own frontier minimises variance − slope·return, for slopes from 0 upwards. A target return
and the best Sharpe ratio each lie at one slope, which is bracketed and then closed in on.
"""

import math
from typing import NamedTuple

import numpy as np

from metaport.tuned import (
    MAX_SHARPE,
    RISK_WEIGHT,
    Floats,
    QuadraticModel,
    QuadraticWork,
    inline,
    kernel,
    minimise_quadratic,
    objective_of,
    risk_and_return,
)
from metaport_swap.holding import RETURN, RETURN_PRICE, RISK_PRICE, SCORE, VARIANCE, Holding

# Slopes, as multiples of the largest variance over the largest return. The ends of the frontier
# keep a trace of the other term, which settles ties.
_FLATTEST, _STEEPEST = 1e-12, 1e9
_ON_FRONTIER = 1e-15
# Every mix with cash at the risk-free rate has one Sharpe ratio. A trace more picks the least cash.
_TIE_BREAK = 1e-10


class Scales(NamedTuple):
    """The market, and scratch space for weighing a set."""

    model: QuadraticModel
    work: QuadraticWork
    low: Floats
    high: Floats

    @classmethod
    def of(cls, model: QuadraticModel, most: int) -> "Scales":
        return cls(model, QuadraticWork.empty(most), np.zeros(most), np.zeros(most))


@kernel
def _measure(model: QuadraticModel, holding: Holding) -> None:
    holding.figures[VARIANCE], holding.figures[RETURN] = risk_and_return(
        holding.size[0], holding.assets, holding.weights, model.covariance, model.mean
    )


@kernel
def _minimise(scales: Scales, holding: Holding, risk_price: float, return_price: float) -> None:
    minimise_quadratic(
        scales.model, scales.work, risk_price, return_price,
        holding.size[0], holding.assets, holding.weights,
    )  # fmt: skip
    holding.figures[RISK_PRICE], holding.figures[RETURN_PRICE] = risk_price, return_price
    _measure(scales.model, holding)


@inline
def _is_past_goal(holding: Holding, is_sharpe: bool, value: float) -> bool:
    """Whether this point of the set's frontier has at least the goal's return."""
    excess = holding.figures[RETURN] - value
    if is_sharpe:  # Here the line from the risk-free rate is no flatter than the frontier.
        return bool(
            holding.figures[RETURN_PRICE] * excess > 2.0 * max(holding.figures[VARIANCE], 0)
        )
    return bool(excess >= 0.0)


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
    _measure(scales.model, holding)


@inline
def _best_share(
    is_sharpe: bool, excess: float, rise: float, variance: float, tilt: float, bend: float
) -> float:
    """Where the goal lies on the way from the low end to the high one.

    At share s the excess return is excess + rise·s, and the variance variance + 2·tilt·s + bend·s².
    """
    if not is_sharpe:
        return min(-excess / rise, 1.0)
    divisor = excess * bend - rise * tilt
    return min(max((rise * variance - excess * tilt) / divisor, 0.0), 1.0) if divisor > 0 else 1.0


@kernel
def _seek_slope(scales: Scales, holding: Holding, goals: Floats, run: int, to_beat: float) -> bool:
    """Move to the goal's point. Returns False if it gave up, as that cannot beat `to_beat`."""
    is_sharpe, value, figures = goals[run, 0] == MAX_SHARPE, goals[run, 1], holding.figures
    value += is_sharpe * _TIE_BREAK * goals[run, 3]
    unit = goals[run, 2] / goals[run, 3]
    flattest, steepest = _FLATTEST * unit, _STEEPEST * unit
    slope = min(max(figures[RETURN_PRICE] / max(figures[RISK_PRICE], 1e-300), flattest), steepest)
    low = high = (math.nan, 0.0, 0.0)  # Each end's slope, variance and return.
    stride = 1.2
    while True:
        _minimise(scales, holding, 1.0, slope)
        # Weak duality: no portfolio of this set meets the target with less variance than this.
        least = figures[VARIANCE] - slope * (figures[RETURN] - value)
        if not is_sharpe and slope < 1e3 * unit and least >= to_beat and to_beat <= goals[run, 2]:
            figures[SCORE] = least
            return False
        is_past = _is_past_goal(holding, is_sharpe, value)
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
            break
        _mix_ends(scales, holding, -1.0, 1.0)
        bend = max(figures[VARIANCE], 0.0)
        tilt = 0.5 * (high[1] - low[1] - bend)
        share = _best_share(is_sharpe, low[2] - value, rise, low[1], tilt, bend)
        _mix_ends(scales, holding, 1.0 - share, share)
        mixed_variance, mixed_return = figures[VARIANCE], figures[RETURN]
        slope = 2.0 * (tilt + bend * share) / rise
        if not low[0] <= slope <= high[0] or attempt % 3 == 2:
            slope = min(max((high[1] - low[1]) / rise, low[0]), high[0])
        _minimise(scales, holding, 1.0, slope)
        gain = mixed_variance - figures[VARIANCE] - slope * (mixed_return - figures[RETURN])
        if gain <= _ON_FRONTIER * (abs(mixed_variance) + slope * goals[run, 3]) or attempt == 59:
            _mix_ends(scales, holding, 1.0 - share, share)
            break
        if _is_past_goal(holding, is_sharpe, value):
            high = _keep_as_end(holding, scales.high)
        else:
            low = _keep_as_end(holding, scales.low)
    return True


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
    figures[SCORE] = objective_of(goals, run, figures[VARIANCE], figures[RETURN])
    return float(figures[SCORE])
