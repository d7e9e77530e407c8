"""One rule's choice of weights, from one window and the holdings."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from metaport.backtests.calendar import Calendar
from metaport.core.constraints.groups import LIMITS
from metaport.core.constraints.joint import unexplained
from metaport.core.contracts.problem import Problem
from metaport.core.errors import InputError, NoAnswerError
from metaport.core.goals.goal import Goal
from metaport.core.kernels.arrays import Floats
from metaport.core.registry.method import Method
from metaport.markets.estimation import estimated
from metaport.markets.market import Market
from metaport.reading.options import Options
from metaport.search.choosing import budget_for, thorough_budget
from metaport.search.goals import kind_of_goal
from metaport.search.outcome import find_outcome
from metaport.search.single import searched_for

INFEASIBLE = "no portfolio met the constraints"
TOO_FEW = "too few assets had a full window"
MISSED = "the optimizer missed the goal"
_OUT_OF_REACH = {
    "max_sharpe": "no portfolio returned more than the risk-free rate",
    "target_return": "the target return was out of reach",
    "max_volatility": "the volatility was out of reach",
}


class Decision(NamedTuple):
    """`weights` are one for each of the history's assets. Without any, `kept` says why."""

    weights: Floats | None
    objective: float | None = None
    optimal: bool = False
    kept: str | None = None


@dataclass(frozen=True)
class Rule:
    """What one strategy does at each rebalance.

    Attributes:
        build: Makes the problem, from a market, k and the other constraints.
        stored: The constraints on all the assets, as `Constraints.as_json` gives them.
        is_thorough: Without a budget, it gets that of a default `solve`.
    """

    build: Callable[..., Problem]
    stored: dict[str, Any]
    goal: Goal
    method: Method
    budget: int | None
    is_thorough: bool
    seed: int
    shrinks: bool

    @property
    def heeds_holdings(self) -> bool:
        """Otherwise no decision depends on an earlier one."""
        return bool(self.stored.get("cost")) or "max_turnover" in self.stored

    def decide(self, calendar: Calendar, place: int, holdings: Floats) -> Decision:
        eligible = np.flatnonzero(calendar.is_eligible[place])
        if len(eligible) < (1 if self.stored["at_most"] else self.stored["k"]):
            return Decision(None, kept=TOO_FEW)
        market = estimated(
            calendar.window_before(place), "the window", Options(shrink=self.shrinks)
        )
        try:
            problem = searched_for(self._problem(market, eligible, holdings), self.goal)
        except NoAnswerError:
            return Decision(None, kept=INFEASIBLE)
        except InputError as error:
            raise InputError(f"{error} Here the history is one --window.") from error
        kind = kind_of_goal(self.goal)
        try:
            kind.require_reachable(problem, self.goal.value)
        except NoAnswerError:
            words = _OUT_OF_REACH[self.goal.kind]
            is_relative = problem._mean_is_over is not None
            return Decision(None, kept=words.replace("risk-free rate", "benchmark", is_relative))
        budget = budget_for(problem, self.budget)
        if self.is_thorough and self.budget is None:
            budget = thorough_budget(problem, is_one_point=True)
        found = find_outcome(problem, self.method, [self.goal], budget, self.seed)
        best, weights = found.best[0], np.zeros(len(holdings))
        if not kind.is_met(problem, self.goal.value, best["expected_return"], best["risk"]):
            return Decision(None, kept=MISSED)
        weights[eligible[found.held_assets]] = found.held_weights
        return Decision(
            weights, float(best["objective"]), bool(found.bounds[0] >= best["objective"])
        )

    def _problem(self, market: Market, eligible: Any, holdings: Floats) -> Problem:
        """A holding that cannot be chosen is sold whatever the limit, so it counts as cash."""
        present, limits = set(market.assets), dict(self.stored)
        for bound in ("floor", "cap"):
            if isinstance(limits[bound], list):
                limits[bound] = np.array(limits[bound])[eligible]
        limits["hold"] = [asset for asset in limits["hold"] if asset in present]
        limits |= _among(present, limits)
        limits["holdings"] = dict(zip(market.assets, holdings[eligible].tolist(), strict=True))
        if not self.heeds_holdings:
            limits |= {"holdings": None, "cost": None, "horizon": None}
        given = {name: value for name, value in limits.items() if value is not None}
        with unexplained():
            return self.build(market, given.pop("k"), **given)


def _among(present: set[str], stored: dict[str, Any]) -> dict[str, Any]:
    """The groups and their limits, for some of the assets."""
    groups = {asset: group for asset, group in stored.get("groups", {}).items() if asset in present}
    names, found = set(groups.values()), dict[str, Any](groups=groups or None)
    for limit in LIMITS:
        by_group = stored.get(f"group_{limit}", {})
        if limit in ("floor", "fewest") and by_group.keys() - names:
            raise NoAnswerError("A group that must be held has no asset yet.")
        found[f"group_{limit}"] = {
            name: by_group[name] for name in by_group if name in names
        } or None
    return found


def equal_weights(calendar: Calendar, place: int) -> Decision:
    is_eligible = calendar.is_eligible[place]
    if not is_eligible.any():
        return Decision(None, kept=TOO_FEW)
    return Decision(is_eligible / is_eligible.sum())
