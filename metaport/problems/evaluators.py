"""The compiled evaluator, and the plain NumPy one that is its reference."""

from collections.abc import Callable

import numpy as np

from metaport.core.arrays import Counts, Floats, Indices
from metaport.core.batch import Batch
from metaport.core.compiling import inline, kernel
from metaport.core.evaluator import Evaluator
from metaport.core.problem import Problem

# Beyond this share of the market, one matrix product beats gathering the held assets' entries.
_DENSE_SHARE = 0.3
_NEVER_DENSE_BELOW = 24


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


class _CompiledScoring:
    def __init__(self, problem: Problem) -> None:
        self._covariance = np.asarray(problem.covariance)
        self._mean = problem.market.mean
        self._dense_from = max(_NEVER_DENSE_BELOW, int(_DENSE_SHARE * problem.n_assets))
        self._assets = np.empty(problem.n_assets, dtype=np.uint32)
        self._weights = np.empty(problem.n_assets)
        self._risk = self._gain = np.empty(0)

    def score(self, portfolios: Batch) -> tuple[Floats, Floats]:
        _, counts, assets, weights = portfolios
        if len(counts) != len(self._risk):
            self._risk, self._gain = np.empty((2, len(counts)))
        if assets.shape[1] < self._dense_from:
            _score(counts, assets, weights, self._covariance, self._mean, self._risk, self._gain)
            return self._risk, self._gain
        # Near K=N many weights are often 0, so only the rows that really are dense go to BLAS.
        dense, dense_rows = np.empty((len(counts), len(self._mean))), np.empty_like(counts)
        n_dense = _score_or_scatter(
            counts, assets, weights, self._covariance, self._mean, self._risk, self._gain,
            self._dense_from, self._assets, self._weights, dense, dense_rows,
        )  # fmt: skip
        if n_dense:
            dense, dense_rows = dense[:n_dense], dense_rows[:n_dense]
            self._risk[dense_rows] = np.einsum("ij,ij->i", dense @ self._covariance, dense)
            self._gain[dense_rows] = dense @ self._mean
        return self._risk, self._gain


@inline
def risk_and_return(
    count: int, assets: Indices, weights: Floats, covariance: Floats, mean: Floats
) -> tuple[float, float]:
    """Variance and expected return of the first `count` assets, from the lower triangle."""
    variance = gain = 0.0
    for place in range(count):
        asset, weight = assets[place], weights[place]
        exposure = 0.5 * weight * covariance[asset, asset]
        for earlier in range(place):
            exposure += weights[earlier] * covariance[asset, assets[earlier]]
        variance += weight * exposure
        gain += weight * mean[asset]
    return 2.0 * variance, gain


@kernel
def _score(
    counts: Counts, assets: Indices, weights: Floats, covariance: Floats, mean: Floats,
    risk: Floats, gain: Floats,
) -> None:  # fmt: skip
    for row in range(len(counts)):
        risk[row], gain[row] = risk_and_return(
            counts[row], assets[row], weights[row], covariance, mean
        )


@kernel
def _score_or_scatter(
    counts: Counts, assets: Indices, weights: Floats, covariance: Floats, mean: Floats,
    risk: Floats, gain: Floats, dense_from: int, held_assets: Indices, held_weights: Floats,
    dense: Floats, dense_rows: Counts,
) -> int:  # fmt: skip
    n_dense = 0
    for row in range(len(counts)):
        count = 0
        for place in range(counts[row]):
            count += weights[row, place] != 0.0
        if count < dense_from:
            filled = np.uint32(0)
            for place in range(counts[row]):
                held_assets[filled], held_weights[filled] = assets[row, place], weights[row, place]
                filled = np.uint32(filled + (weights[row, place] != 0.0))
            risk[row], gain[row] = risk_and_return(
                count, held_assets, held_weights, covariance, mean
            )
            continue
        for asset in range(dense.shape[1]):
            dense[n_dense, asset] = 0.0
        for place in range(counts[row]):
            dense[n_dense, assets[row, place]] = weights[row, place]
        dense_rows[n_dense] = row
        n_dense += 1
    return n_dense
