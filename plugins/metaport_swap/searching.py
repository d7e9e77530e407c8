"""The search for one goal's best set: a descent, a walk, and then each neighbouring size."""

from collections.abc import Sequence

import numpy as np

from metaport import Goal, Problem
from metaport.tuned import Batch, Counts, Floats, QuadraticModel, Streams, goal_table
from metaport_swap.descent import NO_KEY, Search, descend
from metaport_swap.enumeration import weigh_all
from metaport_swap.holding import Holding
from metaport_swap.mandate.terms import Terms
from metaport_swap.ranking import Shortlist
from metaport_swap.sizes import floors_matter, set_of_size
from metaport_swap.wandering import N_DEAD_ENDS, PATIENCE_USED, Walk, wander
from metaport_swap.weighing import Scales

_REMEMBERED_SETS = 1 << 13
_WIDEST = 10  # The last descent on a rugged landscape tries this many times the usual width.
# About this many multiplications a walk, after which it stops. It binds for large k only.
_MOST_WORK = 2e9
_SLICE = 1e8  # Kernels return after this much work, so that Ctrl-C is heard.
_SIZES_WITHOUT_GAIN = 2


def covariance_of(problem: Problem) -> Floats:
    """Read-only like a market's, since Numba would compile everything again for another type."""
    covariance = np.ascontiguousarray(problem.covariance, dtype=float).view()
    covariance.flags.writeable = False
    return covariance


class SetSearch:
    """Searches one problem for any of `goals`. A run is a position in those."""

    def __init__(self, problem: Problem, goals: Sequence[Goal], width: int) -> None:
        rules = self._rules = problem.constraints
        model = QuadraticModel(covariance_of(problem), problem.market.mean, rules.floor, rules.cap)
        self._search = Search(
            scales=Scales.of(model, rules.most, Terms.of(rules)),
            shortlist=Shortlist.of(model, _WIDEST * width),
            held=rules.held,
            sizes=np.array([rules.fewest, rules.most], dtype=np.int64),
            width=width,
            goals=goal_table(problem, goals),
            asset_keys=np.random.default_rng(0).integers(2**63, size=rules.n_assets),
            seen_keys=np.zeros(_REMEMBERED_SETS, dtype=np.int64),
            seen_scores=np.zeros(_REMEMBERED_SETS),
            work=np.zeros(1),
            trial=Holding.empty(rules.most),
        )

    @property
    def work(self) -> float:
        """Multiplications so far, roughly."""
        return float(self._search.work[0])

    def weighed(self, assets: Counts, run: int) -> Holding:
        """These assets with their best weights. The score is infinite if they do not fit."""
        holding = Holding.of(assets, self._rules.most)
        descend(self._search, holding, run, self._search.width, NO_KEY, 0.0)
        return holding

    def best_of(self, sets: Sequence[Sequence[int]], runs: Sequence[int]) -> list[Holding]:
        """Weigh every one of `sets` for each run."""
        search, most = self._search, self._rules.most
        table = np.array([[*each] + [0] * (most - len(each)) for each in sets], dtype=np.uint32)
        sizes = np.array([len(each) for each in sets], dtype=np.int64)
        best = [Holding.empty(most) for _ in runs]
        for run, holding in zip(runs, best, strict=True):
            weigh_all(search.scales, search.goals, run, sizes, table, search.trial, holding)
        return best

    def descended(self, start: Holding, run: int) -> Holding:
        """The first dead end below `start`."""
        holding = start.copy()
        self._descend(holding, run, self._search.width)
        return holding

    def searched(self, start: Holding, run: int, patience: float, stream: Streams) -> Holding:
        """The best that the whole search finds from `start`. `stream` has one entry."""
        rules, best = self._rules, start.copy()
        if self._walk(best, run, patience, stream) or not patience:
            return best
        if not floors_matter(rules, best):
            return best
        # One more asset can need room that only several exchanges at once would make.
        centre = best
        for first, step in ((0, 1), (-1, -1)):
            holding, size, failures = centre, len(centre.members) + first, -1 - first
            while rules.fewest <= size <= rules.most and failures < _SIZES_WITHOUT_GAIN:
                failures += 1
                if (assets := set_of_size(rules, holding, size)) is not None:
                    holding, self._search.sizes[:] = Holding.of(assets, rules.most), size
                    self._walk(holding, run, patience, stream)
                    if holding.score < best.score - 1e-12 * abs(best.score):
                        best, failures = holding, 0
                size += step
        self._search.sizes[:] = rules.fewest, rules.most
        return best if best is centre else self.descended(best, run)

    def as_batch(self, holdings: Sequence[Holding]) -> Batch:
        """One row a run."""
        sizes, assets, weights, _ = (np.array(field) for field in zip(*holdings, strict=True))
        # Mixing two portfolios can leave a weight outside its bounds by one rounding.
        weights = weights.clip(self._rules.floor[assets], self._rules.cap[assets])
        weights[weights < 1e-15] = 0.0
        if self._rules.trading:  # A position that only rounding moved is not traded.
            owned = self._rules.trading.holdings[assets]
            is_allowed = (self._rules.floor[assets] <= owned) & (owned <= self._rules.cap[assets])
            weights = np.where(is_allowed & (abs(weights - owned) < 2e-14), owned, weights)
        return Batch(np.arange(len(holdings), dtype=np.uint32), sizes.ravel(), assets, weights)

    def _descend(self, holding: Holding, run: int, width: int) -> None:
        most_work = self.work
        while self.work >= most_work:
            most_work = self.work + _SLICE
            descend(self._search, holding, run, width, NO_KEY, most_work)

    def _walk(self, best: Holding, run: int, patience: float, stream: Streams) -> bool:
        """Improve `best` in place. Returns whether convexity shows that nothing is better."""
        search = self._search
        self._descend(best, run, search.width)
        if best.score == np.inf:
            return False
        if search.shortlist.is_empty:
            return True
        walk, most_work = Walk.starting_at(best), self.work + _MOST_WORK
        while walk.tallies[PATIENCE_USED] < patience and self.work < most_work:
            wander(search, walk, run, patience, self.work + _SLICE, stream)
        if walk.tallies[N_DEAD_ENDS] and self.work < most_work:
            self._descend(best, run, _WIDEST * search.width)
            return search.shortlist.is_empty
        return False
