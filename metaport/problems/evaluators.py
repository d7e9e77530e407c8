"""The compiled evaluator, and the plain NumPy one that is its reference."""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np

from metaport.core.contracts.evaluator import Evaluator
from metaport.core.contracts.problem import Problem
from metaport.core.kernels.arrays import Counts, Floats, Indices
from metaport.core.kernels.compiling import inline, kernel
from metaport.core.loop.batch import Batch

# Beyond this share of the market, one matrix product beats gathering the held assets' entries.
_DENSE_SHARE = 0.3
_NEVER_DENSE_BELOW = 24
_PANEL_WIDTH = 56
_LARGEST_COPY = 1000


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
        # Copies are writable, and Numba takes longer to recognise a read-only array at each call.
        copy = True if problem.n_assets <= _LARGEST_COPY else None
        self._moments = np.array(problem.covariance, copy=copy), np.array(problem.market.mean)
        self._dense_from = max(_NEVER_DENSE_BELOW, int(_DENSE_SHARE * problem.n_assets))
        self._held = np.empty(problem.n_assets + 1, np.uint32), np.empty(problem.n_assets + 1)
        self._scores = np.empty(0), np.empty(0)

    def score(self, portfolios: Batch) -> tuple[Floats, Floats]:
        _, counts, assets, weights = portfolios
        if len(counts) != len(self._scores[0]):
            self._scores = np.empty(len(counts)), np.empty(len(counts))
        if assets.shape[1] < self._dense_from:
            _score(counts, assets, weights, *self._moments, *self._scores)
            return self._scores
        # Near K=N many weights are often 0, so only the rows that really are dense go to BLAS.
        mean = self._moments[1]
        dense, dense_rows = np.empty((len(counts), len(mean))), np.empty_like(counts)
        n_dense = _score_or_scatter(
            portfolios, self._moments, self._scores, self._dense_from, self._held, dense, dense_rows
        )
        if n_dense:
            dense, dense_rows = dense[:n_dense], dense_rows[:n_dense]
            exposure = np.empty_like(dense)
            for columns, panel in self._panels:
                np.matmul(dense[:, : columns.stop], panel, out=exposure[:, columns])
            self._scores[0][dense_rows] = np.vecdot(exposure, dense)
            self._scores[1][dense_rows] = dense @ mean
        return self._scores

    @cached_property
    def _panels(self) -> list[tuple[slice, Floats]]:
        """The covariance folded onto its upper triangle, in strips that leave out the zeros."""
        covariance = self._moments[0]
        folded = np.triu(covariance) + np.triu(covariance, 1)
        edges = np.linspace(0, len(folded), max(1, len(folded) // _PANEL_WIDTH) + 1).astype(int)
        return [(slice(a, b), folded[:b, a:b].copy()) for a, b in pairwise(edges.tolist())]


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
    portfolios: Batch, moments: tuple[Floats, Floats], scores: tuple[Floats, Floats],
    dense_from: int, held: tuple[Indices, Floats], dense: Floats, dense_rows: Counts,
) -> int:  # fmt: skip
    _, counts, assets, weights = portfolios
    (covariance, mean), (risk, gain), (held_assets, held_weights) = moments, scores, held
    n_dense = 0
    for row in range(len(counts)):
        count = in_order = 0
        for place in range(counts[row]):
            count += weights[row, place] != 0.0
            in_order += assets[row, place] == place
        if count < dense_from:
            filled = np.uint32(0)
            for place in range(counts[row]):
                held_assets[filled], held_weights[filled] = assets[row, place], weights[row, place]
                filled = np.uint32(filled + (weights[row, place] != 0.0))
            risk[row], gain[row] = risk_and_return(
                count, held_assets, held_weights, covariance, mean
            )
            continue
        if in_order == dense.shape[1]:
            for asset in range(dense.shape[1]):
                dense[n_dense, asset] = weights[row, asset]
        else:
            for asset in range(dense.shape[1]):
                dense[n_dense, asset] = 0.0
            for place in range(counts[row]):
                dense[n_dense, assets[row, place]] = weights[row, place]
        dense_rows[n_dense] = row
        n_dense += 1
    return n_dense
