"""What tabu search and annealing share: one solution a run, the best of many random ones."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metaport.tuned import (
    Batch,
    Block,
    Counts,
    Floats,
    Indices,
    LockstepOptimizer,
    Scores,
    Streams,
    inline,
    kernel,
    prepared,
    random_portfolios,
    require_between,
    require_whole,
)
from metaport_chang.moves import write_back, write_neighbour

_SAMPLES_A_STEP = 50


@dataclass(frozen=True)
class WalkParameters(LockstepOptimizer):
    default_repair = "chang"

    samples: int = 1000  # It starts from the best of this many random solutions.
    step: float = 0.1  # A move multiplies a weight by 1 − step or 1 + step.

    def __post_init__(self) -> None:
        require_whole("samples", self.samples, 1)
        require_between("step", self.step, 0, 1)


class Moves(NamedTuple):
    step: float
    fewest: int
    streams: Streams


class Solutions(NamedTuple):
    """Row r is the solution of run r. `floor` has one entry an asset."""

    counts: Counts
    assets: Indices
    shares: Floats
    objective: Floats
    floor: Floats


class Walk(ABC):
    def __init__(self, parameters: WalkParameters, block: Block) -> None:
        constraints = block.problem.constraints
        self.block = block
        self.samples_left = parameters.samples
        self.rules = Moves(float(parameters.step), constraints.fewest, block.streams)
        self.current = Batch.empty(len(block), 1, constraints.most)
        self.objective = np.full(len(block), np.inf)
        self.solutions = Solutions(*self.current[1:], self.objective, constraints.floor.copy())
        self._keep_best = prepared(_keep_best, self.solutions)

    def ask(self) -> Batch | None:
        if self.samples_left:
            return random_portfolios(self.block, min(self.samples_left, _SAMPLES_A_STEP))
        return self.neighbours()

    def tell(self, portfolios: Batch, scores: Scores) -> None:
        if self.samples_left:
            self._keep_best(portfolios, scores.objective)
            self.samples_left -= min(self.samples_left, _SAMPLES_A_STEP)
        else:
            self.step(portfolios, scores)

    @abstractmethod
    def neighbours(self) -> Batch | None:
        """The moves to score next."""

    @abstractmethod
    def step(self, portfolios: Batch, scores: Scores) -> None:
        """Decide which moves to take."""


@inline
def adopt(solutions: Solutions, run: int, portfolios: Batch, row: int, objective: float) -> None:
    """Make a repaired portfolio the solution of `run`."""
    count = solutions.counts[run] = portfolios.counts[row]
    solutions.objective[run] = objective
    write_back(
        count, portfolios.assets[row], portfolios.weights[row], solutions.floor,
        solutions.assets[run], solutions.shares[run],
    )  # fmt: skip


@inline
def write_move(
    solutions: Solutions, run: int, move: int, moves: Moves, candidates: Batch, row: int
) -> None:
    """Move 2p lowers the asset at place p, and 2p + 1 raises it."""
    candidates.counts[row] = write_neighbour(
        solutions.counts[run], solutions.assets[run], solutions.shares[run], move >> 1,
        1.0 + moves.step * (2 * (move & 1) - 1), candidates.assets[row], candidates.weights[row],
        solutions.floor, moves.fewest, moves.streams, run,
    )  # fmt: skip


@kernel
def _keep_best(portfolios: Batch, objective: Floats, solutions: Solutions) -> None:
    for row in range(len(objective)):
        if objective[row] < solutions.objective[portfolios.runs[row]]:
            adopt(solutions, portfolios.runs[row], portfolios, row, objective[row])
