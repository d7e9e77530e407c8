"""The highest return with at most a given volatility. Here risk is always the variance."""

import math

from metaport.core.contracts.problem import Problem
from metaport.core.errors import NoAnswerError
from metaport.core.goals.goal import Goal
from metaport.core.goals.objective import goal_table, variance_allowed
from metaport.core.rates import RateWriter
from metaport.search.reach import least_variance, require_mean


def require_reachable(problem: Problem, value: float) -> None:
    allowed = _variance_allowed(problem, value)
    least, is_proved = least_variance(require_mean(problem, "This goal"), needed=allowed)
    if least > allowed:
        shown = math.sqrt(least) * (1 + 1e-6)  # Rounded up, so that it can be used as it stands.
        per_year = problem.market.periods_per_year
        yearly = f", or {100 * shown * math.sqrt(per_year) + 5e-4:.3f}%/year" if per_year else ""
        raise NoAnswerError(
            f"A volatility of {value:g} is out of reach. "
            f"The least {'here' if is_proved else 'found'} is {shown:.7g} for one period of the "
            f"data{yearly}."
        )


def is_met(problem: Problem, value: float, expected_return: float, risk: float) -> bool:
    return risk <= _variance_allowed(problem, value)


def in_words(value: float, write_rate: RateWriter) -> str:
    return f"Highest return for a volatility of at most {write_rate(value, 0.5)}"


def _variance_allowed(problem: Problem, value: float) -> float:
    goals = goal_table(problem, [Goal("max_volatility", value)])
    return float(getattr(variance_allowed, "py_func", variance_allowed)(goals, 0))
