"""From risk and return to the one number that a run minimises."""

import math
from collections.abc import Sequence

import numpy as np

from metaport.core.contracts.problem import Problem
from metaport.core.goals.goal import GOAL_KINDS, Goal
from metaport.core.kernels.arrays import Floats
from metaport.core.kernels.compiling import inline

RISK_WEIGHT, TARGET_RETURN, MAX_SHARPE, MAX_VOLATILITY = range(len(GOAL_KINDS))
# Both are relative to the largest asset's figure, so they hold for returns in any unit.
TARGET_TOLERANCE = 1e-13
RISKLESS = 1e-14
_ROUNDING = 1e-16


def return_scale(problem: Problem) -> float:
    return problem._return_scale


def goal_table(problem: Problem, goals: Sequence[Goal]) -> Floats:
    """Goals as kernels read them. A row is: kind, value, scale of risk, scale of return."""
    scales = problem.risk_scale, return_scale(problem)
    return np.array([[GOAL_KINDS.index(goal.kind), goal.value, *scales] for goal in goals])


@inline
def variance_allowed(goals: Floats, run: int) -> float:
    """Under a limit on volatility, with room for rounding."""
    return float(goals[run, 1] ** 2 * (1.0 + TARGET_TOLERANCE) + _ROUNDING * goals[run, 2])


@inline
def objective_of(goals: Floats, run: int, risk: float, expected_return: float) -> float:
    """The objective of a portfolio under row `run` of a `goal_table`."""
    kind, value = goals[run, 0], float(goals[run, 1])
    if kind == RISK_WEIGHT:
        return value * risk - (1.0 - value) * expected_return  # Equation 9.
    risk_scale, largest_mean = float(goals[run, 2]), float(goals[run, 3])
    if kind == MAX_SHARPE:
        return (value - expected_return) / math.sqrt(max(risk, RISKLESS * risk_scale))
    if kind == MAX_VOLATILITY:
        excess = (risk - variance_allowed(goals, run)) / risk_scale
        return -expected_return if excess <= 0.0 else largest_mean * (2.0 + excess)
    shortfall = (value - expected_return) / largest_mean
    # Missing the target ranks behind any portfolio that meets it, and the nearer miss first.
    return risk if shortfall <= TARGET_TOLERANCE else risk_scale * (2.0 + shortfall)
