"""The `swap` optimizer: the order in which a block's goals are searched."""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from metaport import Constraints, Goal, Problem
from metaport.tuned import Batch, Block, Lockstep, LockstepOptimizer, Scores, require_whole
from metaport_swap.holding import Holding
from metaport_swap.mandate.terms import FEATURES
from metaport_swap.searching import SetSearch

# Neighbours on a frontier check each other. With fewer goals than this, each gets more kicks.
_FULL_FRONTIER = 20
# With nearly fixed weights a return target is a knapsack constraint, which is far more rugged.
_KNAPSACK_EFFORT = 10


@dataclass(frozen=True)
class Swap(LockstepOptimizer):
    """Searches the sets of assets, with exact weights for each. Fast, but gives no proof."""

    looks_inside = True
    needs_covariance = True
    honours = LockstepOptimizer.honours | FEATURES
    goal_kinds = LockstepOptimizer.goal_kinds | {"max_volatility"}

    kicks: int = 10  # Restarts in a row without gain before it stops. More on rugged problems.
    width: int = 20  # Exchanges weighed exactly in each step.
    small: int = 1000  # With at most this many possible sets, every one is weighed.

    def __post_init__(self) -> None:
        require_whole("kicks", self.kicks, 0)
        require_whole("width", self.width, 1)
        require_whole("small", self.small, 0)

    def block_size(self, problem: Problem) -> None:
        return None

    def lockstep(self, block: Block) -> Lockstep:
        return SwapRuns(self, block)


class SwapRuns:
    """All the work is done in the first `ask`, which proposes one portfolio a run."""

    def __init__(self, parameters: Swap, block: Block) -> None:
        self._parameters, self._block, self._rules = parameters, block, block.problem.constraints
        self._done = False
        # The extra goals are the frontier's ends, from one of which any reachable goal is met.
        goals = [*block.goals, Goal("risk_weight", 0.0), Goal("risk_weight", 1.0)]
        self.search = SetSearch(block.problem, goals, parameters.width)

    def ask(self) -> Batch | None:
        if self._done:
            return None
        self._done = True
        return self.search.as_batch(self.best_holdings())

    def tell(self, portfolios: Batch, scores: Scores) -> None:
        pass

    def best_holdings(self, is_hasty: bool = False) -> list[Holding]:
        """One for each run. A hasty search makes no restarts."""
        if sets := _every_set(self._rules, self._parameters.small):
            return self.search.best_of(sets, range(len(self._block)))
        return self._search_along_frontier(0.0 if is_hasty else self._patience())

    def safe_start(self, run: int) -> Holding:
        """The end of the frontier that meets this run's goal, if any portfolio does."""
        if self._block.goals[run].kind != "max_volatility":
            return self._highest_return()
        least_risk, stream = len(self._block) + 1, self._block.streams[run : run + 1]
        return self.search.searched(self._highest_return(), least_risk, self._patience(), stream)

    def _highest_return(self) -> Holding:
        """The highest means under common bounds, and otherwise a search from a set that fits."""
        rules, search, run = self._rules, self.search, len(self._block)
        start = Holding.of(np.flatnonzero(rules.feasible_set), rules.most)
        if rules.features & FEATURES:
            return search.descended(start, run)
        if "per_asset_bounds" in rules.features:
            return search.searched(start, run, self._patience(), self._block.streams[:1])
        by_mean = np.lexsort((-self._block.problem.market.mean, ~rules.held))
        return search.descended(Holding.of(by_mean[: rules.fewest], rules.most), run)

    def _patience(self) -> float:
        goals, rules = self._block.goals, self._rules
        patience = self._parameters.kicks * max(1.0, _FULL_FRONTIER / len(goals))
        is_rigid = rules.most * np.median(rules.cap - rules.floor) < 0.5
        return patience * (_KNAPSACK_EFFORT if is_rigid and goals[0].kind == "target_return" else 1)

    def _search_along_frontier(self, patience: float) -> list[Holding]:
        """Go from the highest return down, each goal starting from the last one's set, and back."""
        search, streams = self.search, self._block.streams
        order = from_highest_return(self._block)
        holding = self.safe_start(order[0])
        best = [holding] * len(order)
        for run in order:
            best[run] = holding = search.searched(holding, run, patience, streams[run : run + 1])
        for neighbour, run in pairwise(reversed(order)):
            if set(best[neighbour].members) != set(best[run].members):
                holding = search.descended(best[neighbour], run)
                if holding.score < best[run].score:
                    best[run] = holding
        return best


def from_highest_return(block: Block) -> list[int]:
    """The runs in the order of their goals along the frontier, which is about the easiest first."""
    places = [goal.value * (1 if goal.kind == "risk_weight" else -1) for goal in block.goals]
    return sorted(range(len(block)), key=places.__getitem__)


def _every_set(rules: Constraints, small: int) -> list[tuple[int, ...]]:
    """All the sets, or none if there are too many."""
    held, others = np.flatnonzero(rules.held).tolist(), np.flatnonzero(~rules.held).tolist()
    sizes, n_sets = range(rules.fewest - len(held), rules.most - len(held) + 1), 0
    for size in sizes:
        n_sets += math.comb(len(others), size)
        # Weighing a large set costs more than ranking its exchanges does.
        if n_sets > 1 and n_sets > small / max(1, rules.most / 10) ** 2:
            return []
    return [(*held, *rest) for size in sizes for rest in combinations(others, size)]
