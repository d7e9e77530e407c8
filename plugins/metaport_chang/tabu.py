"""Chang's tabu search."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metaport import Problem
from metaport.tuned import (
    Batch,
    Block,
    Counts,
    Flags,
    Floats,
    Lockstep,
    Routine,
    Scores,
    kernel,
    prepared,
    require_whole,
)
from metaport_chang.walk import Moves, Solutions, Walk, WalkParameters, adopt, write_move


@dataclass(frozen=True)
class TabuSearch(WalkParameters):
    """Chang's tabu search."""

    has_routine = True

    tenure: int = 7

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("tenure", self.tenure, 0)

    def block_size(self, problem: Problem) -> int:
        return max(1, min(64, 50_000 // problem.k**2))

    def lockstep(self, block: Block) -> Lockstep:
        return TabuRuns(self, block)


class Memory(NamedTuple):
    """By run. `free_from` has, by asset and direction, the first step at which a move is free."""

    active: Flags
    best: Floats
    free_from: Counts
    steps: Counts  # One entry, for all the runs.
    tenure: int


class TabuRuns(Walk):
    """A run's rows are its moves: 2p lowers the asset at place p, and 2p + 1 raises it."""

    def __init__(self, parameters: TabuSearch, block: Block) -> None:
        super().__init__(parameters, block)
        constraints = block.problem.constraints
        self.parameters = parameters
        self.active = np.ones(len(block), dtype=bool)
        self.best = np.full(len(block), np.inf)
        self.free_from = np.zeros((len(block), constraints.n_assets, 2), dtype=np.int64)
        self.room = self.candidates = Batch.empty(
            len(block), 2 * constraints.most, constraints.most
        )
        memory = Memory(
            self.active, self.best, self.free_from, np.zeros(1, np.int64), parameters.tenure
        )
        self._list_moves = prepared(_list_moves, self.solutions, self.rules, self.active, self.room)
        self._take_best_moves = prepared(_take_best_moves, self.solutions, memory)

    def neighbours(self) -> Batch | None:
        self.active &= self.block.evaluations < self.block.budget
        rows = self._list_moves()
        if rows != len(self.candidates.runs):
            self.candidates = self.room.take(slice(rows))
        return self.candidates if rows else None

    def step(self, portfolios: Batch, scores: Scores) -> None:
        self._has_same_rows = self._take_best_moves(portfolios, scores.objective)

    def routine(self) -> Routine | None:
        is_any_spent = (self.active & (self.block.evaluations >= self.block.budget)).any()
        if is_any_spent or not self._has_same_rows:
            return None
        return Routine([self._list_moves], [self._take_best_moves])


@kernel
def _list_moves(solutions: Solutions, moves: Moves, active: Flags, room: Batch) -> int:
    row = 0
    for run in range(len(active)):
        for move in range(2 * solutions.counts[run] if active[run] else 0):
            room.runs[row] = run
            write_move(solutions, run, move, moves, room, row)
            row += 1
    return row


@kernel
def _take_best_moves(
    portfolios: Batch, scores: Floats, solutions: Solutions, memory: Memory
) -> bool:
    """Returns whether each run will have as many moves again."""
    counts, assets, _, objective, _ = solutions
    active, best, free_from, steps, tenure = memory
    now = steps[0]
    steps[0] += 1
    first_row, has_same_rows = 0, True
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
        has_same_rows &= chosen >= 0 and portfolios.counts[row] == counts[run]
        if active[run]:
            free_from[run, assets[run, chosen >> 1], 1 - (chosen & 1)] = now + 1 + tenure
            adopt(solutions, run, portfolios, row, lowest)
    return has_same_rows
