"""The `swap` optimizer: the order in which a block's goals are searched."""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from metaport import Goal, Problem
from metaport.tuned import (
    Batch,
    Block,
    Lockstep,
    LockstepOptimizer,
    QuadraticModel,
    Scores,
    goal_table,
    require_whole,
)
from metaport_swap.descent import Search, search_from
from metaport_swap.enumeration import weigh_all
from metaport_swap.holding import SCORE, Holding
from metaport_swap.ranking import Shortlist
from metaport_swap.weighing import Scales

_REMEMBERED_SETS = 1 << 13
_WIDEST = 10  # The last descent on a rugged landscape tries this many times the usual width.
# Neighbours on a frontier check each other. With fewer goals than this, each gets more kicks.
_FULL_FRONTIER = 20
# With nearly fixed weights a return target is a knapsack constraint, which is far more rugged.
_KNAPSACK_EFFORT = 10


@dataclass(frozen=True)
class Swap(LockstepOptimizer):
    """Searches the sets of assets, with exact weights for each. Fast, but gives no proof."""

    looks_inside = True
    needs_covariance = True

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
        return _SwapRuns(self, block)


class _SwapRuns:
    """All the work is done in the first `ask`, which proposes one portfolio a run."""

    def __init__(self, parameters: Swap, block: Block) -> None:
        problem, rules = block.problem, block.problem.constraints
        self._parameters, self._block, self._rules = parameters, block, rules
        self._done = False
        covariance = np.asarray(problem.covariance)
        model = QuadraticModel(covariance, problem.market.mean, rules.floor, rules.cap)
        self._search = Search(
            scales=Scales.of(model, rules.most),
            shortlist=Shortlist.of(model, _WIDEST * parameters.width),
            held=rules.held,
            fewest=rules.fewest,
            width=parameters.width,
            # The extra last goal is the highest return, from which any reachable target is met.
            goals=goal_table(problem, [*block.goals, Goal("risk_weight", 0.0)]),
            asset_keys=np.random.default_rng(0).integers(2**63, size=rules.n_assets),
            seen_keys=np.zeros(_REMEMBERED_SETS, dtype=np.int64),
            seen_scores=np.zeros(_REMEMBERED_SETS),
            work=np.zeros(1),
            current=Holding.empty(rules.most),
            trial=Holding.empty(rules.most),
        )

    def ask(self) -> Batch | None:
        if self._done:
            return None
        self._done = True
        best = self._weigh_every_set() if self._has_few_sets() else self._search_along_frontier()
        sizes, assets, weights, _ = (np.array(field) for field in zip(*best, strict=True))
        # Mixing two portfolios can leave a weight outside its bounds by one rounding.
        weights = weights.clip(self._rules.floor[assets], self._rules.cap[assets])
        weights[weights < 1e-15] = 0.0
        return Batch(np.arange(len(best), dtype=np.uint32), sizes.ravel(), assets, weights)

    def tell(self, portfolios: Batch, scores: Scores) -> None:
        pass

    def _free_sizes(self) -> range:
        n_held = int(self._rules.held.sum())
        return range(self._rules.fewest - n_held, self._rules.most - n_held + 1)

    def _has_few_sets(self) -> bool:
        others, sets = int((~self._rules.held).sum()), 0
        for size in self._free_sizes():
            sets += math.comb(others, size)
            # Weighing a large set costs more than ranking its exchanges does.
            if sets > 1 and sets > self._parameters.small / max(1, self._rules.most / 10) ** 2:
                return False
        return True

    def _weigh_every_set(self) -> list[Holding]:
        rules = self._rules
        held, others = np.flatnonzero(rules.held), np.flatnonzero(~rules.held)
        sets = [
            (*held, *rest) for size in self._free_sizes() for rest in combinations(others, size)
        ]
        table = np.array([each + (0,) * (rules.most - len(each)) for each in sets], dtype=np.uint32)
        sizes = np.array([len(each) for each in sets], dtype=np.int64)
        search, best = self._search, [Holding.empty(rules.most) for _ in self._block.goals]
        for run, holding in enumerate(best):
            weigh_all(search.scales, search.goals, run, sizes, table, search.trial, holding)
        return best

    def _search_along_frontier(self) -> list[Holding]:
        """Go from the highest return down, each goal starting from the last one's set, and back."""
        goals, streams = self._block.goals, self._block.streams
        patience = self._parameters.kicks * max(1.0, _FULL_FRONTIER / len(goals))
        room = self._rules.most * np.median(self._rules.cap - self._rules.floor)
        if goals[0].kind == "target_return" and room < 0.5:
            patience *= _KNAPSACK_EFFORT
        order = sorted(
            range(len(goals)),
            key=lambda run: goals[run].value * (1 if goals[run].kind == "risk_weight" else -1),
        )
        holding = self._feasible_holding()
        is_greedy_exact = "per_asset_bounds" not in self._rules.features
        search_from(
            self._search, holding, len(goals), 0.0 if is_greedy_exact else patience, streams, 0
        )
        best = [holding] * len(goals)
        for run in order:
            best[run] = holding = _copy(holding)
            search_from(self._search, holding, run, patience, streams, run)
        for neighbour, run in pairwise(reversed(order)):
            if _members(best[neighbour]) != _members(best[run]):
                holding = _copy(best[neighbour])
                search_from(self._search, holding, run, 0.0, streams, run)
                if holding.figures[SCORE] < best[run].figures[SCORE]:
                    best[run] = holding
        return best

    def _feasible_holding(self) -> Holding:
        """The highest means under common bounds, and otherwise a set known to be feasible."""
        rules, holding = self._rules, Holding.empty(self._rules.most)
        chosen = np.flatnonzero(rules.feasible_set)
        if "per_asset_bounds" not in rules.features:
            chosen = np.lexsort((-self._search.scales.model.mean, ~rules.held))[: rules.fewest]
        holding.size[0], holding.assets[: len(chosen)] = len(chosen), chosen
        return holding


def _copy(holding: Holding) -> Holding:
    size, assets, weights, figures = holding
    return Holding(size.copy(), assets.copy(), weights.copy(), figures.copy())


def _members(holding: Holding) -> set[int]:
    return set(holding.assets[: holding.size[0]].tolist())
