"""Chang's simulated annealing."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from metaport.tuned import (
    Batch,
    Block,
    Counts,
    Floats,
    Indices,
    Lockstep,
    LockstepOptimizer,
    Scores,
    Streams,
    inline,
    kernel,
    random_below,
    random_unit,
    require_between,
    require_whole,
)
from metaport_chang.moves import write_back, write_neighbour
from metaport_chang.walk import Walk


@dataclass(frozen=True)
class Annealing(LockstepOptimizer):
    """Chang's simulated annealing."""

    default_repair = "chang"

    samples: int = 1000  # It starts from the best of this many random solutions.
    step: float = 0.1
    heat: float = 0.1  # T₀ = heat·|starting objective|
    cooling: float = 0.95
    moves_per_asset: int = 2  # Moves at each temperature, for each asset in the market.

    def __post_init__(self) -> None:
        require_whole("samples", self.samples, 1)
        require_whole("moves_per_asset", self.moves_per_asset, 1)
        require_between("step", self.step, 0, 1)
        require_between("heat", self.heat, 0, 1e6)
        require_between("cooling", self.cooling, 0, 1)

    def lockstep(self, block: Block) -> Lockstep:
        return AnnealingRuns(self, block)


class AnnealingRuns(Walk):
    def __init__(self, parameters: Annealing, block: Block) -> None:
        super().__init__(block, parameters.samples)
        constraints = block.problem.constraints
        self.parameters = parameters
        self.moves = 0
        self.moves_a_level = parameters.moves_per_asset * constraints.n_assets
        self.temperature = np.zeros(len(block))
        self.candidates = Batch.empty(len(block), 1, constraints.most)
        self._moving: Any = (
            *self.candidates[1:], float(parameters.step), constraints.fewest, block.streams,
            *self.state,
        )  # fmt: skip

    def neighbours(self) -> Batch:
        if self.moves == 0:
            self.temperature[:] = self.parameters.heat * np.abs(self.objective)
        elif self.moves % self.moves_a_level == 0:
            self.temperature *= self.parameters.cooling
        self.moves += 1
        _move_at_random(*self._moving)
        return self.candidates

    def step(self, portfolios: Batch, scores: Scores) -> None:
        _accept(*portfolios, scores.objective, self.temperature, self.block.streams, *self.state)


@kernel
def _move_at_random(
    new_counts: Counts, new_assets: Indices, new_shares: Floats,
    step: float, fewest: int, streams: Streams,
    counts: Counts, assets: Indices, shares: Floats, objective: Floats, floor: Floats,
) -> None:  # fmt: skip
    for run in range(len(counts)):
        move = random_below(streams, run, 2 * counts[run])
        new_counts[run] = write_neighbour(
            counts[run], assets[run], shares[run], move >> 1, 1.0 + step * (2 * (move & 1) - 1),
            new_assets[run], new_shares[run], floor, fewest, streams, run,
        )  # fmt: skip


@inline
def is_accepted(worsening: float, temperature: float, streams: Streams, run: int) -> bool:
    """With probability exp(−Δ/T). Past Δ = 40T that is below the resolution of a draw."""
    if worsening <= 0.0 or worsening > 40.0 * temperature:
        return worsening <= 0.0
    return random_unit(streams, run) < math.exp(-worsening / temperature)


@kernel
def _accept(
    runs: Indices, new_counts: Counts, new_assets: Indices, weights: Floats, scores: Floats,
    temperature: Floats, streams: Streams,
    counts: Counts, assets: Indices, shares: Floats, objective: Floats, floor: Floats,
) -> None:  # fmt: skip
    for run in range(len(runs)):
        if is_accepted(scores[run] - objective[run], temperature[run], streams, run):
            objective[run], counts[run] = scores[run], new_counts[run]
            write_back(counts[run], new_assets[run], weights[run], floor, assets[run], shares[run])
