"""One portfolio, or one optimizer's frontier."""

from collections.abc import Sequence

from metaport.api import defaults
from metaport.api.observing import announce_finish, announce_start
from metaport.api.results import Frontier, Portfolio, portfolios_of
from metaport.core.errors import InputError, require_whole
from metaport.core.goal import Goal, risk_weight_goals
from metaport.core.method import (
    EvaluatorChoice,
    Method,
    OptimizerChoice,
    RepairChoice,
    choose_method,
)
from metaport.core.problem import Problem
from metaport.studies.outcome import find_outcome


def budget_for(problem: Problem, budget: int | None) -> int:
    if budget is None:
        return defaults.EVALUATIONS_PER_ASSET * problem.n_assets
    return require_whole("The budget", budget, 1)


def require_mean(problem: Problem, what: str) -> Problem:
    if not problem.market.has_mean:
        raise InputError(
            f"{what} needs expected returns, and {problem.market.name} has only a covariance. "
            "Give them with --mean FILE, or ask for the minimum risk (solve --min-risk)."
        )
    return problem


def _run(
    problem: Problem, method: Method, goals: Sequence[Goal], budget: int | None, seed: int,
    risk_free: float = 0.0,
) -> tuple[list[Portfolio], float]:  # fmt: skip
    name, budget = method.names["optimizer"], budget_for(problem, budget)
    announce_start(problem, name, goals, require_whole("The seed", seed, 0))
    outcome = find_outcome(problem, method, goals, budget, seed)
    portfolios = portfolios_of(outcome, problem.market.assets, goals, budget, risk_free)
    announce_finish(problem, name, lambda: portfolios)
    return portfolios, outcome.seconds


def solve(
    problem: Problem,
    *,
    risk_weight: float,
    optimizer: OptimizerChoice = defaults.SOLVER,
    budget: int | None = None,
    seed: int = defaults.SEED,
    repair: RepairChoice | None = None,
    evaluator: EvaluatorChoice | None = None,
) -> Portfolio:
    """Find one portfolio."""
    method = choose_method(problem, optimizer, repair, evaluator)
    return _run(problem, method, [Goal("risk_weight", risk_weight)], budget, seed)[0][0]


def frontier(
    problem: Problem,
    optimizer: OptimizerChoice = defaults.SOLVER,
    *,
    points: int = defaults.POINTS,
    budget: int | None = None,
    seed: int = defaults.SEED,
    repair: RepairChoice | None = None,
    evaluator: EvaluatorChoice | None = None,
) -> Frontier:
    """Trace the efficient frontier with one optimizer."""
    method = choose_method(problem, optimizer, repair, evaluator)
    goals = risk_weight_goals(require_whole("The number of points", points, 2))
    portfolios, seconds = _run(problem, method, goals, budget, seed)
    name = method.names["optimizer"]
    return Frontier(
        tuple(portfolios), name, problem.market.name, problem.risk_name, seconds, problem
    )
