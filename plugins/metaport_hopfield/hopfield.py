"""The schedule around the network: a population, and a gain that rises in stages."""

from dataclasses import dataclass

import numpy as np

from metaport import Problem
from metaport.tuned import (
    Batch,
    Block,
    Lockstep,
    LockstepOptimizer,
    QuadraticModel,
    Scores,
    prepared,
    random_portfolios,
    require_between,
    require_whole,
)
from metaport_hopfield.network import propose


@dataclass(frozen=True)
class Hopfield(LockstepOptimizer):
    """Fernández and Gómez's Hopfield network, pruned down to k neurons."""

    default_repair = "chang"
    looks_inside = True
    needs_covariance = True
    goal_kinds = frozenset({"risk_weight"})
    honours = frozenset({"held", "per_asset_bounds"})

    population: int = 40
    stages: int = 20
    candidates_per_asset: int = 2  # Candidates in a stage, for each asset in the market.
    gain: float = 10.0  # β starts at |gain / best objective|.
    cooling: float = 0.95  # β is divided by this after each stage.

    def __post_init__(self) -> None:
        for name in ("population", "stages", "candidates_per_asset"):
            require_whole(name, getattr(self, name), 1)
        require_between("gain", self.gain, 0, 1e6)
        require_between("cooling", self.cooling, 0.01, 1)

    def block_size(self, problem: Problem) -> int:
        return 8  # The network is nearly all the work, and several blocks can share cores.

    def lockstep(self, block: Block) -> Lockstep:
        return HopfieldRuns(self, block)


class HopfieldRuns:
    def __init__(self, parameters: Hopfield, block: Block) -> None:
        n_assets = block.problem.n_assets
        self.parameters, self.block = parameters, block
        self.proposed = 0
        self.stage_length = parameters.candidates_per_asset * n_assets
        self.members = np.empty((len(block), 0, n_assets))
        self.fitness = np.empty((len(block), 0))
        self.gain = np.zeros(len(block))
        self.candidates = Batch.empty(len(block), 1, n_assets)
        problem, rules = block.problem, block.problem.constraints
        model = QuadraticModel(
            np.asarray(problem.covariance), problem.market.mean, rules.floor, rules.cap
        )
        self._propose = prepared(
            propose, block.risk_weights, model, rules.held, rules.k, block.streams,
            np.zeros((2, n_assets)), self.candidates,
        )  # fmt: skip

    def ask(self) -> Batch | None:
        if not self.fitness.size:
            return random_portfolios(self.block, self.parameters.population)
        if self.proposed == self.parameters.stages * self.stage_length:
            return None
        if self.proposed and self.proposed % self.stage_length == 0:
            self.gain /= self.parameters.cooling
        self.proposed += 1
        self._propose(self.members, self.gain)
        return self.candidates

    def tell(self, portfolios: Batch, scores: Scores) -> None:
        n_runs, _, n_assets = self.members.shape
        weights = portfolios.to_dense(n_assets)
        if self.fitness.size:
            worst = np.arange(n_runs), self.fitness.argmax(axis=1)
            self.members[worst], self.fitness[worst] = weights, scores.objective
        else:
            self.members = weights.reshape(n_runs, -1, n_assets)
            self.fitness = scores.objective.reshape(n_runs, -1).copy()
            self.gain = self.parameters.gain / np.maximum(abs(self.fitness.min(axis=1)), 1e-100)
