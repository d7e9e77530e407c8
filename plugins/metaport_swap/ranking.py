"""Ranks every exchange of one asset by an estimate of its effect, in K·N work.

The estimate takes the leaver out, gives the joiner its best weight, and lets the free assets
(those strictly inside their bounds) make up the difference in their present proportions.

Convexity also bounds each effect from below by its linear part. An exchange that cannot gain even
so is left out, and a portfolio with no exchange left is optimal.
"""

import math
from typing import NamedTuple

import numpy as np

from metaport.tuned import TARGET_RETURN, Counts, Flags, Floats, QuadraticModel, inline, kernel
from metaport_swap.holding import NOBODY, RETURN, RETURN_PRICE, RISK_PRICE, UNPLACED, Holding
from metaport_swap.mandate.terms import KINK, OWNED, Terms, take_note_of, would_fit

_NOISE = 1e-12
HOPELESS = 1e300  # An exchange that does not fit. An infinite effect would claim an optimum.


class Shortlist(NamedTuple):
    """The most promising exchanges, best first, and scratch space with one entry an asset."""

    effects: Floats
    places: Counts
    joiners: Counts
    variances: Floats
    gradient: Floats
    free_exposure: Floats
    costs: Floats
    estimates: Floats
    free: Floats  # By place: how much of the weight can make up for an exchange.
    barred: Floats  # Infinite for an asset that may not join, and otherwise 0.

    @classmethod
    def of(cls, model: QuadraticModel, length: int) -> "Shortlist":
        places, joiners = np.zeros((2, length), dtype=np.int64)
        by_asset = np.zeros((6, len(model.mean)))
        return cls(np.zeros(length), places, joiners, model.covariance.diagonal().copy(), *by_asset)

    @property
    def is_empty(self) -> bool:
        """Whether no exchange could gain, so that the portfolio last ranked is optimal."""
        return bool(self.effects[0] == math.inf)


@inline
def _owned(terms: Terms | None, asset: int) -> float:
    if terms is None:
        return 0.0
    return float(terms.rules.by_asset[asset, OWNED])


@inline
def _take_gradients(
    terms: Terms | None, model: QuadraticModel, holding: Holding, shortlist: Shortlist
) -> None:
    for asset in range(len(model.mean)):
        shortlist.gradient[asset] = -holding.figures[RETURN_PRICE] * model.mean[asset]
        shortlist.free_exposure[asset] = 0.0
    for place in range(holding.size[0]):
        member, weight = holding.assets[place], holding.weights[place]
        is_free = weight < model.cap[member] and weight != _owned(terms, member)
        row, free = model.covariance[member], weight - model.floor[member] if is_free else 0.0
        shortlist.free[place] = free
        pull = 2.0 * holding.figures[RISK_PRICE] * holding.weights[place]
        for asset in range(len(row)):
            shortlist.gradient[asset] += pull * row[asset]
            shortlist.free_exposure[asset] += free * row[asset]


@inline
def _take_costs(model: QuadraticModel, holding: Holding, shortlist: Shortlist) -> float:
    """Each asset's least linear cost when held, net of the price of capital. Returns the noise."""
    lowest, highest = math.inf, -math.inf
    for place in range(holding.size[0]):
        asset = holding.assets[place]
        highest = max(highest, shortlist.gradient[asset])
        if holding.weights[place] < model.cap[asset]:
            lowest = min(lowest, shortlist.gradient[asset])
    price = min(lowest, highest)
    for asset in range(len(model.mean)):
        net = shortlist.gradient[asset] - price
        shortlist.costs[asset] = min(net * model.floor[asset], net * model.cap[asset])
    return _NOISE * abs(price)


@inline
def _take_prices(
    terms: Terms | None, model: QuadraticModel, holding: Holding, shortlist: Shortlist
) -> tuple[float, float]:
    """Fill in the costs. Returns their noise, and the price of keeping a holding.

    Under a mandate the gradient becomes net of the prices that the last weighing found.
    """
    if terms is None:
        return _take_costs(model, holding, shortlist), 0.0
    price, levels, gradient = terms.kept_price[0], terms.face.levels, shortlist.gradient
    for asset in range(len(gradient)):
        net = gradient[asset] - levels[terms.rules.group_of[asset]]
        floor, cap, own = model.floor[asset], model.cap[asset], terms.rules.by_asset[asset]
        shortlist.costs[asset] = min(
            net * floor - price * min(floor, own[OWNED]),
            net * own[KINK] - price * min(own[KINK], own[OWNED]),
            net * cap - price * min(cap, own[OWNED]),
        )
        gradient[asset] = net - price * min(own[OWNED] / max(floor, 1e-300), 1.0)
    for place in range(holding.size[0]):
        asset = holding.assets[place]
        owned = _owned(terms, asset)
        if holding.weights[place] > owned:  # It moves as a buyer does.
            gradient[asset] += price * min(owned / max(model.floor[asset], 1e-300), 1.0)
    return _NOISE * abs(levels[-1]), price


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
def _target_charge(
    model: QuadraticModel, holding: Holding, shortlist: Shortlist, place: int,
    goals: Floats, run: int,
) -> None:  # fmt: skip
    """Correct the estimates where the weights have too little room to trade return for risk.

    The gradient prices return at one slope. With rigid weights a surplus over the target cannot be
    spent at that price, and a shortfall cannot be made good.
    """
    movable = spread = 0.0
    for other in range(holding.size[0]):
        asset = holding.assets[other]
        movable += model.cap[asset] - model.floor[asset]
        spread = max(spread, abs(model.mean[asset] - holding.figures[RETURN]))
    freed, leaver_mean = holding.weights[place], model.mean[holding.assets[place]]
    surplus = holding.figures[RETURN] - goals[run, 1]
    prohibitive = 1e6 * goals[run, 2] / goals[run, 3]
    for joiner in range(len(model.mean)):
        after = surplus + freed * (model.mean[joiner] - leaver_mean)
        reach = 0.5 * movable * max(spread, abs(model.mean[joiner] - holding.figures[RETURN]))
        shortlist.estimates[joiner] += holding.figures[RETURN_PRICE] * max(after - reach, 0.0)
        shortlist.estimates[joiner] += prohibitive * max(-after - reach, 0.0)


@inline
def _estimate(model: QuadraticModel, holding: Holding, shortlist: Shortlist, place: int) -> float:
    """Fill in the effect of each joiner at `place`. Returns the effect of no joiner at all."""
    leaver = holding.assets[max(place, 0)]
    freed = 0.0 if place == NOBODY else holding.weights[place]
    own = 0.0 if place == NOBODY else shortlist.free[place]
    row, exposure, gradient = model.covariance[leaver], shortlist.free_exposure, shortlist.gradient
    # The buffer: the free assets other than the leaver, as a portfolio that sums to 1.
    slack = headroom = level = variance = 0.0
    highest_floor, lowest_cap = 1.0 + UNPLACED, 1.0 - UNPLACED  # Of a joiner that fits at all.
    for other in range(holding.size[0]):
        asset, free = holding.assets[other], shortlist.free[other]
        if other != place:
            highest_floor -= model.floor[asset]
            lowest_cap -= model.cap[asset]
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
        effect = leaving + weight * (tilt + weight * bend) + shortlist.barred[joiner]
        fits = (model.floor[joiner] <= highest_floor) & (model.cap[joiner] >= lowest_cap)
        shortlist.estimates[joiner] = effect if fits else HOPELESS + shortlist.barred[joiner]
    return float(leaving)


@kernel
def rank_exchanges(
    terms: Terms | None, model: QuadraticModel, holding: Holding, held: Flags, sizes: Counts,
    goals: Floats, run: int, shortlist: Shortlist, length: int,
) -> None:  # fmt: skip
    """Fill the first `length` of the shortlist. Unused entries have an infinite effect."""
    size, fewest, most = holding.size[0], sizes[0], sizes[1]
    take_note_of(terms, holding)
    _take_gradients(terms, model, holding, shortlist)
    (noise, kept_price), cheapest = _take_prices(terms, model, holding, shortlist), math.inf
    for rank in range(length):
        shortlist.effects[rank] = math.inf
    for place in range(size):
        shortlist.barred[holding.assets[place]] = math.inf
    for asset in range(len(held)):
        cheapest = min(cheapest, shortlist.costs[asset] + shortlist.barred[asset])
    for place in range(NOBODY if size < most else 0, size):
        if place != NOBODY and held[holding.assets[place]]:
            continue
        saved = -noise + (0.0 if place == NOBODY else shortlist.costs[holding.assets[place]])
        may_drop = place != NOBODY and size > fewest and saved > 0.0
        if may_drop or cheapest < saved:
            leaving = _estimate(model, holding, shortlist, place)
            if goals[run, 0] == TARGET_RETURN and place != NOBODY:
                _target_charge(model, holding, shortlist, place, goals, run)
            owned = 0.0 if place == NOBODY else _owned(terms, holding.assets[place])
            forgone = kept_price * owned * (holding.weights[place] > owned)
            for joiner in range(NOBODY if may_drop else 0, len(held)):
                if joiner == NOBODY or shortlist.costs[joiner] < saved:
                    effect = leaving if joiner == NOBODY else shortlist.estimates[joiner]
                    effect += forgone
                    is_listed = effect < shortlist.effects[length - 1]
                    if is_listed and not would_fit(terms, holding, place, joiner):
                        effect = HOPELESS
                    _offer(shortlist, length, effect, place, joiner)
    for place in range(size):
        shortlist.barred[holding.assets[place]] = 0.0
