"""What each kind of goal needs of a problem, when a result meets it, and what it is called."""

from typing import Protocol

from metaport.core.contracts.problem import Problem
from metaport.core.goals.goal import Goal
from metaport.core.rates import RateWriter
from metaport.search.goals import max_sharpe, max_volatility, risk_weight, target_return


class Kind(Protocol):
    """A module for one kind of goal. `value` is the goal's."""

    def require_reachable(self, problem: Problem, value: float) -> None:
        """Raise, with what would work, if no portfolio can pursue it."""

    def is_met(
        self, problem: Problem, value: float, expected_return: float, risk: float
    ) -> bool: ...

    def in_words(self, value: float, write_rate: RateWriter) -> str: ...


_KINDS: dict[str, Kind] = {
    "risk_weight": risk_weight,
    "target_return": target_return,
    "max_sharpe": max_sharpe,
    "max_volatility": max_volatility,
}


def kind_of_goal(goal: Goal) -> Kind:
    return _KINDS[goal.kind]
