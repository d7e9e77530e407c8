"""From the arguments that name a goal to the goal."""

from typing import NamedTuple

from metaport.core.contracts.problem import Problem
from metaport.core.errors import InputError
from metaport.core.goals.goal import Goal
from metaport.core.rates import as_fraction, as_rate
from metaport.reports.risks import TRACKING

# A bare rate that comes to more than this in a year was probably meant for a year.
_HIGHEST_RISK_FREE, _HIGHEST_TARGET, _HIGHEST_VOLATILITY = 0.15, 0.9, 0.6


class AskedGoal(NamedTuple):
    """Named as the arguments of `solve`, which describes them."""

    max_sharpe: bool
    min_risk: bool
    risk_weight: float | str | None
    target_return: float | str | None
    max_volatility: float | str | None
    goal: Goal | None
    risk_free: float | str

    def on(self, problem: Problem) -> tuple[Goal, float]:
        """The goal, and the rate that Sharpe ratios are measured from."""
        per_year, is_relative = problem.market.periods_per_year, problem.risk_name == TRACKING
        sharpe = Goal("max_sharpe", risk_free_rate(problem, self.risk_free))
        target = as_rate("The target return", self.target_return, per_year, _HIGHEST_TARGET)
        limit = as_rate("The volatility", self.max_volatility, per_year, _HIGHEST_VOLATILITY, 0.5)
        weight, least_risk = as_fraction(self.risk_weight), Goal("risk_weight", 1.0)
        asked = [
            (Goal("max_sharpe", 0.0) if is_relative else sharpe) if self.max_sharpe else None,
            least_risk if self.min_risk else None,
            None if weight is None else Goal("risk_weight", weight),
            None if target is None else Goal("target_return", target),
            None if limit is None else Goal("max_volatility", limit),
            self.goal,
        ]
        goal, *others = [each for each in asked if each] or [least_risk if is_relative else sharpe]
        if others:
            raise InputError(
                "Give one goal: best Sharpe ratio, least risk, a risk weight, a target return or a "
                "limit on volatility."
            )
        return goal, goal.value if goal.kind == "max_sharpe" and not is_relative else sharpe.value


def risk_free_rate(problem: Problem, given: float | str) -> float:
    rate = as_rate("The risk-free rate", given, problem.market.periods_per_year, _HIGHEST_RISK_FREE)
    return Goal("max_sharpe", rate).value
