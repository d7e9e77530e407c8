"""The best portfolio of each run. `swap` weighs every set, so the tree only has to name them."""

import math

import numpy as np

import metaport
from metaport.tuned import Batch, Block, Flags
from metaport_builtin_branch.proof import Incumbent
from metaport_builtin_branch.split import typical_variance
from metaport_swap.holding import RETURN, VARIANCE, Holding
from metaport_swap.swap import Swap, SwapRuns

_WORK_OF_AN_OFFER = 3e4


class Incumbents:
    def __init__(self, block: Block, warm_start: str) -> None:
        self._block, self._warm_start = block, warm_start
        self._swap = SwapRuns(Swap(), block)
        # A riskless portfolio has no size of its own.
        typical = typical_variance(np.asarray(block.problem.covariance))
        self._least_variance = min(1e-6 * block.problem.risk_scale, 1e-3 * typical)
        self._holdings: list[Holding] = []

    def start(self, is_hasty: bool = False) -> None:
        """A second start keeps any better portfolio of the first."""
        earlier = self._holdings
        if self._warm_start == "swap":
            self._holdings = self._swap.best_holdings(is_hasty)
        else:
            self._holdings = [self._started_elsewhere(run) for run in range(len(self._block))]
        for run, holding in enumerate(earlier):
            if holding.score <= self._holdings[run].score:
                self._holdings[run] = holding

    def __getitem__(self, run: int) -> Incumbent:
        goal, holding = self._block.goals[run], self._holdings[run]
        variance, gain = holding.figures[[VARIANCE, RETURN]].tolist()
        weight = goal.value if goal.kind == "risk_weight" else 1.0
        size = max(weight * variance + (1 - weight) * abs(gain), weight * self._least_variance)
        if goal.kind == "max_sharpe":
            size = abs(holding.score)
        if goal.kind == "max_volatility":
            size = max(abs(gain), 1e-3 * float(np.abs(self._block.problem.market.mean).max()))
        weights = np.zeros(self._block.problem.n_assets)
        weights[holding.members] = holding.weights[: len(holding.members)]
        return Incumbent(holding.score, size or 1.0, max(variance, self._least_variance), weights)

    def by_variance(self, run: int) -> Incumbent:
        """A run's portfolio, scored as if its goal were the least risk."""
        best = self[run]
        return best._replace(
            objective=float(self._holdings[run].figures[VARIANCE]), size=best.variance
        )

    def offer(self, run: int, selected: Flags) -> float:
        """Keep a set, improved further, if it is the best so far. Returns the work that took."""
        search, before = self._swap.search, self._swap.search.work
        holding = self._weighed(selected, run)
        if holding is not None and holding.score < self._holdings[run].score:
            self._holdings[run] = search.descended(holding, run)
        return _WORK_OF_AN_OFFER + search.work - before

    def as_batch(self) -> Batch:
        return self._swap.search.as_batch(self._holdings)

    def _weighed(self, selected: Flags, run: int) -> Holding | None:
        """With the held assets, and others if more are needed. None if that makes too many."""
        rules = self._block.problem.constraints
        assets = np.flatnonzero(rules.selected_by(selected.astype(float)))
        return self._swap.search.weighed(assets, run) if len(assets) <= rules.most else None

    def _started_elsewhere(self, run: int) -> Holding:
        """Another optimizer's set. If that does not meet the goal, one that does."""
        problem, goal, search = self._block.problem, self._block.goals[run], self._swap.search
        seed = int(self._block.rngs[run].integers(2**32))
        try:
            start = metaport.solve(problem, goal=goal, optimizer=self._warm_start, seed=seed)
        except (metaport.InputError, metaport.PluginError):
            raise
        except metaport.MetaportError:  # It missed the target.
            pass
        else:
            selected = np.array([asset in start.weights for asset in problem.market.assets])
            holding = self._weighed(selected, run)
            if holding is not None and holding.score < (
                0 if goal.kind == "max_sharpe" else math.inf
            ):
                return holding
        return search.weighed(self._swap.safe_start(run).members.astype(np.int64), run)
