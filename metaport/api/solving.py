"""One portfolio, or one optimizer's frontier."""

import dataclasses
import logging
import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from metaport.api.asking import AskedGoal, risk_free_rate
from metaport.api.observing import announce_finish, announce_start
from metaport.api.results import Frontier, Portfolio, portfolios_of
from metaport.api.shares import in_shares, terms_of
from metaport.core import defaults
from metaport.core.contracts.problem import Problem
from metaport.core.errors import MetaportError, require_whole
from metaport.core.goals.goal import Goal
from metaport.core.registry.method import (
    EvaluatorChoice,
    Method,
    OptimizerChoice,
    RepairChoice,
    require_problem,
)
from metaport.reports.risks import TRACKING
from metaport.search.choosing import budget_for, method_for, suited_to, thorough_budget
from metaport.search.goals import kind_of_goal
from metaport.search.grid import frontier_goals, kind_traced_by
from metaport.search.single import one_search
from metaport.studies.compiling_ahead import compiling_ahead
from metaport.studies.spreading import spread_outcome

_log = logging.getLogger("metaport")


def solve(
    problem: Problem,
    *,
    max_sharpe: bool = False,
    min_risk: bool = False,
    risk_weight: float | str | None = None,
    target_return: float | str | None = None,
    max_volatility: float | str | None = None,
    goal: Goal | None = None,
    risk_free: float | str = 0.0,
    optimizer: OptimizerChoice | None = None,
    budget: int | None = None,
    seed: int = defaults.SEED,
    repair: RepairChoice | None = None,
    evaluator: EvaluatorChoice | None = None,
    capital: float | str | None = None,
    lot: int | None = None,
) -> Portfolio:
    """Find one portfolio. Give at most one goal.

    A rate is a number for one period of the data, or a text with its unit, such as `"4%/year"`.

    Args:
        problem: Such as `MeanVariance(market, k=10)`.
        max_sharpe: The highest Sharpe ratio. This is the default goal, except in tracking, where
            it is the highest information ratio.
        min_risk: The least risk. This is the default goal in tracking.
        risk_weight: The least λ·risk − (1−λ)·return, for this λ from 0 to 1.
        target_return: The least risk with at least this return.
        max_volatility: The highest return with at most this volatility, whatever the problem's
            own measure of risk.
        goal: Any of those, as a `Goal`.
        risk_free: The rate that the Sharpe ratio is measured from.
        optimizer: A name with any settings (`"ga:population=50"`), a class, an instance or a
            function. By default `branch` with about a second's effort, or `exchange` where risk
            is not a variance.
        budget: The evaluations allowed. By default 1000 for each asset, and more where the
            default optimizer searches a `SeriesProblem`.
        seed: Fixes the result.
        repair: Replaces the optimizer's own repair.
        evaluator: Replaces the problem's own evaluator.
        capital: The money to hold in all, such as `100_000` or `"100k"`. The result then has whole
            `shares`, `trades` and `cash`, at the market's last prices.
        lot: Hold multiples of this many shares. By default 1.
    """
    asked = AskedGoal(
        max_sharpe, min_risk, risk_weight, target_return, max_volatility, goal, risk_free
    )
    goal, rate = asked.on(require_problem(problem))
    terms = terms_of(problem.market, capital, lot)
    searched, method, budget = one_search(
        problem, goal, optimizer, defaults.SOLVER, budget, repair, evaluator
    )
    with compiling_ahead(searched, method, goal):
        kind_of_goal(goal).require_reachable(searched, goal.value)
        (best,), _ = _run(searched, method, [goal], budget, seed, rate)
    if not _meets_its_goal(searched, best):
        better = "exchange" if searched.covariance is None else "the swap optimizer"
        if method.optimizer.looks_inside:
            better = "the branch optimizer with more effort"
        reached = f"a return of only {best.expected_return:.6g}"
        if goal.kind == "max_volatility":
            reached = f"a volatility of no less than {best.volatility:.6g}"
        raise MetaportError(
            f"{method.names['optimizer']} reached {reached}, though the target can be met. "
            f"Raise the budget, or use {better}."
        )
    if searched is not problem:
        best = _with_own_risk(problem, best)
    best = in_shares(best, problem.constraints, terms)
    return best if problem.market.has_mean else dataclasses.replace(best, expected_return=math.nan)


def frontier(
    problem: Problem,
    optimizer: OptimizerChoice | None = None,
    *,
    points: int = defaults.POINTS,
    by: Literal["risk-weight", "return"] = "risk-weight",
    risk_free: float | str = 0.0,
    budget: int | None = None,
    seed: int = defaults.SEED,
    repair: RepairChoice | None = None,
    evaluator: EvaluatorChoice | None = None,
    jobs: int = 1,
) -> Frontier:
    """Trace the efficient frontier with one optimizer. Other arguments are as in `solve`.

    Args:
        optimizer: By default `branch`, with about four seconds' effort for all the points, or
            `exchange` where risk is not a variance.
        points: How many portfolios to find.
        by: `"risk-weight"` takes λ = i/(points − 1). `"return"` takes evenly spaced targets, from
            the return at least risk to the highest, and so reaches stretches that no λ does.
        jobs: The most cores to use. The results do not depend on it.
    """
    if not optimizer and budget is None:
        budget = thorough_budget(require_problem(problem), is_one_point=False)
    optimizer = optimizer or suited_to(problem, defaults.FRONTIER_SOLVER)
    method = method_for(problem, kind_traced_by(by), optimizer, repair, evaluator)
    rate, jobs = risk_free_rate(problem, risk_free), require_whole("jobs", jobs, 1)
    with compiling_ahead(problem, method, Goal(kind_traced_by(by), 0.5)):
        goals = frontier_goals(problem, by, points)
        found, seconds = _run(problem, method, goals, budget, seed, rate, jobs)
    portfolios = tuple(each for each in found if _meets_its_goal(problem, each))
    name = method.names["optimizer"]
    if not portfolios:
        raise MetaportError(f"{name} met none of the return targets. Raise the budget.")
    if missed := len(found) - len(portfolios):
        _log.warning("%s missed %d of the return targets. They are left out.", name, missed)
    return Frontier(
        portfolios,
        name,
        problem.market.name,
        problem.risk_name,
        seconds,
        problem,
        problem.market.periods_per_year,
    )


def _with_own_risk(problem: Problem, found: Portfolio) -> Portfolio:
    weights = np.array([[found.weights.get(asset, 0.0) for asset in problem.market.assets]])
    risk = float(problem.risk(weights)[0])
    error = math.sqrt(max(risk, 0.0)) if problem.risk_name == TRACKING else None
    return dataclasses.replace(found, risk=risk, tracking_error=error)


def _meets_its_goal(problem: Problem, found: Portfolio) -> bool:
    return kind_of_goal(found.goal).is_met(
        problem, found.goal.value, found.expected_return, found.risk
    )


def _run(
    problem: Problem, method: Method, goals: Sequence[Goal], budget: int | None, seed: int,
    risk_free: float = 0.0, jobs: int = 1,
) -> tuple[list[Portfolio], float]:  # fmt: skip
    name, budget = method.names["optimizer"], budget_for(problem, budget)
    announce_start(problem, name, goals, require_whole("The seed", seed, 0))
    outcome = spread_outcome(problem, method, goals, budget, seed, jobs)
    portfolios = portfolios_of(outcome, problem, goals, budget, risk_free, method.names["repair"])
    announce_finish(problem, name, lambda: portfolios)
    fewest = min(len(portfolio.weights) for portfolio in portfolios)
    if fewest < problem.k < problem.n_assets and not problem.constraints.at_most:
        _log.warning(
            "A floor of 0 lets a selected asset have no weight, so as few as %d are held, not %d. "
            "Set a floor above 0 to hold exactly %d.", fewest, problem.k, problem.k,
        )  # fmt: skip
    return portfolios, outcome.seconds
