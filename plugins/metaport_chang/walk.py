"""What tabu search and annealing share: one solution a run, the best of many random ones."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from metaport.tuned import (
    Batch,
    Block,
    Counts,
    Floats,
    Indices,
    Scores,
    kernel,
    random_portfolios,
)
from metaport_chang.moves import write_back

_SAMPLES_A_STEP = 50


class Walk(ABC):
    """Row r of `current` is the solution of run r."""

    def __init__(self, block: Block, samples: int) -> None:
        constraints = block.problem.constraints
        self.block = block
        self.samples_left = samples
        self.current = Batch.empty(len(block), 1, constraints.most)
        self.objective = np.full(len(block), np.inf)
        self.state: Any = (*self.current[1:], self.objective, constraints.floor.copy())

    def ask(self) -> Batch | None:
        if self.samples_left:
            return random_portfolios(self.block, min(self.samples_left, _SAMPLES_A_STEP))
        return self.neighbours()

    def tell(self, portfolios: Batch, scores: Scores) -> None:
        if self.samples_left:
            _keep_best(*portfolios, scores.objective, *self.state)
            self.samples_left -= min(self.samples_left, _SAMPLES_A_STEP)
        else:
            self.step(portfolios, scores)

    @abstractmethod
    def neighbours(self) -> Batch | None:
        """The moves to score next."""

    @abstractmethod
    def step(self, portfolios: Batch, scores: Scores) -> None:
        """Decide which moves to take."""


@kernel
def _keep_best(
    runs: Indices, new_counts: Counts, new_assets: Indices, weights: Floats, scores: Floats,
    counts: Counts, assets: Indices, shares: Floats, objective: Floats, floor: Floats,
) -> None:  # fmt: skip
    for row in range(len(runs)):
        run = runs[row]
        if scores[row] < objective[run]:
            objective[run], counts[run] = scores[row], new_counts[row]
            write_back(counts[run], new_assets[row], weights[row], floor, assets[run], shares[run])
