"""The affordable counts that are nearest to the weights, in squared distance.

With a multiplier on spending, each asset rounds by itself, which bounds the distance. Only moves
whose penalty is within the gap to that bound can improve on it, and `combining` tries those.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from metaport.core.kernels.arrays import Flags, Floats
from metaport.search.shares.combining import Effort, Moves, OutOfEffortError, best_choices
from metaport.search.shares.ladders import Ladders

_EFFORT = 40_000_000  # A few seconds.
_MOST_MOVES = 100_000
_EFFORT_OF_A_BRANCH = 100_000
# Small limits on regret are quick to try, and whatever is found within one is the optimum.
_SHARES_OF_THE_GAP = 3.0 ** np.arange(-16, 1)


class Nearest(NamedTuple):
    counts: Floats
    is_proved: bool


def nearest_counts(ladders: Ladders, effort: int = _EFFORT) -> Nearest:
    """The capital must cover the cost of selling everything."""
    search = _Search(ladders, Effort(effort))
    try:
        search.explore(np.where(ladders.weights > 0, np.nan, 0.0))
    except OutOfEffortError:
        return Nearest(ladders.counts(search.best), False)
    return Nearest(ladders.counts(search.best), True)


def nearest_fractions(ladders: Ladders) -> Floats:
    """The counts if shares could be split. Only the costs part them from the weights."""

    def is_affordable(multiplier: float) -> bool:
        counts = ladders.best_fractions(multiplier)
        return bool(counts @ ladders.prices + ladders.fees(counts) <= ladders.capital)

    return ladders.best_fractions(_least_multiplier(ladders, is_affordable) if ladders.cost else 0)


def _least_multiplier(ladders: Ladders, is_affordable: Callable[[float], bool]) -> float:
    if is_affordable(0.0):
        return 0.0
    # At the high end nothing is held. The bisection is of the logarithm, as any size can occur.
    high = 4 * ladders.capital / max(1 - ladders.cost, 1e-9)
    low = 1e-30 * high
    for _ in range(48):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_affordable(middle) else (middle, high)
    return high


class _Search:
    def __init__(self, ladders: Ladders, effort: Effort) -> None:
        self.ladders, self.effort = ladders, effort
        self.best = np.zeros(len(ladders.prices))
        # Floats guide the search, and give this much benefit of the doubt. Fractions then decide.
        self.noise = 2e-15 * ladders.capital

    def explore(self, fixed: Floats) -> None:
        """Improve on the best so far, with those rungs that are not NaN in `fixed`."""
        ladders, is_free = self.ladders, np.isnan(fixed)

        def rungs_at(multiplier: float) -> Floats:
            return np.where(is_free, ladders.best_rungs(multiplier), fixed)

        multiplier = _least_multiplier(ladders, lambda at: self._is_affordable(rungs_at(at)))
        start = rungs_at(multiplier)
        if not self._offer(start) or not multiplier:
            return
        self._offer(self._topped_up(start, is_free))
        cash = self._cash(start) + self.noise

        def gap() -> float:
            return math.fsum(ladders.move(start, self.best)[0]) + multiplier * cash

        limits, least_step = gap() * _SHARES_OF_THE_GAP, ladders.prices[is_free].min() * ladders.lot
        for limit in limits[limits >= min(limits[-1], least_step**2) / 1000]:
            if gap() <= 2 * multiplier * self.noise:
                return
            # A move's penalty is at least the square of its value beyond the first rung.
            reach = np.where(is_free, math.sqrt(limit) // (ladders.prices * ladders.lot) + 3, 0)
            if reach.sum() > _MOST_MOVES:
                self._branch(fixed, start, multiplier, gap)
                return
            if not (assets := self._moves(start, reach, multiplier, limit)):
                continue
            for chosen in best_choices(assets, cash, multiplier, limit, self.noise, self.effort):
                rungs = start.copy()
                rungs[[each.asset for each in assets]] = chosen
                if self._offer(rungs):
                    return

    def _branch(
        self, fixed: Floats, start: Floats, multiplier: float, gap: Callable[[], float]
    ) -> None:
        """For prices far apart: once the dearest asset is fixed, the rest have a small gap."""
        dearest = int(np.where(np.isnan(fixed), self.ladders.prices, 0).argmax())
        fixed = fixed.copy()
        for step, rung in ((-1, start[dearest]), (1, start[dearest] + 1)):
            while rung >= 0:
                miss, spending = self.ladders.move(start[dearest], rung, dearest)
                if miss + multiplier * spending >= gap():
                    break
                self.effort.use(_EFFORT_OF_A_BRANCH)
                fixed[dearest] = rung
                self.explore(fixed)
                rung += step

    def _moves(self, start: Floats, reach: Floats, multiplier: float, limit: float) -> list[Moves]:
        """Of the assets that have any within the limit, the dearest first."""
        ladders, found = self.ladders, []
        miss, spending = ladders.move(start, start + np.array([[-1], [1]]))
        is_near = miss + multiplier * spending <= limit
        can_move = (reach > 0) & ((is_near[0] & (start > 0)) | is_near[1])
        for asset in sorted(np.flatnonzero(can_move).tolist(), key=lambda a: -ladders.prices[a]):
            rungs = np.arange(max(start[asset] - reach[asset], 0), start[asset] + reach[asset] + 1)
            miss, spending = ladders.move(start[asset], rungs, asset)
            penalty = np.maximum(miss + multiplier * spending, 0.0)
            near = penalty <= limit
            found.append(Moves(asset, rungs[near], spending[near], penalty[near]))
        return found

    def _topped_up(self, start: Floats, is_free: Flags) -> Floats:
        """One more rung wherever it helps and the cash lasts, the best for the money first."""
        miss, spending = self.ladders.move(start, start + 1)
        rungs, cash = start.copy(), self._cash(start)
        helpful = np.flatnonzero(is_free & (miss < 0) & (spending > 0))
        for asset in helpful[np.argsort(miss[helpful] / spending[helpful], kind="stable")]:
            if spending[asset] <= cash:
                rungs[asset] += 1
                cash -= spending[asset]
        return rungs

    def _cash(self, rungs: Floats) -> float:
        return self.ladders.capital - math.fsum(self.ladders.spending(rungs).tolist())

    def _is_affordable(self, rungs: Floats) -> bool:
        if abs(cash := self._cash(rungs)) > self.noise:
            return cash > 0
        return self.ladders.cash(self.ladders.counts(rungs)) >= 0

    def _offer(self, rungs: Floats) -> bool:
        """Whether they are affordable. If they are also nearer, they become the best."""
        if not self._is_affordable(rungs):
            return False
        if math.fsum(self.ladders.move(self.best, rungs)[0]) < 0:
            self.best = rungs
        return True
