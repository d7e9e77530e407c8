"""The least λ·risk − (1−λ)·return."""

from metaport.core.contracts.problem import Problem
from metaport.core.rates import RateWriter
from metaport.search.reach import require_mean


def require_reachable(problem: Problem, value: float) -> None:
    if value != 1:
        require_mean(problem, "This goal")


def is_met(problem: Problem, value: float, expected_return: float, risk: float) -> bool:
    return True


def in_words(value: float, write_rate: RateWriter) -> str:
    return "Least risk" if value == 1 else f"Risk weight {value:g}"
