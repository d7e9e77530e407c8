"""One portfolio, or one optimizer's frontier."""

import dataclasses
import logging
import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from metaport.api import defaults
from metaport.api.observing import announce_finish, announce_start
from metaport.api.results import Frontier, Portfolio, portfolios_of
from metaport.core.errors import InputError, MetaportError, require_whole, unknown_name
from metaport.core.goal import Goal, risk_weight_goals
from metaport.core.method import (
    EvaluatorChoice,
    Method,
    OptimizerChoice,
    RepairChoice,
    choose_method,
)
from metaport.core.objective import TARGET_TOLERANCE
from metaport.core.problem import Problem
from metaport.core.registry import registry
from metaport.problems.mean_variance import MeanVariance
from metaport.studies.outcome import find_outcome

_log = logging.getLogger("metaport")
_LEAST_RISK, _MOST_RETURN = Goal("risk_weight", 1.0), Goal("risk_weight", 0.0)


def solve(
    problem: Problem,
    *,
    max_sharpe: bool = False,
    min_risk: bool = False,
    risk_weight: float | None = None,
    target_return: float | None = None,
    goal: Goal | None = None,
    risk_free: float = 0.0,
    optimizer: OptimizerChoice | None = None,
    budget: int | None = None,
    seed: int = defaults.SEED,
    repair: RepairChoice | None = None,
    evaluator: EvaluatorChoice | None = None,
) -> Portfolio:
    """Find one portfolio. Give at most one goal; rates are for one period of the data.

    Args:
        problem: Such as `MeanVariance(market, k=10)`.
        max_sharpe: The highest Sharpe ratio. This is the default goal.
        min_risk: The least risk.
        risk_weight: The least λ·risk − (1−λ)·return, for this λ from 0 to 1.
        target_return: The least risk with at least this return.
        goal: Any of those, as a `Goal`.
        risk_free: The rate that the Sharpe ratio is measured from.
        optimizer: A name with any settings (`"ga:population=50"`), a class, an instance or a
            function. By default `branch` with about a second's effort, or `pbil` where risk is
            not a variance.
        budget: The evaluations allowed. By default 1000 for each asset.
        seed: Fixes the result.
        repair: Replaces the optimizer's own repair.
        evaluator: Replaces the problem's own evaluator.
    """
    sharpe = Goal("max_sharpe", risk_free)
    asked = [
        sharpe if max_sharpe else None,
        _LEAST_RISK if min_risk else None,
        None if risk_weight is None else Goal("risk_weight", risk_weight),
        None if target_return is None else Goal("target_return", target_return),
        goal,
    ]
    goal, *others = [each for each in asked if each] or [sharpe]
    if others:
        raise InputError(
            "Give one goal: best Sharpe ratio, least risk, a risk weight or a target return."
        )
    optimizer = optimizer or _suited_to(problem, defaults.SOLVER)
    method = _method_for(problem, goal.kind, optimizer, repair, evaluator)
    if goal != _LEAST_RISK:
        require_mean(problem, "This goal")
    if goal.kind != "risk_weight":
        _require_reachable(problem, goal)
    rate = goal.value if goal.kind == "max_sharpe" else risk_free
    (best,), _ = _run(problem, method, [goal], budget, seed, rate)
    if _misses_target(problem, best):
        raise MetaportError(
            f"{method.names['optimizer']} reached a return of only {best.expected_return:.6g}, "
            "though the target can be met. Raise the budget, or use the swap optimizer."
        )
    return best if problem.market.has_mean else dataclasses.replace(best, expected_return=math.nan)


def frontier(
    problem: Problem,
    optimizer: OptimizerChoice | None = None,
    *,
    points: int = defaults.POINTS,
    by: Literal["risk-weight", "return"] = "risk-weight",
    budget: int | None = None,
    seed: int = defaults.SEED,
    repair: RepairChoice | None = None,
    evaluator: EvaluatorChoice | None = None,
) -> Frontier:
    """Trace the efficient frontier with one optimizer. Other arguments are as in `solve`.

    Args:
        optimizer: By default `branch`, with about four seconds' effort for all the points.
        points: How many portfolios to find.
        by: `"risk-weight"` takes λ = i/(points − 1). `"return"` takes evenly spaced targets, from
            the return at least risk to the highest, and so reaches stretches that no λ does.
    """
    if by not in ("risk-weight", "return"):
        raise unknown_name("way to trace a frontier", by, ["risk-weight", "return"])
    kind = "target_return" if by == "return" else "risk_weight"
    optimizer = optimizer or _suited_to(problem, defaults.FRONTIER_SOLVER)
    method = _method_for(problem, kind, optimizer, repair, evaluator)
    goals = risk_weight_goals(require_whole("The number of points", points, 2))
    require_mean(problem, "A frontier")
    if by == "return":
        targets = np.linspace(_return_at_least_risk(problem), _highest_return(problem), points)
        goals = [Goal("target_return", target) for target in np.sort(targets)]
    found, seconds = _run(problem, method, goals, budget, seed)
    portfolios = tuple(each for each in found if not _misses_target(problem, each))
    name = method.names["optimizer"]
    if not portfolios:
        raise MetaportError(f"{name} met none of the return targets. Raise the budget.")
    if missed := len(found) - len(portfolios):
        _log.warning("%s missed %d of the return targets. They are left out.", name, missed)
    return Frontier(portfolios, name, problem.market.name, problem.risk_name, seconds, problem)


def budget_for(problem: Problem, budget: int | None) -> int:
    if budget is None:
        return defaults.EVALUATIONS_PER_ASSET * problem.n_assets
    return require_whole("The budget", budget, 1)


def require_mean(problem: Problem, what: str) -> Problem:
    if not problem.market.has_mean:
        raise InputError(
            f"{what} needs expected returns, and {problem.market.name} has only a covariance. "
            "Give them with --mean FILE, or ask for the least risk with solve --min-risk."
        )
    return problem


def plainly_named(method: Method) -> Method:
    """A default goes by its bare name, without its source and its settings."""
    if (name := method.names["optimizer"]) not in (defaults.SOLVER, defaults.FRONTIER_SOLVER):
        return method
    name = registry().shortest_name(registry().find("optimizer", name.partition(":")[0]))
    return dataclasses.replace(method, names=method.names | {"optimizer": name})


def _suited_to(problem: Problem, quadratic_solver: str) -> str:
    is_quadratic = getattr(problem, "covariance", None) is not None
    return quadratic_solver if is_quadratic else defaults.GENERAL_SOLVER


def _method_for(
    problem: Problem, goal_kind: str, optimizer: OptimizerChoice,
    repair: RepairChoice | None, evaluator: EvaluatorChoice | None,
) -> Method:  # fmt: skip
    method = plainly_named(choose_method(problem, optimizer, repair, evaluator))
    if goal_kind == "max_sharpe" and problem.covariance is None:
        raise InputError(
            f"The Sharpe ratio rests on variance, and here risk is {problem.risk_name}. "
            "Choose --min-risk, --risk-weight or --target-return."
        )
    if goal_kind not in method.optimizer.goal_kinds:
        kinds = " or ".join(sorted(method.optimizer.goal_kinds)).replace("_", " ")
        raise InputError(
            f"The optimizer {method.names['optimizer']!r} can pursue only a {kinds}. "
            "Choose that goal, or another optimizer."
        )
    return method


def _run(
    problem: Problem, method: Method, goals: Sequence[Goal], budget: int | None, seed: int,
    risk_free: float = 0.0,
) -> tuple[list[Portfolio], float]:  # fmt: skip
    name, budget = method.names["optimizer"], budget_for(problem, budget)
    announce_start(problem, name, goals, require_whole("The seed", seed, 0))
    outcome = find_outcome(problem, method, goals, budget, seed)
    portfolios = portfolios_of(outcome, problem.market.assets, goals, budget, risk_free)
    announce_finish(problem, name, lambda: portfolios)
    fewest = min(len(portfolio.weights) for portfolio in portfolios)
    if fewest < problem.k < problem.n_assets and not problem.constraints.at_most:
        _log.warning(
            "A floor of 0 lets a selected asset have no weight, so as few as %d are held, not %d. "
            "Set a floor above 0 to hold exactly %d.", fewest, problem.k, problem.k,
        )  # fmt: skip
    return portfolios, outcome.seconds


def _return_at(problem: Problem, goal: Goal, solver: str = defaults.QUICK_SOLVER) -> float:
    method = choose_method(problem, _suited_to(problem, solver))
    outcome = find_outcome(problem, method, [goal], budget_for(problem, None), defaults.SEED)
    return float(outcome.best["expected_return"][0])


def _return_at_least_risk(problem: Problem) -> float:
    return _return_at(problem, _LEAST_RISK)


def _highest_return(problem: Problem, solver: str = defaults.QUICK_SOLVER) -> float:
    """It does not depend on the measure of risk, so `swap` finds it for every problem."""
    rules, assets = problem.constraints, np.array(problem.market.assets)
    if problem.covariance is None:
        problem = MeanVariance(
            problem.market, rules.k, floor=rules.floor, cap=rules.cap, at_most=rules.at_most,
            hold=assets[rules.held],
        )  # fmt: skip
    return _return_at(problem, _MOST_RETURN, solver)


def _return_slack(problem: Problem) -> float:
    return TARGET_TOLERANCE * float(np.abs(problem.market.mean).max())


def _misses_target(problem: Problem, portfolio: Portfolio) -> bool:
    target = portfolio.target_return
    return target is not None and portfolio.expected_return < target - 2 * _return_slack(problem)


def _require_reachable(problem: Problem, goal: Goal) -> None:
    highest, per_year = _highest_return(problem), problem.market.periods_per_year
    if highest <= goal.value and "per_asset_bounds" in problem.constraints.features:
        highest = _highest_return(problem, defaults.SOLVER)  # `swap` can fall short with those.
    unit = "Rates are fractions for one period of the data"
    if per_year and per_year != 1 and goal.value:
        unit += f": {goal.value:g} a year would be {goal.value / per_year:.3g}"
    if goal.kind == "max_sharpe" and highest <= goal.value:
        raise InputError(
            f"No portfolio returns more than the risk-free rate of {goal.value:g} (the most is "
            f"{highest:.6g}), so there is no best Sharpe ratio. {unit}. Lower --risk-free, or "
            "choose --min-risk."
        )
    if goal.kind == "target_return" and goal.value > highest + _return_slack(problem):
        shown = highest - 1e-6 * abs(highest)  # Rounded down, so that it can be used as it stands.
        raise InputError(
            f"A return of {goal.value:g} is out of reach. Efficient portfolios here return from "
            f"{_return_at_least_risk(problem):.7g} to {shown:.7g}. {unit}."
        )
