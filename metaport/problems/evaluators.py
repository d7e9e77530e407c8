"""The compiled evaluator, and the plain NumPy one that is its reference."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np

from metaport.core.contracts.evaluator import Evaluator
from metaport.core.contracts.problem import Problem
from metaport.core.kernels.arrays import Floats, Indices
from metaport.core.kernels.calling import Call, last_calls, prepared
from metaport.core.kernels.compiling import inline, kernel
from metaport.core.loop.batch import Batch
from metaport.problems.wide import Wide, score_wide

# Beyond this share of the market, reading whole rows beats gathering the held assets' entries.
_DENSE_SHARE = 0.3
_NEVER_DENSE_BELOW = 24
_Pair: TypeAlias = tuple[Floats, Floats]


class NumpyEvaluator(Evaluator):
    """Asks the problem itself, in plain NumPy. Works for every problem."""

    def evaluate(self, problem: Problem, weights: Floats) -> tuple[Floats, Floats]:
        return problem.risk(weights), problem.expected_return(weights)


class CompiledEvaluator(Evaluator):
    """Sums over the held assets only, so a portfolio costs K² and not N²."""

    needs_covariance = True

    def evaluate(self, problem: Problem, weights: Floats) -> tuple[Floats, Floats]:
        return self.lockstep(problem)(Batch.from_dense(np.zeros(len(weights), np.uint32), weights))

    def lockstep(self, problem: Problem) -> Callable[[Batch], tuple[Floats, Floats]]:
        return _CompiledScoring(problem).score

    def _is_compiled_for(self, problem: Problem) -> bool:
        return True


class _CompiledScoring:
    def __init__(self, problem: Problem) -> None:
        covariance = np.ascontiguousarray(problem.covariance, dtype=float).view()
        covariance.flags.writeable = False  # Or Numba would compile for each kind.
        self._moments = covariance, np.array(problem.market.mean)
        self._scores, self._shape = (np.empty(0), np.empty(0)), (-1, -1)

    def score(self, portfolios: Batch) -> tuple[Floats, Floats]:
        if portfolios.assets.shape != self._shape:
            rows, width = self._shape = portfolios.assets.shape
            self._scores = np.empty(rows), np.empty(rows)
            if width < max(_NEVER_DENSE_BELOW, _DENSE_SHARE * len(self._moments[0])):
                self._score = prepared(_score, self._moments, self._scores)
            else:
                self._score = prepared(score_wide, self._wide, self._scores)
        self._score(portfolios)
        return self._scores

    def last_calls(self) -> list[Call] | None:
        return last_calls(self._score)

    @cached_property
    def _wide(self) -> Wide:
        return Wide.of(*self._moments)


@inline
def risk_and_return(
    count: int, assets: Indices, weights: Floats, covariance: Floats, mean: Floats
) -> tuple[float, float]:
    """Variance and expected return of the first `count` assets, from the lower triangle."""
    variance = gain = 0.0
    if count % 2:
        variance = 0.5 * weights[0] * weights[0] * covariance[assets[0], assets[0]]
        gain = weights[0] * mean[assets[0]]
    for pair in range(count // 2):  # Two assets at a time, so that their sums run side by side.
        place = np.uint32(count % 2 + 2 * pair)
        first, second = assets[place], assets[place + 1]
        first_weight, second_weight = weights[place], weights[place + 1]
        first_exposure = 0.5 * first_weight * covariance[first, first]
        second_exposure = 0.5 * second_weight * covariance[second, second]
        second_exposure += first_weight * covariance[second, first]
        for earlier in range(place):
            first_exposure += weights[earlier] * covariance[first, assets[earlier]]
            second_exposure += weights[earlier] * covariance[second, assets[earlier]]
        variance += first_weight * first_exposure + second_weight * second_exposure
        gain += first_weight * mean[first] + second_weight * mean[second]
    return 2.0 * variance, gain


@kernel
def _score(portfolios: Batch, moments: _Pair, scores: _Pair) -> None:
    _, counts, assets, weights = portfolios
    (covariance, mean), (risk, gain) = moments, scores
    for row in range(len(counts)):
        risk[row], gain[row] = risk_and_return(
            counts[row], assets[row], weights[row], covariance, mean
        )
