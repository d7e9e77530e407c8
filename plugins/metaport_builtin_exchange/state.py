"""What the search remembers: its chains, the best sets met, and what each run has learnt."""

from typing import NamedTuple

import numpy as np

from metaport.tuned import Batch, Block, Counts, Floats, Scores

# What a chain proposed. A transfer is free if the bounds would also allow its reverse.
NO_MOVE, TRANSFER, FREE_TRANSFER, RESIZE, EXCHANGE = range(5)
ACCEPTANCE, COOLING, EXCHANGE_SHARE = range(3)
_FIRST_STEP, _FIRST_TEMPERATURE = 0.05, 0.1
_PRICE_RANGE = (1e-4, 1e8)


class Points(NamedTuple):
    """Scored portfolios, the same number for each run.

    Attributes:
        cost, shortfall: The objective in two parts. For a return target they are the risk and
            the return that is lacking, and otherwise the objective and 0.
        keys: Equal where two portfolios hold the same assets.
    """

    portfolios: Batch
    objective: Floats
    cost: Floats
    shortfall: Floats
    keys: Counts

    @classmethod
    def empty(cls, n_runs: int, per_run: int, width: int) -> "Points":
        objective, cost = np.full((2, n_runs * per_run), np.inf)
        portfolios = Batch.empty(n_runs, per_run, width)
        return cls(portfolios, objective, cost, np.zeros(len(cost)), np.zeros(len(cost), np.int64))

    def best(self, n_runs: int, per_run: int) -> "Points":
        """A run that has too few repeats its best."""
        by_run = self.objective.reshape(n_runs, -1)
        rows = by_run.argsort(kind="stable")[:, :per_run] + by_run.shape[1] * np.c_[:n_runs]
        rows = np.where(np.isfinite(self.objective[rows]), rows, rows[:, :1]).ravel()
        return Points(self.portfolios.take(rows), *(field[rows] for field in self[1:]))


class Chains(NamedTuple):
    """Where each chain stands, the kind of its last move, and the asset that it let in."""

    points: Points
    moves: Counts
    joiners: Counts

    @classmethod
    def at(cls, points: Points) -> "Chains":
        moves, joiners = np.zeros((2, len(points.objective)), np.int64)
        return cls(points, moves, joiners)


class Experience(NamedTuple):
    """What each run has learnt.

    Attributes:
        temperature: In the units of the objective.
        step: The typical weight that a transfer moves.
        harm: For each asset, what letting it in has lately cost, from 0 to 3.
        target: The return to reach, or minus infinity.
        price: Of return that is lacking, in risk. It stays within `price_limits`.
        stage: The schedule's three figures, for all runs.
    """

    temperature: Floats
    step: Floats
    harm: Floats
    target: Floats
    price: Floats
    price_limits: Floats
    stage: Floats

    @classmethod
    def from_first(cls, block: Block, scores: Scores) -> "Experience":
        """First guesses of sizes, from the random starts. All of them adapt."""
        objective, risk, gain = (_size(part.reshape(len(block), -1)) for part in scores)
        is_priced = np.array([goal.kind == "target_return" for goal in block.goals])
        return cls(
            temperature=_FIRST_TEMPERATURE * np.where(is_priced, risk, objective),
            step=np.full(len(block), _FIRST_STEP),
            harm=np.zeros((len(block), block.problem.n_assets)),
            target=np.where(is_priced, [goal.value for goal in block.goals], -np.inf),
            price=risk / gain,
            price_limits=np.outer(risk / gain, _PRICE_RANGE),
            stage=np.ones(3),
        )


def _size(values: Floats) -> Floats:
    """Of the differences within each row. A tenth of the values stands in where there are none."""
    known = np.nan_to_num(values, posinf=0.0)  # `AskTell` may be told the objective alone.
    spread, level = known.std(axis=1), np.abs(known[:, 0])
    size = np.where(spread > 1e-9 * level, spread, 0.1 * level)
    return np.where(size > 0, size, 1.0)
