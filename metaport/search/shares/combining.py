"""The best choice of one move for each asset: a multiple-choice knapsack, by dynamic programming.

Moves start from the Lagrangian optimum. A choice's regret, by which its miss exceeds the
Lagrangian bound, is the sum of its moves' penalties plus the multiplier times the cash it leaves.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from metaport.core.kernels.arrays import Counts, Floats

_WIDEST_STAGE = 2_000_000  # Pairs of a state and a move, which are in memory together.


class OutOfEffortError(Exception):
    pass


class Effort:
    """Counts numbers worked on, so that a result does not depend on the clock."""

    def __init__(self, allowed: int) -> None:
        self.left = allowed

    def use(self, amount: int) -> None:
        self.left -= amount
        if self.left < 0 or amount > _WIDEST_STAGE:
            raise OutOfEffortError


class Moves(NamedTuple):
    """One asset's, in rising order. The penalty is convex in the spending, and 0 for staying."""

    asset: int
    rungs: Floats
    spending: Floats
    penalty: Floats


class _Remainder:
    """The assets that are still to choose, with their steps in order of penalty for the money."""

    def __init__(self, assets: Sequence[Moves], multiplier: float) -> None:
        stages = np.repeat(np.arange(len(assets)), [len(each.rungs) - 1 for each in assets])
        spending = np.concatenate([np.diff(each.spending) for each in assets])
        penalty = np.concatenate([np.diff(each.penalty) for each in assets])
        is_down = np.concatenate([each.spending[:-1] < 0 for each in assets])
        slopes = penalty / np.maximum(spending, np.finfo(float).eps * np.abs(penalty) + 1e-300)
        order = np.lexsort((slopes, ~is_down))
        order = order[slopes[order] < multiplier + is_down[order]]  # The rest add to the miss.
        self.steps = np.array([stages, spending, penalty, is_down])[:, order]
        self.multiplier = multiplier

    def after(self, stage: int) -> tuple[Floats, Floats]:
        """The corners of their least penalty against their spending. Each is a real choice."""
        self.steps = self.steps[:, self.steps[0] > stage]
        downs = int(self.steps[3].sum())
        down, up = self.steps[1:3, :downs][:, ::-1], self.steps[1:3, downs:]
        corners = np.hstack([-down.cumsum(axis=1)[:, ::-1], np.zeros((2, 1)), up.cumsum(axis=1)])
        return corners[0], corners[1]

    def regrets(self, stage: int, cash: Floats, noise: float) -> tuple[Floats, Floats]:
        """With each amount of cash: a bound on their regret, and one that is surely reached."""
        spending, penalty = self.after(stage)
        bound = np.interp(cash, spending, penalty, left=np.inf)
        bound += self.multiplier * np.maximum(cash - spending[-1], 0.0)
        corner = np.searchsorted(spending, cash - 2 * noise, side="right") - 1
        reached = penalty[corner] + self.multiplier * (cash - spending[corner])
        return bound, np.where(corner < 0, np.inf, reached)


def best_choices(
    assets: Sequence[Moves], cash: float, multiplier: float, limit: float, noise: float,
    effort: Effort,
) -> Iterator[list[float]]:  # fmt: skip
    """Rungs for `assets` with a regret of at most `limit`, the best first.

    `cash` is what staying leaves, and is too high by up to twice the `noise`.
    """
    remainder = _Remainder(assets, multiplier)
    left, penalty = np.array([cash]), np.zeros(1)
    trail: list[Counts] = []
    for stage, moves in enumerate(assets):
        effort.use(len(left) * len(moves.rungs) + remainder.steps.shape[1])
        left = (left - moves.spending[:, None]).ravel()
        penalty = (penalty + moves.penalty[:, None]).ravel()
        kept = np.flatnonzero(penalty <= limit)
        bound, reached = remainder.regrets(stage, left[kept], noise)
        surely = float((penalty[kept] + reached).min(initial=np.inf))
        limit = min(limit, surely * (1 + 1e-9) + multiplier * noise)
        kept = kept[penalty[kept] + bound <= limit]
        # Of two states, one with less cash is of use only if it misses by less.
        kept = kept[np.argsort(-left[kept], kind="stable")]
        regret = penalty[kept] + multiplier * left[kept]
        kept = kept[regret < np.minimum.accumulate(np.append(np.inf, regret))[:-1]]
        if not kept.size:
            return
        left, penalty = left[kept], penalty[kept]
        trail.append(kept)
    for state in reversed(range(len(left))):
        rungs = []
        for stage in reversed(range(len(assets))):
            move, state = divmod(int(trail[stage][state]), len(trail[stage - 1]) if stage else 1)
            rungs.append(float(assets[stage].rungs[move]))
        yield rungs[::-1]
