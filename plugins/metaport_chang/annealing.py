"""Chang's simulated annealing."""

import math
from dataclasses import dataclass

import numpy as np

from metaport.tuned import (
    Batch,
    Block,
    Floats,
    Lockstep,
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


class AnnealingRuns(Walk):
    def __init__(self, parameters: Annealing, block: Block) -> None:
        super().__init__(parameters, block)
        constraints = block.problem.constraints
        self.parameters = parameters
        self.moves = 0
        self.moves_a_level = parameters.moves_per_asset * constraints.n_assets
        self.temperature = np.zeros(len(block))
        self.candidates = Batch.empty(len(block), 1, constraints.most)
        self._move = prepared(_move_at_random, self.solutions, self.rules, self.candidates)
        self._accept = prepared(_accept, self.solutions, self.temperature, block.streams)

    def neighbours(self) -> Batch:
        if self.moves == 0:
            self.temperature[:] = self.parameters.heat * np.abs(self.objective)
        elif self.moves % self.moves_a_level == 0:
            self.temperature *= self.parameters.cooling
        self.moves += 1
        self._move()
        return self.candidates

    def step(self, portfolios: Batch, scores: Scores) -> None:
        self._accept(portfolios, scores.objective)


@kernel
def _move_at_random(solutions: Solutions, moves: Moves, candidates: Batch) -> None:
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
