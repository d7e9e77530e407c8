"""The `exact` optimizer: SCIP, started from `swap`'s portfolio."""

from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

import metaport
from metaport import Goal, Problem
from metaport.tuned import (
    Batch,
    Block,
    Flags,
    Floats,
    Lockstep,
    LockstepOptimizer,
    Scores,
    require_between,
)

# "Optimal" means that SCIP ended its search with a bound this near, relative to the objective.
PROOF_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Exact(LockstepOptimizer):
    """Branch and bound in SCIP. Returns a proven bound, and the optimum if time allows."""

    looks_inside = True
    needs_covariance = True
    honours = LockstepOptimizer.honours | {"group_weights", "group_counts", "turnover", "costs"}
    goal_kinds = LockstepOptimizer.goal_kinds | {"max_volatility"}

    time_limit: float = 60.0  # Seconds for each point.
    warm_start: str = "swap"  # The optimizer whose portfolio SCIP starts from.

    def __post_init__(self) -> None:
        require_between("time_limit", self.time_limit, 0, 1e9)

    def refusal(self, problem: Problem) -> str | None:
        if find_spec("pyscipopt") is None:
            return "it needs SCIP. Install that with: pip install pyscipopt (the `exact` extra)"
        return super().refusal(problem)

    def lockstep(self, block: Block) -> Lockstep:
        return _ExactRuns(self, block)


class _ExactRuns:
    """Solves one run a step."""

    def __init__(self, parameters: Exact, block: Block) -> None:
        from metaport_scip.model import Formulation

        self._parameters, self._block = parameters, block
        self._formulation = Formulation(block.problem)
        self._run = -1

    def ask(self) -> Batch | None:
        self._run += 1
        if self._run == len(self._block):
            return None
        problem, goal = self._block.problem, self._block.goals[self._run]
        seed = int(self._block.rngs[self._run].integers(2**32))
        objective, weights = _solve(problem, goal, self._parameters.warm_start, seed)
        seconds = min(self._parameters.time_limit, self._block.seconds or np.inf)
        self._verdict = self._formulation.solve(goal, weights, seconds)
        if self._verdict.selected is not None:
            objective, weights = min(
                (objective, weights),
                _exact_weights(problem, goal, self._verdict.selected),
                key=lambda found: found[0],
            )
        return Batch.from_dense(np.array([self._run], dtype=np.uint32), weights[None])

    def tell(self, portfolios: Batch, scores: Scores) -> None:
        objective, (bound, finished, scale, _) = float(scores.objective[0]), self._verdict
        proved = finished and objective - bound <= PROOF_TOLERANCE * scale
        # Without a finished search the bound stays below the objective, however near it came.
        unproved = min(bound, np.nextafter(objective, -np.inf))
        self._block.bounds[self._run] = objective if proved else unproved


def _solve(problem: Problem, goal: Goal, optimizer: str, seed: int) -> tuple[float, Floats]:
    best = metaport.solve(problem, goal=goal, optimizer=optimizer, seed=seed)
    return best.objective, np.array([best.weights.get(a, 0.0) for a in problem.market.assets])


def _exact_weights(problem: Problem, goal: Goal, selected: Flags) -> tuple[float, Floats]:
    """SCIP's weights are good only to its tolerance, so its set of assets is weighed afresh."""
    names = np.array(problem.market.assets)[selected]
    try:
        fixed = problem.with_constraints(k=len(names), at_most=True, hold=names)
        return _solve(fixed, goal, "swap", 0)
    except metaport.InputError:  # The set meets its bounds or the target only within tolerance.
        return np.inf, np.empty(0)
