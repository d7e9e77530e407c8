"""Cura's particle swarm. One particle moves a step, so each sees the swarm's newest best."""

import math
from dataclasses import dataclass

import numpy as np

from metaport import Problem
from metaport.tuned import (
    Batch,
    Block,
    Lockstep,
    LockstepOptimizer,
    Scores,
    random_portfolios,
    require_between,
    require_whole,
)
from metaport_cura.flight import move, settle

_BLOCK_BYTES = 100_000_000


@dataclass(frozen=True)
class ParticleSwarm(LockstepOptimizer):
    """Cura's particle swarm, with a binary selection beside the weights."""

    default_repair = "cura"

    population: int | None = None  # 20·√N
    pull: float = 2.0  # ω₁ and ω₂ are uniform on [0, pull].
    offset: float = 0.06  # z = round(sigmoid(z + vz) − offset)

    def __post_init__(self) -> None:
        if self.population is not None:
            require_whole("population", self.population, 1)
        require_between("pull", self.pull, 0, 100)
        require_between("offset", self.offset, -0.49, 0.49)

    def swarm_size(self, n_assets: int) -> int:
        return self.population or round(20 * math.sqrt(n_assets))

    def block_size(self, problem: Problem) -> int:
        particle_bytes = 16 * problem.n_assets + 24 * problem.k
        run_bytes = self.swarm_size(problem.n_assets) * particle_bytes
        return max(1, min(64, _BLOCK_BYTES // run_bytes))

    def lockstep(self, block: Block) -> Lockstep:
        return SwarmRuns(self, block)


class SwarmRuns:
    """Particle p of run r is row p·runs + r, so that one step reads neighbouring rows."""

    def __init__(self, parameters: ParticleSwarm, block: Block) -> None:
        n_assets, most = block.problem.n_assets, block.problem.constraints.most
        self.block = block
        self.size = parameters.swarm_size(n_assets)
        self.steps = 0
        particles = self.size * len(block)
        self.positions = Batch.empty(1, particles, most)
        self.own_best = Batch.empty(1, particles, most)
        self.own_best_objective = np.full(particles, np.inf)
        self.leader = np.arange(len(block))  # For each run, the row whose own best is g.
        self.selection_velocity, self.weight_velocity = np.zeros((2, particles, n_assets))
        self.candidates = Batch.empty(len(block), 1, n_assets)
        self._swarm = (*self.positions[1:], *self.own_best[1:], self.leader)
        self._flight = (
            *self.candidates[1:],
            *self._swarm,
            self.selection_velocity,
            self.weight_velocity,
            float(parameters.pull),
            math.log((0.5 + parameters.offset) / (0.5 - parameters.offset)),
            block.streams,
            np.full((3, n_assets), -1.0),
        )

    def _first_row(self) -> int:
        return self.steps % self.size * len(self.leader)

    def ask(self) -> Batch:
        if self.steps < self.size:
            return random_portfolios(self.block, 1)
        move(self._first_row(), *self._flight)
        return self.candidates

    def tell(self, portfolios: Batch, scores: Scores) -> None:
        settle(
            self._first_row(), *portfolios[1:], scores.objective,
            *self._swarm, self.own_best_objective,
        )  # fmt: skip
        self.steps += 1
