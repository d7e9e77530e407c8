"""Hides the kinks from the relaxation, by showing it one side of each at a time.

Below its current weight an asset's kept part grows with its weight. Above, it is fixed, like a
count. A whole asset changes side only by way of the kink, which is a bound of both. For the others
the side is that of the best lot. Each step takes None where there are no kinks.
"""

from typing import Any, NamedTuple

import numpy as np

from metaport.tuned import Counts, Floats, inline
from metaport_builtin_branch.bound import RETURN, Kinks, Model, Quotes, price_of_keeping
from metaport_builtin_branch.nodes import AT_CAP, AT_FLOOR, INSIDE, PART, Node

NO_KINK = -1
TURN: Any = np.int64(AT_CAP + 1)  # A change to the inside of the other side.


class Sides(NamedTuple):
    """`model` has the bounds and limits of each asset's present side.

    `kink_of` gives the kink of each asset that has two sides. `price` has the price of keeping.
    """

    model: Model
    kinks: Kinks
    kink_of: Counts
    least_lots: Floats
    price: Floats

    @classmethod
    def of(cls, model: Model, least_lots: Floats) -> "Sides | None":
        if (kinks := model.kinks) is None:
            return None
        has_two = (model.floor[kinks.assets] < kinks.owned) & (
            kinks.owned < model.cap[kinks.assets]
        )
        kink_of = np.full(len(model.floor), NO_KINK)
        kink_of[kinks.assets[has_two]] = np.flatnonzero(has_two)
        seen = model._replace(
            floor=model.floor.copy(),
            cap=model.cap.copy(),
            on_weight=model.on_weight.copy(),
            on_holding=model.on_holding.copy(),
        )
        return cls(seen, kinks, kink_of, least_lots.copy(), np.zeros(1))


@inline
def as_seen(sides: Sides | None, model: Model) -> Model:
    if sides is None:
        return model
    return sides.model


@inline
def choose_sides(
    sides: Sides | None, model: Model, node: Node, reward: float, quotes: Quotes, least_lots: Floats
) -> None:
    """Bring `sides.model`, the quotes and the least lots to each asset's side."""
    if sides is None:
        return
    seen, kinks = sides.model, sides.kinks
    price = sides.price[0] = price_of_keeping(kinks, reward, node.prices)
    for kink in range(len(kinks.assets)):
        asset, owned = kinks.assets[kink], kinks.owned[kink]
        is_buying = node.is_buying[kink] != 0
        if sides.kink_of[asset] == NO_KINK:
            is_buying = owned <= model.floor[asset]
        elif node.segments[asset] <= PART:
            bend = max(model.risk_price * model.diagonal[asset], 0.0)
            is_buying = quotes.fees[asset] - price * owned > bend * owned * owned
        elif node.segments[asset] == INSIDE and abs(node.point[asset] - owned) > 1e-9:
            is_buying = node.point[asset] > owned
        node.is_buying[kink] = is_buying
        seen.floor[asset] = max(model.floor[asset], owned * is_buying)
        seen.cap[asset] = model.cap[asset] if is_buying else min(model.cap[asset], owned)
        least = sides.least_lots[asset]
        least_lots[asset] = max(least, owned) if is_buying else min(least, seen.cap[asset])
        on_weight, on_holding = (0.0, owned) if is_buying else (1.0, 0.0)
        quotes.gains[asset] += price * on_weight
        quotes.fees[asset] -= price * on_holding
        for limit in range(len(node.prices)):
            on_kept = kinks.on_kept[limit]
            seen.on_weight[limit, asset] = model.on_weight[limit, asset] + on_kept * on_weight
            seen.on_holding[limit, asset] = model.on_holding[limit, asset] + on_kept * on_holding


@inline
def worth_of_staying(
    sides: Sides | None, node: Node, asset: int, price_moves: Floats
) -> tuple[float, float]:
    """The pressure that an asset at a bound can bear, and its move. Only a kink gives way."""
    if sides is None:
        return np.inf, 0.0
    kink = sides.kink_of[asset]
    if kink == NO_KINK or (node.segments[asset] == AT_FLOOR) != (node.is_buying[kink] != 0):
        return np.inf, 0.0
    return sides.price[0], price_of_keeping(sides.kinks, 0.0, price_moves)


@inline
def turn(sides: Sides | None, node: Node, asset: int) -> None:
    if sides is not None:
        node.is_buying[sides.kink_of[asset]] = not node.is_buying[sides.kink_of[asset]]
        node.segments[asset] = INSIDE


@inline
def is_return_kinked(sides: Sides | None) -> bool:
    """A ceiling on such a return is not convex, so the relaxation does without it."""
    if sides is None:
        return False
    return bool(sides.kinks.on_kept[RETURN] > 0.0)
