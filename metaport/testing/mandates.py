"""The check under a mandate. The core keeps every result feasible, so it looks at proposals."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from metaport.core.contracts.problem import Problem
from metaport.core.goals.goal import Goal
from metaport.core.kernels.arrays import Floats
from metaport.core.loop.batch import Batch
from metaport.core.loop.block import Block
from metaport.core.loop.blocks import search
from metaport.core.registry.method import Method
from metaport.repairs.projection import ProjectionRepair
from metaport.testing.subjects import N_ASSETS, Case, OptimizerSubject, RefusedError, Subject

_GOAL = Goal("risk_weight", 0.8)
# Each rules out the best portfolio for that goal on the kit's market.
_GROUPS = dict(zip("ABCDEFGH", "XXXXYYZZ", strict=True))
_HOLDINGS = {"A": 0.5, "E": 0.3, "H": 0.2}
_BY_FEATURE: dict[str, dict[str, Any]] = {
    "group_weights": {"groups": _GROUPS, "group_floor": 0.25, "group_cap": 0.4},
    "group_counts": {"groups": _GROUPS, "group_fewest": {"Y": 2}, "group_most": {"X": 0}},
    "turnover": {"holdings": _HOLDINGS, "max_turnover": 0.3},
    "costs": {"holdings": _HOLDINGS, "cost": "50%", "horizon": 1},
}
_TOGETHER = _BY_FEATURE["group_weights"] | _BY_FEATURE["turnover"]
_TOGETHER |= {"group_most": 2, "cost": 0.001}
_BUDGET = 110


def check_mandates(subject: Subject) -> None:
    """All the rules together, and then each alone that the plugin claims to know."""
    declared = [feature for feature in _BY_FEATURE if feature in subject.honours()]
    try:
        subject.exercise(Case(budget=_BUDGET, mandate=_TOGETHER))
    except RefusedError:
        if not declared:
            raise
    for feature in declared:
        case = Case(budget=_BUDGET, mandate=_BY_FEATURE[feature])
        subject.exercise(case)
        if isinstance(subject, OptimizerSubject) and (fault := _disregard(subject, case, feature)):
            raise ValueError(f"it honours {feature!r}, but {fault}")


def _disregard(subject: Subject, case: Case, feature: str) -> str | None:
    problem, plain = subject.problem_under(case), subject.problem(case)
    method = subject.method(problem)
    proposed = _proposals(problem, method)
    if feature == "costs":
        is_deaf = np.array_equal(proposed, _proposals(problem.with_constraints(cost=0), method))
        return "proposes the same portfolios whatever trading costs" if is_deaf else None
    # Candidates that are no portfolios at all are left to the repair, which is allowed.
    finished = proposed[[plain.constraints.violation(row) is None for row in proposed]]
    if not len(finished):
        return None
    scores = _GOAL.value * plain.risk(finished) - (1 - _GOAL.value) * plain.expected_return(
        finished
    )
    fault = problem.constraints.violation(finished[scores.argmin()])
    return fault and f"in the best portfolio that it proposes {fault}"


def _proposals(problem: Problem, method: Method) -> Floats:
    recorder = _Recorder()
    search(problem, replace(method, repair=recorder), [_GOAL], _BUDGET, seed=0)
    return np.vstack(recorder.seen)


@dataclass(frozen=True)
class _Recorder(ProjectionRepair):
    seen: list[Floats] = field(default_factory=list)

    def lockstep(self, block: Block) -> Callable[[Batch], Batch]:
        repair = super().lockstep(block)

        def record(candidates: Batch) -> Batch:
            self.seen.append(candidates.to_dense(N_ASSETS))
            return repair(candidates)

        return record
