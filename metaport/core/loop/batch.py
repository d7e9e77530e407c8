"""Candidates, portfolios and scores as they pass between the steps of the loop."""

from typing import NamedTuple

import numpy as np

from metaport.core.kernels.arrays import Counts, Floats, Indices
from metaport.core.kernels.compiling import inline, kernel


class Batch(NamedTuple):
    """Sparse rows, each the candidate or portfolio of one run.

    Attributes:
        runs: For each row, the position in the block of the run it belongs to.
        counts: For each row, how many of its entries are in use.
        assets: For each row, distinct assets.
        weights: For each row, the weights of those assets.
    """

    runs: Indices
    counts: Counts
    assets: Indices
    weights: Floats

    @classmethod
    def empty(cls, n_runs: int, rows_per_run: int, width: int) -> "Batch":
        """Room for `rows_per_run` neighbouring rows for each run, of up to `width` assets."""
        rows = n_runs * rows_per_run
        return cls(
            np.repeat(np.arange(n_runs, dtype=np.uint32), rows_per_run),
            np.zeros(rows, dtype=np.int64),
            np.zeros((rows, width), dtype=np.uint32),
            np.zeros((rows, width)),
        )

    @classmethod
    def from_dense(cls, runs: Indices, weights: Floats) -> "Batch":
        """List the non-zero entries of `weights`, which has one column an asset."""
        counts = np.empty(len(weights), dtype=np.int64)
        batch = cls(runs, counts, np.empty(weights.shape, np.uint32), np.empty(weights.shape))
        gather(np.require(weights, np.float64, ["C", "W"]), counts, batch.assets, batch.weights)
        return batch

    def to_dense(self, n_assets: int) -> Floats:
        """A new array with one column an asset."""
        dense = np.zeros((len(self.counts), n_assets))
        _scatter(self.counts, self.assets, self.weights, dense)
        return dense

    def take(self, rows: slice | Counts) -> "Batch":
        """The chosen rows, as a batch of their own."""
        return Batch(self.runs[rows], self.counts[rows], self.assets[rows], self.weights[rows])


class Scores(NamedTuple):
    """One score a row. A row beyond its run's budget has an infinite objective."""

    objective: Floats
    risk: Floats
    expected_return: Floats


class Scored(NamedTuple):
    """What a plain optimizer is told: its candidates after repair, in order, with their scores.

    Attributes:
        weights: The feasible portfolios, one row a candidate and one column an asset.
        objective: One number a row. Lower is better.
        risk: The risk of each row.
        expected_return: The expected return of each row.
    """

    weights: Floats
    objective: Floats
    risk: Floats
    expected_return: Floats


class InvalidCandidateError(Exception):
    """A repair met a NaN, an infinity or an unknown asset. The loop names the optimizer."""


@inline
def is_in_order(count: int, assets: Indices) -> bool:
    """Whether each asset's place is its number. Such a row needs no look-ups, and vectorises."""
    differences = np.uint32(0)
    for place in range(count):
        differences = np.uint32(differences | (assets[place] ^ np.uint32(place)))
    return bool(differences == 0)


@inline
def copy_portfolio(source: Batch, row: int, target: Batch, target_row: int) -> None:
    target.counts[target_row] = source.counts[row]
    for place in range(source.counts[row]):
        target.assets[target_row, place] = source.assets[row, place]
        target.weights[target_row, place] = source.weights[row, place]


@kernel
def gather(dense: Floats, counts: Counts, assets: Indices, weights: Floats) -> None:
    for row in range(len(dense)):
        count = np.uint32(0)
        for asset in range(dense.shape[1]):
            assets[row, count] = asset
            weights[row, count] = dense[row, asset]
            count = np.uint32(count + (dense[row, asset] != 0.0))
        counts[row] = count


@kernel
def _scatter(counts: Counts, assets: Indices, weights: Floats, dense: Floats) -> None:
    for row in range(len(dense)):
        for place in range(counts[row]):
            dense[row, assets[row, place]] = weights[row, place]
