"""A problem's constraints and its goal, as the linear limits that the bound puts prices on."""

from typing import NamedTuple

import numpy as np

from metaport import Goal, Problem
from metaport.tuned import Floats
from metaport_builtin_branch.relaxation.scratch import NEGLIGIBLE_FLOOR

_BEYOND_REACH = 2.0  # No return, in units of the largest mean, and no sum of weights gets here.


class _Limit(NamedTuple):
    on_weight: Floats
    on_holding: Floats
    ends: tuple[float, float]


def limits_of(problem: Problem, goal: Goal, return_unit: float) -> tuple[Floats, Floats, Floats]:
    """One row a limit, from COUNT, CAPITAL and RETURN on: its coefficients and its ends."""
    rules, mean = problem.constraints, problem.market.mean / return_unit
    zeros, ones = np.zeros(rules.n_assets), np.ones(rules.n_assets)
    # Where enough assets can fill a place at no weight, a least count would only breed ties.
    can_fill = (rules.floor <= NEGLIGIBLE_FLOOR).sum() >= rules.fewest
    least_return = -_BEYOND_REACH if goal.kind == "risk_weight" else goal.value / return_unit
    if goal.kind == "target_return":
        least_return = max(least_return, -_BEYOND_REACH)
    limits = [
        _Limit(zeros, ones, (0 if can_fill else rules.fewest, rules.most)),
        _Limit(ones, zeros, (1, 1)),
        _Limit(mean, zeros, (least_return, max(mean.max(), least_return) + 1e-9)),
    ]
    if goal.kind == "max_sharpe":
        limits += _less_idle_cash(problem, goal.value + 1e-15 * return_unit)
    on_weight, on_holding, ends = (np.array(part, float) for part in zip(*limits, strict=True))
    return on_weight, on_holding, ends


def _less_idle_cash(problem: Problem, risk_free: float) -> list[_Limit]:
    """Cash at the risk-free rate makes every mix with it a tie, down to a portfolio of no risk.

    Moving capital from such cash to the other assets, in proportion, lowers no Sharpe ratio. So it
    is enough to look at portfolios where a cap or the cash's floor may stand in the way of that.
    """
    rules, variances = problem.constraints, np.asarray(problem.covariance).diagonal()
    is_idle = (variances <= 1e-30 * problem.risk_scale) & (problem.market.mean <= risk_free)
    if is_idle.all() or not is_idle.any():
        return []
    at_work = min(rules.cap[~is_idle].min(), 1 - rules.floor[is_idle].sum())
    ends = 0.99 * max(at_work, 0.0), _BEYOND_REACH  # A little less, or it could repeat CAPITAL.
    return [_Limit(np.where(is_idle, 0.0, 1.0), np.zeros(rules.n_assets), ends)]
