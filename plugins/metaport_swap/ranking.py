"""Ranks every exchange of one asset by an estimate of its effect, in K·N work.

The estimate takes the leaver out, gives the joiner its best weight, and lets the free assets
(those strictly inside their bounds) make up the difference in their present proportions.
"""

import math
from typing import NamedTuple

import numpy as np

from metaport.tuned import Counts, Flags, Floats, QuadraticModel, inline, kernel
from metaport_swap.holding import NOBODY, RETURN_PRICE, RISK_PRICE, Holding


class Shortlist(NamedTuple):
    """The most promising exchanges, best first, and scratch space with one entry an asset."""

    effects: Floats
    places: Counts
    joiners: Counts
    variances: Floats
    gradient: Floats
    free_exposure: Floats
    estimates: Floats
    barred: Floats  # Infinite for an asset that may not join, and otherwise 0.

    @classmethod
    def of(cls, model: QuadraticModel, length: int) -> "Shortlist":
        places, joiners = np.zeros((2, length), dtype=np.int64)
        by_asset = np.zeros((4, len(model.mean)))
        return cls(np.zeros(length), places, joiners, model.covariance.diagonal().copy(), *by_asset)


@inline
def _free_weight(model: QuadraticModel, holding: Holding, place: int) -> float:
    asset, weight = holding.assets[place], holding.weights[place]
    return float(weight - model.floor[asset]) if weight < model.cap[asset] else 0.0


@inline
def _take_gradients(model: QuadraticModel, holding: Holding, shortlist: Shortlist) -> None:
    for asset in range(len(model.mean)):
        shortlist.gradient[asset] = -holding.figures[RETURN_PRICE] * model.mean[asset]
        shortlist.free_exposure[asset] = 0.0
    for place in range(holding.size[0]):
        row, free = model.covariance[holding.assets[place]], _free_weight(model, holding, place)
        pull = 2.0 * holding.figures[RISK_PRICE] * holding.weights[place]
        for asset in range(len(row)):
            shortlist.gradient[asset] += pull * row[asset]
            shortlist.free_exposure[asset] += free * row[asset]


@inline
def _offer(shortlist: Shortlist, length: int, effect: float, place: int, joiner: int) -> None:
    rank = length - 1
    if effect < shortlist.effects[rank]:
        while rank > 0 and effect < shortlist.effects[rank - 1]:
            shortlist.effects[rank] = shortlist.effects[rank - 1]
            shortlist.places[rank] = shortlist.places[rank - 1]
            shortlist.joiners[rank] = shortlist.joiners[rank - 1]
            rank -= 1
        shortlist.effects[rank], shortlist.places[rank] = effect, place
        shortlist.joiners[rank] = joiner


@inline
def _estimate(model: QuadraticModel, holding: Holding, shortlist: Shortlist, place: int) -> float:
    """Fill in the effect of each joiner at `place`. Returns the effect of no joiner at all."""
    leaver = holding.assets[max(place, 0)]
    freed = 0.0 if place == NOBODY else holding.weights[place]
    own = 0.0 if place == NOBODY else _free_weight(model, holding, place)
    row, exposure, gradient = model.covariance[leaver], shortlist.free_exposure, shortlist.gradient
    # The buffer: the free assets other than the leaver, as a portfolio that sums to 1.
    slack = headroom = level = variance = 0.0
    for other in range(holding.size[0]):
        asset, free = holding.assets[other], _free_weight(model, holding, other)
        if other != place and free > 0.0:
            slack, level = slack + free, level + free * gradient[asset]
            headroom += model.cap[asset] - holding.weights[other]
            variance += free * (exposure[asset] - own * row[asset])
    scale = 1.0 / slack if slack > 1e-9 else 0.0
    level = level * scale if scale else gradient[leaver]
    variance *= scale * scale
    price, leaver_exposure = (
        holding.figures[RISK_PRICE],
        scale * (exposure[leaver] - own * row[leaver]),
    )
    leaving = freed * (
        level - gradient[leaver] + price * freed * (row[leaver] - 2.0 * leaver_exposure + variance)
    )
    for joiner in range(len(row)):
        joiner_exposure = scale * (exposure[joiner] - own * row[joiner])
        bend = price * (shortlist.variances[joiner] - 2.0 * joiner_exposure + variance)
        overlap = row[joiner] - joiner_exposure - leaver_exposure + variance
        tilt = gradient[joiner] - level - 2.0 * price * freed * overlap
        weight = min(max(-0.5 * tilt / max(bend, 1e-280), freed - headroom), freed + slack)
        weight = min(max(weight, model.floor[joiner]), model.cap[joiner])
        shortlist.estimates[joiner] = (
            leaving + weight * (tilt + weight * bend) + shortlist.barred[joiner]
        )
    return float(leaving)


@kernel
def rank_exchanges(
    model: QuadraticModel, holding: Holding, held: Flags, fewest: int,
    shortlist: Shortlist, length: int,
) -> None:  # fmt: skip
    """Fill the first `length` of the shortlist. Unused entries have an infinite effect."""
    size = holding.size[0]
    _take_gradients(model, holding, shortlist)
    for rank in range(length):
        shortlist.effects[rank] = math.inf
    for place in range(size):
        shortlist.barred[holding.assets[place]] = math.inf
    for place in range(NOBODY if size < len(holding.assets) else 0, size):
        if place != NOBODY and held[holding.assets[place]]:
            continue
        leaving = _estimate(model, holding, shortlist, place)
        for joiner in range(NOBODY if place != NOBODY and size > fewest else 0, len(held)):
            effect = leaving if joiner == NOBODY else shortlist.estimates[joiner]
            _offer(shortlist, length, effect, place, joiner)
    for place in range(size):
        shortlist.barred[holding.assets[place]] = 0.0
