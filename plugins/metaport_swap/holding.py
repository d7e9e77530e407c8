"""A set of assets with its weights, and the changes made to one."""

from typing import NamedTuple

import numpy as np

from metaport.tuned import Counts, Floats, Indices, QuadraticModel, inline

# The entries of `Holding.figures`. The weights minimise RISK_PRICE·variance − RETURN_PRICE·return.
SCORE, VARIANCE, RETURN, RISK_PRICE, RETURN_PRICE = range(5)
NOBODY = -1
UNPLACED = 4e-13


class Holding(NamedTuple):
    """The first `size[0]` of `assets`, with their weights."""

    size: Counts
    assets: Indices
    weights: Floats
    figures: Floats

    @classmethod
    def empty(cls, most: int) -> "Holding":
        return cls(np.zeros(1, np.int64), np.zeros(most, np.uint32), np.zeros(most), np.zeros(5))

    @classmethod
    def of(cls, assets: Counts, most: int) -> "Holding":
        """These assets, not weighed yet."""
        holding = cls.empty(most)
        holding.size[0], holding.assets[: len(assets)] = len(assets), assets
        return holding

    @property
    def members(self) -> Indices:
        return self.assets[: self.size[0]]

    @property
    def score(self) -> float:
        return float(self.figures[SCORE])

    def copy(self) -> "Holding":
        size, assets, weights, figures = self
        return Holding(size.copy(), assets.copy(), weights.copy(), figures.copy())


@inline
def copy_holding(source: Holding, target: Holding) -> None:
    target.size[0] = source.size[0]
    for place in range(source.size[0]):
        target.assets[place], target.weights[place] = source.assets[place], source.weights[place]
    for entry in range(len(source.figures)):
        target.figures[entry] = source.figures[entry]


@inline
def exchange(holding: Holding, place: int, joiner: int) -> None:
    """Put `joiner` at `place`. With NOBODY for one of them, add an asset or drop one."""
    last = holding.size[0] - 1
    if place == NOBODY:
        holding.assets[last + 1], holding.weights[last + 1] = joiner, 0.0
        holding.size[0] += 1
    elif joiner == NOBODY:
        holding.assets[place], holding.weights[place] = holding.assets[last], holding.weights[last]
        holding.size[0] -= 1
    else:
        holding.assets[place] = joiner


@inline
def rebalance(model: QuadraticModel, holding: Holding) -> bool:
    """Make the weights feasible, if the set allows it. Those at a bound stay there if they can."""
    assets, weights, unplaced = holding.assets, holding.weights, 1.0
    for place in range(holding.size[0]):
        asset = assets[place]
        weights[place] = min(max(weights[place], model.floor[asset]), model.cap[asset])
        unplaced -= weights[place]
    for attempt in range(2):
        for place in range(holding.size[0]):
            floor, cap = model.floor[assets[place]], model.cap[assets[place]]
            if abs(unplaced) > 1e-15 and (attempt or floor < weights[place] < cap):
                moved = min(max(weights[place] + unplaced, floor), cap)
                unplaced -= moved - weights[place]
                weights[place] = moved
    return bool(abs(unplaced) <= UNPLACED)
