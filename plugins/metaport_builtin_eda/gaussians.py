"""The distribution of the weights: one independent Gaussian an asset, as in UMDAc."""

import math

import numpy as np

from metaport.tuned import Batch, Counts, Floats, Indices, Streams, kernel, random_gaussian

_FEWEST_HOLDERS = 2


class Gaussians:
    """The mean and deviation of each asset's weight, given that it is held."""

    def __init__(self, n_assets: int, k: int) -> None:
        self.mean = np.full(n_assets, 1 / k)
        self.deviation = np.full(n_assets, 1 / k)

    def fit(self, portfolios: Batch) -> None:
        """An asset with too few holders to show a deviation keeps the Gaussian that it had."""
        _fit(*portfolios[1:], self.mean, self.deviation, np.zeros((3, len(self.mean))))

    def draw(self, candidates: Batch, streams: Streams) -> None:
        """Give a weight to each asset that `candidates` list."""
        _draw(*candidates[1:], self.mean, self.deviation, streams)


@kernel
def _fit(
    counts: Counts, assets: Indices, weights: Floats, mean: Floats, deviation: Floats,
    zeros: Floats,
) -> None:  # fmt: skip
    holders, totals, squares = zeros[0], zeros[1], zeros[2]
    for row in range(len(counts)):
        for place in range(counts[row]):
            holders[assets[row, place]] += 1.0
            totals[assets[row, place]] += weights[row, place]
    for asset in range(len(mean)):
        if holders[asset] >= _FEWEST_HOLDERS:
            mean[asset] = totals[asset] / holders[asset]
    for row in range(len(counts)):
        for place in range(counts[row]):
            squares[assets[row, place]] += np.square(weights[row, place] - mean[assets[row, place]])
    for asset in range(len(mean)):
        if holders[asset] >= _FEWEST_HOLDERS:
            deviation[asset] = math.sqrt(squares[asset] / (holders[asset] - 1.0))


@kernel
def _draw(
    counts: Counts, assets: Indices, weights: Floats, mean: Floats, deviation: Floats,
    streams: Streams,
) -> None:  # fmt: skip
    for row in range(len(counts)):
        for place in range(counts[row]):
            asset = assets[row, place]
            weight = mean[asset] + deviation[asset] * random_gaussian(streams, 0)
            # A negative weight would undo the choice of its asset.
            weights[row, place] = abs(weight)
