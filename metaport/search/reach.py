"""The range of returns that a problem's efficient portfolios span."""

import math

from metaport.core import defaults
from metaport.core.contracts.problem import Problem
from metaport.core.errors import InputError
from metaport.core.goals.goal import Goal
from metaport.core.rates import as_yearly
from metaport.core.registry.method import choose_method
from metaport.problems.mean_variance import MeanVariance
from metaport.search.choosing import budget_for, suited_to
from metaport.search.outcome import find_outcome


def require_mean(problem: Problem, what: str) -> Problem:
    if not problem.market.has_mean:
        raise InputError(
            f"{what} needs expected returns, and {problem.market.name} has only a covariance. "
            "Give them with --mean FILE, or ask for the least risk with solve --min-risk."
        )
    return problem


def return_at_least_risk(problem: Problem) -> float:
    return _return_at(problem, 1.0, defaults.QUICK_SOLVER)


def highest_return(problem: Problem, needed: float = -math.inf) -> float:
    """It does not depend on the measure of risk. If it is short of `needed`, it is proved so."""
    if problem.covariance is None:
        mandate = problem.constraints.as_json(problem.market.assets)
        problem = MeanVariance(problem.market, **mandate)
    highest = _return_at(problem, 0.0, defaults.QUICK_SOLVER)
    if highest <= needed and "per_asset_bounds" in problem.constraints.features:
        return _return_at(problem, 0.0, defaults.SOLVER)  # `swap` can fall short with those.
    return highest


def rates_in_words(problem: Problem, rate: float, highest: float) -> str:
    """For a refusal of `rate`. One that far out of reach was probably meant for a year."""
    words, per_year = (
        "Rates are fractions for one period of the data",
        problem.market.periods_per_year,
    )
    if not per_year or per_year == 1:
        return words
    if 0 < rate / per_year < highest and 3 * highest < rate < 1:
        return f"{words}: {rate:g} a year would be {rate / per_year:.3g}, or {as_yearly(rate)}"
    asked, most = (f"{100 * each * per_year:.4g}%" for each in (rate, highest))
    return f"{words}. In a year, {asked} is asked, and the most is {most}"


def _return_at(problem: Problem, risk_weight: float, solver: str) -> float:
    method, goal = (
        choose_method(problem, suited_to(problem, solver)),
        Goal("risk_weight", risk_weight),
    )
    outcome = find_outcome(problem, method, [goal], budget_for(problem, None), defaults.SEED)
    return float(outcome.best["expected_return"][0])
