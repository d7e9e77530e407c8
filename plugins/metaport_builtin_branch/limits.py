"""A problem's constraints and its goal, as the linear limits that the bound puts prices on."""

from typing import NamedTuple

import numpy as np

from metaport import Constraints, Goal, Problem
from metaport.tuned import Floats, JointRules
from metaport_builtin_branch.bound import Kinks
from metaport_builtin_branch.relaxation.scratch import NEGLIGIBLE_FLOOR

_BEYOND_REACH = 2.0  # No return, in units of the largest mean, and no sum of weights gets here.


class _Limit(NamedTuple):
    on_weight: Floats
    on_holding: Floats
    ends: tuple[float, float]
    on_kept: float = 0.0


class Limits(NamedTuple):
    """One row a limit, from COUNT, CAPITAL and RETURN on."""

    on_weight: Floats
    on_holding: Floats
    ends: Floats
    kinks: Kinks | None


def limits_of(problem: Problem, goal: Goal, return_unit: float) -> Limits:
    rules, mean = problem.constraints, problem.market.mean / return_unit
    zeros, ones, trading = np.zeros(rules.n_assets), np.ones(rules.n_assets), rules.trading
    # Where enough assets can fill a place at no weight, a least count would only breed ties.
    n_fillers = (rules.floor <= NEGLIGIBLE_FLOOR).sum()
    can_fill = n_fillers >= (rules.n_assets if "group_counts" in rules.features else rules.fewest)
    least_return = -_BEYOND_REACH
    if goal.kind in ("target_return", "max_sharpe"):
        least_return = goal.value / return_unit
    if goal.kind == "target_return":
        least_return = max(least_return, -_BEYOND_REACH)
    # The amount traded is 1 + Σ current weights − 2·kept.
    rate = trading.cost_per_period / return_unit if trading else 0.0
    fixed_cost = rate * (1 + trading.holdings.sum()) if trading else 0.0
    returns = least_return, max(mean.max(), least_return) + 1e-9
    limits = [
        _Limit(zeros, ones, (0 if can_fill else rules.fewest, rules.most)),
        _Limit(ones, zeros, (1, 1)),
        _Limit(mean - fixed_cost, zeros, returns, 2 * rate),
        *_of_groups(rules),
    ]
    if trading and trading.must_keep:
        limits.append(_Limit(zeros, zeros, (trading.must_keep, _BEYOND_REACH), 1.0))
    if goal.kind == "max_sharpe" and not (rules.has_joint_limits or rate):
        limits += _less_idle_cash(problem, goal.value + 1e-15 * return_unit)
    on_weight, on_holding, ends, on_kept = (np.array(p, float) for p in zip(*limits, strict=True))
    kinks = None
    if trading and on_kept.any():
        owned = np.flatnonzero(trading.holdings)
        kinks = Kinks(owned, trading.holdings[owned], on_kept)
    return Limits(on_weight, on_holding, ends, kinks)


def _of_groups(rules: Constraints) -> list[_Limit]:
    """An end that limits nothing is moved out of reach, where it cannot tie."""
    if (groups := rules.groups) is None:
        return []
    limits, zeros = [], np.zeros(rules.n_assets)
    by_group = JointRules.of(rules).by_group[:-1]
    for group, (members, row) in enumerate(zip(groups.membership, by_group, strict=True)):
        floor, cap, fewest, most = row
        if floor > 0 or cap < 1:
            ends = floor or -_BEYOND_REACH, cap if cap < 1 else _BEYOND_REACH
            limits.append(_Limit(members, zeros, ends))
        is_capped = most < min(members.sum(), rules.most)
        if groups.fewest[group] or is_capped:
            limits.append(
                _Limit(zeros, members, (fewest or -1, most if is_capped else rules.most + 1))
            )
    return limits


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
