"""PBIL-CCPS: PBIL learns which assets to select, and PBILc their weights. Section III-A."""

import math
from dataclasses import dataclass

import numpy as np

from metaport import InputError, Problem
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
from metaport_pbil import model, population, sampling


@dataclass(frozen=True)
class Pbil(LockstepOptimizer):
    """PBIL-CCPS (Xu, Zhang, Liu and Huang): learns a distribution over assets and weights."""

    default_repair = "two-step"
    has_routine = True

    population: int = 20  # POP
    learning_rate: float = 0.1  # LR
    negative_learning_rate: float = 0.075  # NEG_LR
    mutation_probability: float = 0.02  # PM
    mutation_shift: float = 0.05  # MUT
    first_weight_rate: float = 0.05  # PLR in the first generation
    last_weight_rate: float = 0.4  # PLR in the last
    best_share: float = 0.5  # M / POP
    elite_share: float = 0.25  # R / POP
    clip_mean: bool = True  # To [0, 1], after equation 14.

    def __post_init__(self) -> None:
        require_whole("population", self.population, 2)
        for name, value in vars(self).items():
            if name not in ("population", "clip_mean"):
                require_between(name, value, 0, 1)
        if self.best_share == 0:
            raise InputError("best_share must be above 0: σ is learnt from that share.")

    def block_size(self, problem: Problem) -> int:
        # A generation of every run should fit in the processor's second-level cache.
        return max(1, min(64, 30_000 // (self.population * problem.k)))

    def lockstep(self, block: Block) -> Lockstep:
        return PbilRuns(self, block)


def _members(share: float, population: int) -> int:
    return max(1, round(share * population)) if share else 0


class PbilRuns:
    """The probabilistic model and the elite of each run."""

    def __init__(self, parameters: Pbil, block: Block) -> None:
        constraints, size = block.problem.constraints, parameters.population
        self.parameters, self.block = parameters, block
        self.progress = np.zeros(2, np.int64)
        # Step 1.
        self.probability = np.full((len(block), constraints.n_assets), 0.5)
        self.mean = np.tile((constraints.floor + constraints.cap) / 2, (len(block), 1))
        self.deviation = np.zeros_like(self.mean)
        self.elite = Batch.empty(len(block), 1, constraints.most)
        self.elite_objective = np.full(len(block), np.inf)
        self.candidates = Batch.empty(len(block), size, constraints.n_assets)
        self.ranking = np.zeros((len(block), size), dtype=np.int64)
        self.scratch = np.zeros((model.SCRATCH_ROWS, constraints.n_assets))
        rates = model.Rates(
            learning=float(parameters.learning_rate),
            negative_learning=float(parameters.negative_learning_rate),
            mutation_chance=float(parameters.mutation_probability),
            mutation_shift=float(parameters.mutation_shift),
            first_weight=float(parameters.first_weight_rate),
            last_weight=float(parameters.last_weight_rate),
            n_best=_members(parameters.best_share, size),
            clips_mean=bool(parameters.clip_mean),
        )
        replaced = _members(parameters.elite_share, size)
        self._rank = prepared(
            population.rank_with_elitism, self.elite, self.elite_objective, replaced, self.ranking
        )
        vectors = model.Model(self.probability, self.mean, self.deviation)
        self._update = prepared(
            model.update, self.elite, self.ranking, vectors, rates, self.progress, block.streams,
            self.scratch,
        )  # fmt: skip
        usual = sampling.Usual.empty(constraints.n_assets)
        self._sample = prepared(
            sampling.sample, vectors, usual, block.streams, self.scratch[0],
            constraints.fewest == constraints.n_assets, self.candidates,
        )  # fmt: skip

    def ask(self) -> Batch:
        if self.progress[model.GENERATION] == 0:
            return random_portfolios(self.block, self.parameters.population)
        self._sample()
        return self.candidates

    def tell(self, portfolios: Batch, scores: Scores) -> None:
        size = self.parameters.population
        if self.progress[model.GENERATION] == 0:
            weights = portfolios.to_dense(self.mean.shape[1]).reshape(len(self.block), size, -1)
            self.deviation[:] = model.initial_deviation(weights, self.mean)
        self.progress[model.LAST_UPDATE] = math.ceil(self.block.budget / size) - 2
        self._rank(portfolios, scores.objective)
        self._update(portfolios)

    def routine(self) -> Routine:
        return Routine([self._sample], [self._rank, self._update])
