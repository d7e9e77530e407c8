"""The range of returns that a problem's efficient portfolios span."""

import math

from metaport.core import defaults
from metaport.core.constraints import KEPT_BY_THE_CORE
from metaport.core.contracts.problem import Problem
from metaport.core.errors import InputError
from metaport.core.goals.goal import Goal
from metaport.core.rates import as_yearly
from metaport.core.registry.method import choose_method
from metaport.problems.mean_variance import MeanVariance
from metaport.search.choosing import budget_for, suited_to
from metaport.search.outcome import Outcome, find_outcome


def require_mean(problem: Problem, what: str) -> Problem:
    if not problem.market.has_mean:
        raise InputError(
            f"{what} needs expected returns, and {problem.market.name} has only a covariance. "
            "Give them with --mean FILE, or ask for the least risk with solve --min-risk."
        )
    return problem


def as_mean_variance(problem: Problem) -> Problem:
    """The same market and constraints, with the variance for risk."""
    if problem.covariance is problem.market.covariance:
        return problem
    return MeanVariance(problem.market, 1, floor=0.0)._under(problem.constraints)


def return_at_least_risk(problem: Problem) -> float:
    return float(_best_at(problem, 1.0, defaults.QUICK_SOLVER).best["expected_return"][0])


def highest_return(problem: Problem, needed: float | None = None) -> float:
    """It does not depend on the measure of risk. If it is short of `needed`, it is proved so."""
    if problem.covariance is None:
        problem = as_mean_variance(problem)
    features = problem.constraints.features
    if needed is None:
        needed = math.inf if features & KEPT_BY_THE_CORE else -math.inf
    found = _best_at(problem, 0.0, _quick_solver(problem))
    # `swap` can fall short with any of these.
    if found.best["expected_return"][0] <= needed and features - {"at_most", "held"}:
        found = _best_at(problem, 0.0, defaults.SOLVER)
    return float(found.best["expected_return"][0])


def least_variance(problem: Problem, needed: float) -> tuple[float, bool]:
    """The least found, and whether it is proved. One of at most `needed` is enough."""
    found = _best_at(problem, 1.0, defaults.HASTY_SOLVER)
    if found.best["risk"][0] > needed:
        found = _best_at(problem, 1.0, defaults.SOLVER)
    least = float(found.best["risk"][0])
    return least, bool(found.bounds[0] >= least)


def _quick_solver(problem: Problem) -> str:
    """Under a mandate kicks cost more, and `branch` follows where they might matter."""
    has_mandate = problem.constraints.features & KEPT_BY_THE_CORE
    return defaults.HASTY_SOLVER if has_mandate else defaults.QUICK_SOLVER


def rates_in_words(problem: Problem, rate: float, highest: float) -> str:
    """For a refusal of `rate`. One that far out of reach was probably meant for a year."""
    words, per_year = (
        "Rates are fractions for one period of the data",
        problem.market.periods_per_year,
    )
    if not per_year or per_year == 1:
        return words
    asked, most = (f"{100 * each * per_year:.4g}%" for each in (rate, highest))
    if 0 < rate / per_year < highest and 3 * highest < rate < 1 and rate == round(rate, 4):
        words += f": {rate:g} a year would be {rate / per_year:.3g}, or {as_yearly(rate)}"
    return f"{words}. In a year, {asked} is asked, and the most is {most}"


def _best_at(problem: Problem, risk_weight: float, solver: str) -> Outcome:
    method, goal = (
        choose_method(problem, suited_to(problem, solver)),
        Goal("risk_weight", risk_weight),
    )
    return find_outcome(problem, method, [goal], budget_for(problem, None), defaults.SEED)
