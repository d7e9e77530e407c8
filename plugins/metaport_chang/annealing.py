"""Chang's simulated annealing."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metaport.tuned import (
    Batch,
    Block,
    Counts,
    Floats,
    Lockstep,
    Routine,
    Scores,
    Streams,
    inline,
    kernel,
    prepared,
    random_below,
    random_unit,
    require_between,
    require_whole,
)
from metaport_chang.walk import Moves, Solutions, Walk, WalkParameters, adopt, write_move


@dataclass(frozen=True)
class Annealing(WalkParameters):
    """Chang's simulated annealing."""

    has_routine = True

    heat: float = 0.1  # T₀ = heat·|starting objective|
    cooling: float = 0.95
    moves_per_asset: int = 2  # Moves at each temperature, for each asset in the market.

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("moves_per_asset", self.moves_per_asset, 1)
        require_between("heat", self.heat, 0, 1e6)
        require_between("cooling", self.cooling, 0, 1)

    def lockstep(self, block: Block) -> Lockstep:
        return AnnealingRuns(self, block)


class Schedule(NamedTuple):
    temperature: Floats
    moves_left: Counts  # At this temperature. One entry, for all the runs.
    moves_a_level: int
    cooling: float


class AnnealingRuns(Walk):
    def __init__(self, parameters: Annealing, block: Block) -> None:
        super().__init__(parameters, block)
        constraints = block.problem.constraints
        self.parameters, self.is_heated = parameters, False
        self.temperature = np.zeros(len(block))
        self.candidates = Batch.empty(len(block), 1, constraints.most)
        level = parameters.moves_per_asset * constraints.n_assets
        schedule = Schedule(self.temperature, np.array([level]), level, float(parameters.cooling))
        self._move = prepared(
            _move_at_random, self.solutions, self.rules, schedule, self.candidates
        )
        self._accept = prepared(_accept, self.solutions, self.temperature, block.streams)

    def neighbours(self) -> Batch:
        if not self.is_heated:
            self.temperature[:] = self.parameters.heat * np.abs(self.objective)
            self.is_heated = True
        self._move()
        return self.candidates

    def step(self, portfolios: Batch, scores: Scores) -> None:
        self._accept(portfolios, scores.objective)

    def routine(self) -> Routine:
        return Routine([self._move], [self._accept])


@inline
def _cool_if_due(schedule: Schedule) -> None:
    if schedule.moves_left[0] == 0:
        schedule.moves_left[0] = schedule.moves_a_level
        for run in range(len(schedule.temperature)):
            schedule.temperature[run] *= schedule.cooling
    schedule.moves_left[0] -= 1


@kernel
def _move_at_random(
    solutions: Solutions, moves: Moves, schedule: Schedule, candidates: Batch
) -> None:
    _cool_if_due(schedule)
    for run in range(len(solutions.counts)):
        move = random_below(moves.streams, run, 2 * solutions.counts[run])
        write_move(solutions, run, move, moves, candidates, run)


@inline
def is_accepted(worsening: float, temperature: float, streams: Streams, run: int) -> bool:
    """With probability exp(−Δ/T). Past Δ = 40T that is below the resolution of a draw."""
    if worsening <= 0.0 or worsening > 40.0 * temperature:
        return worsening <= 0.0
    return random_unit(streams, run) < math.exp(-worsening / temperature)


@kernel
def _accept(
    portfolios: Batch,
    objective: Floats,
    solutions: Solutions,
    temperature: Floats,
    streams: Streams,
) -> None:
    for run in range(len(objective)):
        if is_accepted(objective[run] - solutions.objective[run], temperature[run], streams, run):
            adopt(solutions, run, portfolios, run, objective[run])
