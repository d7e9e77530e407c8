"""The `branch` optimizer: where its portfolios start, and how its effort is shared among goals."""

import math
import time
from dataclasses import dataclass

import numpy as np

from metaport import AskTell, Goal, InputError, Problem
from metaport.tuned import (
    Batch,
    Block,
    Lockstep,
    LockstepOptimizer,
    Scores,
    require_between,
)
from metaport_builtin_branch.incumbents import Incumbents
from metaport_builtin_branch.progress import Progress
from metaport_builtin_branch.proof import Incumbent, Proof
from metaport_builtin_branch.split import Split, split_covariance, work_of_a_round
from metaport_swap.mandate.terms import FEATURES
from metaport_swap.searching import covariance_of
from metaport_swap.swap import Swap, from_highest_return

# "Optimal" means a bound this near, relative to the size of the objective. It is `exact`'s too.
PROOF_TOLERANCE = 1e-6
WORK_PER_EFFORT = 7e8  # A unit of work is about a nanosecond of a fast core.
_USUAL_EFFORT = 60.0
_SLICE = 5e7  # The search returns after this much work, so that Ctrl-C is heard.
_HASTY_WORK = 4e7
_MOST_ROUNDS = 4
_SPLIT_SHARE = 0.5  # The most of the effort that the split may take.
_LARGEST_SPLIT = 2000  # Beyond this many assets, one round would keep Ctrl-C waiting.


@dataclass(frozen=True)
class Branch(LockstepOptimizer):
    """Our own branch and bound. Returns a proven bound, and the optimum if the effort allows."""

    looks_inside = True
    needs_covariance = True
    honours, goal_kinds = Swap.honours, Swap.goal_kinds

    # Counted work for all the points together, in units of about a second. If no limit at all is
    # given, it is 60.
    effort: float | None = None
    nodes: float | None = None  # For each point.
    time_limit: float | None = None  # Seconds for each point.
    warm_start: str = "swap"  # The optimizer whose portfolio the search starts from.

    def __post_init__(self) -> None:
        for name in ("effort", "nodes", "time_limit"):
            if getattr(self, name) is not None:
                require_between(name, getattr(self, name), 0, math.inf)

    def refusal(self, problem: Problem) -> str | None:
        if (reason := super().refusal(problem)) or self.warm_start == "swap":
            return reason
        try:
            AskTell(problem, self.warm_start)
        except InputError as error:
            return f"its warm_start will not do. {str(error).rstrip('.')}"
        return None

    def block_size(self, problem: Problem) -> None:
        return None

    def lockstep(self, block: Block) -> Lockstep:
        return _BranchRuns(self, block)

    def compile_ahead(self, problem: Problem, goal: Goal) -> None:
        selected = problem.constraints.feasible_set
        anything = Incumbent(1.0, 1.0, 1.0, selected / selected.sum())
        Proof(problem, goal, Split(np.zeros(problem.n_assets), 0.0), anything).advance(0, 0)


class _BranchRuns:
    """All the work is done in the first `ask`, which proposes one portfolio a run."""

    def __init__(self, parameters: Branch, block: Block) -> None:
        self._block, self._is_done = block, False
        times = [each for each in (parameters.time_limit, block.seconds) if each is not None]
        limits = parameters.effort, parameters.nodes, min(times, default=None)
        if limits == (None, None, None):
            limits = _USUAL_EFFORT, None, None
        effort, nodes, seconds = (math.inf if limit is None else limit for limit in limits)
        self._work_left = effort * WORK_PER_EFFORT
        self._nodes_left, self._seconds_left = [nodes] * len(block), [seconds] * len(block)
        self._bounds = np.full(len(block), -math.inf)
        self._incumbents = Incumbents(block, parameters.warm_start)
        # Under a mandate, `swap`'s restarts take longer than most proofs from its first descent.
        self._tries_haste = (
            bool(block.problem.constraints.features & FEATURES)
            and parameters.warm_start == "swap"
            and nodes == seconds == math.inf
        )

    def ask(self) -> Batch | None:
        if self._is_done:
            return None
        self._is_done = True
        self._incumbents.start(self._tries_haste)
        split = self._split()
        # Compile before any clock starts.
        Proof(self._block.problem, self._block.goals[0], split, self._incumbents[0]).advance(0, 0)
        self._progress = Progress(len(self._block))
        runs = from_highest_return(self._block)
        if self._tries_haste:
            share = min(_HASTY_WORK, self._work_left / (8 * len(runs)))
            if runs := [run for run in runs if not self._prove(run, split, share)]:
                self._incumbents.start()
        # Each run may use an equal share of what is left. A run that its share cut short starts
        # again if the others leave it much more.
        shares = dict.fromkeys(runs, -math.inf)
        while shares and self._work_left / len(shares) > 2 * max(shares.values()):
            for to_go, run in zip(range(len(shares), 0, -1), list(shares), strict=True):
                shares[run] = max(self._work_left / to_go, 0.0)
                if self._prove(run, split, shares[run]):
                    del shares[run]
        return self._incumbents.as_batch()

    def tell(self, portfolios: Batch, scores: Scores) -> None:
        for run, (objective, bound) in enumerate(zip(scores.objective, self._bounds, strict=True)):
            is_proved = objective - bound <= PROOF_TOLERANCE * self._incumbents[run].size
            self._block.bounds[run] = objective if is_proved else bound

    def _split(self) -> Split:
        """One split serves every goal. It gets as many rounds as the effort can afford."""
        problem = self._block.problem
        if all(goal == Goal("risk_weight", 0.0) for goal in self._block.goals):
            return Split(np.zeros(problem.n_assets), 0.0)  # Risk plays no part.
        cost = work_of_a_round(problem.n_assets)
        affordable = _SPLIT_SHARE * min(self._work_left, sum(self._seconds_left) * WORK_PER_EFFORT)
        rounds = int(min(math.sqrt(affordable / cost), _MOST_ROUNDS))  # Later ones gain less.
        rounds *= problem.n_assets <= _LARGEST_SPLIT
        split = split_covariance(covariance_of(problem), rounds)
        self._work_left -= cost * (rounds if split.shift else min(rounds, 1))
        return split

    def _prove(self, run: int, split: Split, share: float) -> bool:
        """Returns whether the run is over: its proof is finished, or its own limits are reached."""
        deadline = time.monotonic() + self._seconds_left[run]
        last_work = self._work_left - share if share < math.inf else -math.inf
        proof = self._new_proof(run, split, share)
        while not proof.is_finished and self._nodes_left[run] > 0 and time.monotonic() < deadline:
            if (work := min(self._work_left - last_work, _SLICE)) < 1:
                break
            work_before, nodes_before = proof.work, proof.nodes
            found = proof.advance(work, self._nodes_left[run])
            self._work_left -= proof.work - work_before
            self._nodes_left[run] -= proof.nodes - nodes_before
            if found is not None:
                self._work_left -= self._incumbents.offer(run, found)
                proof.best = self._incumbents[run]
                if proof.is_out_of_scale:
                    proof = self._new_proof(run, split, share)
            self._progress.show(run, proof)
        self._seconds_left[run] = deadline - time.monotonic()
        self._bounds[run] = max(self._bounds[run], proof.bound)
        return proof.is_finished or min(self._nodes_left[run], self._seconds_left[run]) <= 0

    def _new_proof(self, run: int, split: Split, share: float) -> Proof:
        problem, goal, least_variance = self._block.problem, self._block.goals[run], 0.0
        if goal.kind == "max_sharpe":  # Otherwise an unfinished proof would say next to nothing.
            safest = Proof(
                problem, Goal("risk_weight", 1), split, self._incumbents.by_variance(run)
            )
            safest.advance(min(share / 4, 4 * _SLICE), min(self._nodes_left[run], 1))
            least_variance = safest.bound
            self._work_left -= safest.work
        return Proof(problem, goal, split, self._incumbents[run], least_variance)
