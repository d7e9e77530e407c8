"""Chang's tabu search."""

import math
from dataclasses import dataclass

import numpy as np

from metaport import Problem
from metaport.tuned import (
    Batch,
    Block,
    Counts,
    Flags,
    Floats,
    Indices,
    Lockstep,
    LockstepOptimizer,
    Scores,
    Streams,
    kernel,
    require_between,
    require_whole,
)
from metaport_chang.moves import write_back, write_neighbour
from metaport_chang.walk import Walk


@dataclass(frozen=True)
class TabuSearch(LockstepOptimizer):
    """Chang's tabu search."""

    default_repair = "chang"

    samples: int = 1000  # It starts from the best of this many random solutions.
    step: float = 0.1
    tenure: int = 7

    def __post_init__(self) -> None:
        require_whole("samples", self.samples, 1)
        require_whole("tenure", self.tenure, 0)
        require_between("step", self.step, 0, 1)

    def block_size(self, problem: Problem) -> int:
        return max(1, min(64, 50_000 // problem.k**2))

    def lockstep(self, block: Block) -> Lockstep:
        return TabuRuns(self, block)


class TabuRuns(Walk):
    """A run's rows are its moves: 2p lowers the asset at place p, and 2p + 1 raises it."""

    def __init__(self, parameters: TabuSearch, block: Block) -> None:
        super().__init__(block, parameters.samples)
        constraints = block.problem.constraints
        self.parameters = parameters
        self.steps = 0
        self.active = np.ones(len(block), dtype=bool)
        self.best = np.full(len(block), np.inf)
        # For each run, asset and direction, the first step at which that move is free again.
        self.free_from = np.zeros((len(block), constraints.n_assets, 2), dtype=np.int64)
        self.room = self.candidates = Batch.empty(
            len(block), 2 * constraints.most, constraints.most
        )

    def neighbours(self) -> Batch | None:
        self.active &= self.block.evaluations < self.block.budget
        rows = _list_moves(
            *self.room, self.active, float(self.parameters.step),
            self.block.problem.constraints.fewest, self.block.streams, *self.state,
        )  # fmt: skip
        if rows != len(self.candidates.runs):
            self.candidates = self.room.take(slice(rows))
        return self.candidates if rows else None

    def step(self, portfolios: Batch, scores: Scores) -> None:
        _take_best_moves(
            *portfolios[1:], scores.objective, self.active, self.best, self.free_from,
            self.steps, self.parameters.tenure, *self.state,
        )  # fmt: skip
        self.steps += 1


@kernel
def _list_moves(
    runs: Indices, new_counts: Counts, new_assets: Indices, new_shares: Floats,
    active: Flags, step: float, fewest: int, streams: Streams,
    counts: Counts, assets: Indices, shares: Floats, objective: Floats, floor: Floats,
) -> int:  # fmt: skip
    row = 0
    for run in range(len(active)):
        for move in range(2 * counts[run] if active[run] else 0):
            runs[row] = run
            new_counts[row] = write_neighbour(
                counts[run], assets[run], shares[run], move >> 1, 1.0 + step * (2 * (move & 1) - 1),
                new_assets[row], new_shares[row], floor, fewest, streams, run,
            )  # fmt: skip
            row += 1
    return row


@kernel
def _take_best_moves(
    new_counts: Counts, new_assets: Indices, weights: Floats, scores: Floats,
    active: Flags, best: Floats, free_from: Counts, now: int, tenure: int,
    counts: Counts, assets: Indices, shares: Floats, objective: Floats, floor: Floats,
) -> None:  # fmt: skip
    first_row = 0
    for run in range(len(active)):
        if not active[run]:
            continue
        best[run] = min(best[run], objective[run])
        chosen, lowest = -1, math.inf
        for move in range(2 * counts[run]):
            score = scores[first_row + move]
            is_free = free_from[run, assets[run, move >> 1], move & 1] <= now
            if score < lowest and (is_free or score < best[run]):
                chosen, lowest = move, score
        row, first_row = first_row + chosen, first_row + 2 * counts[run]
        active[run] = chosen >= 0
        if active[run]:
            free_from[run, assets[run, chosen >> 1], 1 - (chosen & 1)] = now + 1 + tenure
            objective[run], counts[run] = lowest, new_counts[row]
            write_back(counts[run], new_assets[row], weights[row], floor, assets[run], shares[run])
