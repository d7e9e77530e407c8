"""The highest Sharpe ratio over a risk-free rate."""

from metaport.core.contracts.problem import Problem
from metaport.core.errors import InputError, NoAnswerError
from metaport.core.rates import RateWriter
from metaport.search.reach import highest_return, rates_in_words, require_mean


def require_variance(problem: Problem) -> None:
    if problem.covariance is None:
        raise InputError(
            f"The Sharpe ratio rests on variance, and here risk is {problem.risk_name}. "
            "Choose --min-risk, --risk-weight or --target-return."
        )


def require_reachable(problem: Problem, value: float) -> None:
    require_variance(problem)
    highest = highest_return(require_mean(problem, "This goal"), needed=value)
    if highest <= value and problem._mean_is_over is not None:
        raise NoAnswerError(
            f"No portfolio returns more than the benchmark (the most is {highest:.6g} over it), so "
            "there is no best information ratio. Choose --min-risk."
        )
    if highest <= value:
        rates = rates_in_words(problem, value, highest)
        raise NoAnswerError(
            f"No portfolio returns more than the risk-free rate of {value:g} (the most is "
            f"{highest:.6g}), so there is no best Sharpe ratio. {rates}. "
            "Lower --risk-free, or choose --min-risk."
        )


def is_met(problem: Problem, value: float, expected_return: float, risk: float) -> bool:
    return True


def in_words(value: float, write_rate: RateWriter) -> str:
    return "Best Sharpe ratio"
