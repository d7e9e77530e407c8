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
    Routine,
    Scores,
    prepared,
    random_portfolios,
    require_between,
    require_whole,
)
from metaport_cura.flight import UNSELECTED, Flight, Swarm, move, move_weights, settle

_BLOCK_BYTES = 160_000_000


@dataclass(frozen=True)
class ParticleSwarm(LockstepOptimizer):
    """Cura's particle swarm, with a binary selection beside the weights."""

    default_repair = "cura"
    has_routine = True

    population: int | None = None  # 20·√N
    pull: float = 2.0  # ω₁ and ω₂ are uniform on [0, pull].
    offset: float = 0.06  # z = round(sigmoid(z + vz) − offset)
    deselect: bool = True  # Where x + vx is negative the asset leaves. Otherwise x stays.

    def __post_init__(self) -> None:
        if self.population is not None:
            require_whole("population", self.population, 1)
        require_between("pull", self.pull, 0, 100)
        require_between("offset", self.offset, 0, 0.2)

    def swarm_size(self, n_assets: int) -> int:
        return self.population or round(20 * math.sqrt(n_assets))

    def block_size(self, problem: Problem) -> int:
        particle_bytes = 20 * problem.n_assets + 24 * problem.k
        run_bytes = self.swarm_size(problem.n_assets) * particle_bytes
        return max(1, min(64, _BLOCK_BYTES // run_bytes))

    def lockstep(self, block: Block) -> Lockstep:
        return SwarmRuns(self, block)


class SwarmRuns:
    """Particle p of run r is row p·runs + r, so that one step reads neighbouring rows."""

    def __init__(self, parameters: ParticleSwarm, block: Block) -> None:
        n_assets, most = block.problem.n_assets, block.problem.constraints.most
        self.block = block
        size = parameters.swarm_size(n_assets)
        particles = size * len(block)
        by_particle = np.arange(particles).reshape(-1, size).T.ravel()
        self.positions = random_portfolios(block, size).take(by_particle)
        self.own_best = Batch.empty(1, particles, most)
        self.own_best_objective = np.full(particles, np.inf)
        self.leader = np.arange(len(block))
        selects_all = block.problem.constraints.fewest == n_assets
        # An asset's two velocities share a cache line, unless only vx is in use.
        velocities = np.zeros((particles, n_assets, 1 if selects_all else 2))
        self.selection_velocity, self.weight_velocity = velocities[:, :, 0], velocities[:, :, -1]
        self.candidates = Batch.empty(len(block), 1, n_assets)
        swarm = Swarm(
            self.positions,
            self.own_best,
            self.own_best_objective,
            self.leader,
            np.zeros(1, np.int64),
        )
        flight = Flight(
            selection_velocity=self.selection_velocity,
            weight_velocity=self.weight_velocity,
            eager_counts=np.zeros(particles, dtype=np.int64),
            eager=np.zeros((particles, n_assets), dtype=np.uint32),
            pull=float(parameters.pull),
            threshold=math.log((0.5 + parameters.offset) / (0.5 - parameters.offset)),
            deselects=bool(parameters.deselect),
            streams=block.streams,
        )
        self._settle = prepared(settle, swarm, selects_all)
        if selects_all:
            self.positions.weights[:] = self.positions.to_dense(n_assets)
            self.positions.assets[:] = self.own_best.assets[:] = np.arange(n_assets)
            self.candidates.counts[:], self.candidates.assets[:] = n_assets, np.arange(n_assets)
            self._move = prepared(move_weights, swarm, flight, self.candidates)
        else:
            views = np.full((n_assets, 4), UNSELECTED)
            self._move = prepared(move, swarm, flight, views, self.candidates)

    def ask(self) -> Batch:
        self._move()
        return self.candidates

    def tell(self, portfolios: Batch, scores: Scores) -> None:
        self._settle(portfolios, scores.objective)

    def routine(self) -> Routine:
        return Routine([self._move], [self._settle])
