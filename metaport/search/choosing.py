"""The method and the budget of a search, where the user leaves them open."""

import dataclasses

from metaport.core import defaults
from metaport.core.contracts.optimizer import goal_kinds_of
from metaport.core.contracts.problem import Problem
from metaport.core.errors import InputError, require_whole
from metaport.core.registry import registry
from metaport.core.registry.method import (
    EvaluatorChoice,
    Method,
    OptimizerChoice,
    RepairChoice,
    choose_method,
)
from metaport.problems.series import SeriesProblem

_SERIES_EVALUATIONS, _MOST_SERIES_EVALUATIONS = 20, 3000  # For each asset: 20·N, up to the second.
_DEFAULTS = (
    defaults.SOLVER,
    defaults.FRONTIER_SOLVER,
    defaults.GENERAL_SOLVER,
    defaults.WALKING_SOLVER,
)


def budget_for(problem: Problem, budget: int | None) -> int:
    if budget is None:
        return defaults.EVALUATIONS_PER_ASSET * problem.n_assets
    return require_whole("The budget", budget, 1, defaults.MOST_EVALUATIONS)


def thorough_budget(problem: Problem, *, is_one_point: bool) -> int:
    """For the default search. A series is cheap to score, and more assets hide more optima."""
    usual = budget_for(problem, None)
    if not isinstance(problem, SeriesProblem) or problem.default_evaluator != "series":
        return usual
    per_asset = min(_SERIES_EVALUATIONS * problem.n_assets, _MOST_SERIES_EVALUATIONS)
    return max(usual, per_asset * problem.n_assets) * (problem.ruggedness if is_one_point else 1)


def suited_to(problem: Problem, quadratic_solver: str) -> str:
    is_quadratic = getattr(problem, "covariance", None) is not None
    return quadratic_solver if is_quadratic else defaults.GENERAL_SOLVER


def method_for(
    problem: Problem, goal_kind: str, optimizer: OptimizerChoice,
    repair: RepairChoice | None = None, evaluator: EvaluatorChoice | None = None,
) -> Method:  # fmt: skip
    method = plainly_named(choose_method(problem, optimizer, repair, evaluator))
    if goal_kind not in (pursued := goal_kinds_of(method.optimizer)):
        kinds = " or ".join(sorted(pursued)).replace("_", " ")
        raise InputError(
            f"The optimizer {method.names['optimizer']!r} can pursue only a {kinds}. "
            "Choose that goal, or another optimizer."
        )
    return method


def plainly_named(method: Method) -> Method:
    """A default goes by its bare name, without its source and its settings."""
    if (name := method.names["optimizer"]) not in _DEFAULTS:
        return method
    name = registry().shortest_name(registry().find("optimizer", name.partition(":")[0]))
    return dataclasses.replace(method, names=method.names | {"optimizer": name})
