"""The least risk with at least a given return."""

from metaport.core.contracts.problem import Problem
from metaport.core.errors import NoAnswerError
from metaport.core.goals.objective import TARGET_TOLERANCE, return_scale
from metaport.core.rates import RateWriter
from metaport.search.reach import highest_return, rates_in_words, require_mean, return_at_least_risk


def require_reachable(problem: Problem, value: float) -> None:
    highest = highest_return(require_mean(problem, "This goal"), needed=value)
    if not is_met(problem, value, highest, 0.0):
        rates = rates_in_words(problem, value, highest)
        shown = highest - 1e-6 * abs(highest)  # Rounded down, so that it can be used as it stands.
        over = " over the benchmark" * (problem._mean_is_over is not None)
        raise NoAnswerError(
            f"A return of {value:g}{over} is out of reach. Efficient portfolios here return from "
            f"{return_at_least_risk(problem):.7g} to {shown:.7g}. {rates}."
        )


def is_met(problem: Problem, value: float, expected_return: float, risk: float) -> bool:
    """The test that the objective makes."""
    return (value - expected_return) / return_scale(problem) <= TARGET_TOLERANCE


def in_words(value: float, write_rate: RateWriter) -> str:
    return f"Least risk for a return of at least {write_rate(value, 1.0)}"
