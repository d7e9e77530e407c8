"""The lower bound that every proof rests on. The search only chooses where to evaluate it.

Write the covariance as M + D, with D diagonal. `split.certified` makes sure that M + shift·11ᵀ is
positive semidefinite. So for any point v and any portfolio w, whose weights sum to 1,

    wᵀMw ≥ 2·vᵀMw − vᵀMv − shift·(1 − Σv)².

Each limit, low ≤ a·w ≤ high, gives 0 ≥ min(y·low, y·high) − y·a·w for any price y. Add these up,
and each asset is left alone with D's term and a linear one, whose least value is plain to see.
Cost and turnover count min(wᵢ, current weight), which is linear on either side of that weight.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from metaport.tuned import Counts, Floats, inline, kernel

States: TypeAlias = NDArray[np.int8]

FREE, IN, OUT = range(3)  # What a node has decided about an asset.
COUNT, CAPITAL, RETURN = range(3)  # The limits.
LOW, HIGH = range(2)
_EPSILON = 2.0**-52
# A portfolio may miss its limits by this much and still count as feasible.
_FEASIBLE = 4e-13


class Kinks(NamedTuple):
    """Limit r also has on_kept[r]·min(wᵢ, owned[j]), for the asset i that is `assets[j]`."""

    assets: Counts
    owned: Floats
    on_kept: Floats


class Model(NamedTuple):
    """The objective is risk_price·wᵀCw − reward·return.

    Limit r applies to Σ on_weight[r, i]·wᵢ + Σ on_holding[r, i] over the held assets. No
    coefficient is above 1 in size, and no entry (i, j) of C, M or D is above scaleᵢ·scaleⱼ.
    """

    covariance: Floats
    diagonal: Floats
    shift: float
    scales: Floats
    risk_price: float
    floor: Floats
    cap: Floats
    on_weight: Floats
    on_holding: Floats
    kinks: Kinks | None


class Quotes(NamedTuple):
    """For each asset: holding it at a weight x costs risk_price·Dᵢ·x² − gain·x + fee.

    Only the least costs allow for a kink.
    """

    gains: Floats
    fees: Floats
    least_costs: Floats


@inline
def _least_cost(bend: float, gain: float, floor: float, cap: float) -> float:
    """The minimum of bend·x² − gain·x from floor to cap. It is at an end if bend ≤ 0."""
    best = min(max(gain / max(2.0 * bend, 1e-300), floor), cap)
    at_an_end = min((bend * floor - gain) * floor, (bend * cap - gain) * cap)
    return min((bend * best - gain) * best, at_an_end)


@inline
def price_of_keeping(kinks: Kinks, reward: float, prices: Floats) -> float:
    price = reward * kinks.on_kept[RETURN]
    for limit in range(len(prices)):
        price += prices[limit] * kinks.on_kept[limit]
    return float(price)


@inline
def _allow_for_kinks(
    kinks: Kinks | None, model: Model, reward: float, prices: Floats, quotes: Quotes,
    margins: tuple[float, float],
) -> None:  # fmt: skip
    """The least cost of an asset that is owned is the lesser of its two sides'."""
    if kinks is None:
        return
    price = price_of_keeping(kinks, reward, prices)
    for place in range(len(kinks.assets)):
        asset, owned = kinks.assets[place], kinks.owned[place]
        floor, cap = model.floor[asset], model.cap[asset]
        bend, gain = _bend_and_gain(model, quotes, asset, margins)
        below = _least_cost(bend, gain + price, floor, min(owned, cap))
        above = _least_cost(bend, gain, max(owned, floor), cap) - price * owned
        least = above if owned < floor else below if owned > cap else min(below, above)
        quotes.least_costs[asset] = quotes.fees[asset] + least


@inline
def _bend_and_gain(
    model: Model, quotes: Quotes, asset: int, margins: tuple[float, float]
) -> tuple[float, float]:
    """The gain is raised by the most that rounding could have taken from it."""
    (rounding, spread), scale = margins, model.scales[asset]
    gain = quotes.gains[asset] + rounding * model.risk_price * scale * (scale + spread)
    return model.risk_price * model.diagonal[asset], gain


@kernel
def lower_bound(
    model: Model, choices: States, limits: Floats, reward: float, point: Floats, prices: Floats,
    quotes: Quotes,
) -> float:  # fmt: skip
    """No portfolio within `choices` and `limits` has a lower objective. Fills in `quotes`.

    This holds for any `point` and any `prices`. Deciding a free asset against the sign of its
    least cost raises the bound by the size of that cost.
    """
    gains, fees, least_costs = quotes
    n_assets, risk_price = len(point), model.risk_price
    # No sum here errs by more than this share of the size of its terms.
    rounding = 4.0 * (n_assets + len(prices) + 8) * _EPSILON
    for asset in range(n_assets):
        gains[asset], fees[asset] = 2.0 * risk_price * model.diagonal[asset] * point[asset], 0.0
    for other in range(n_assets):
        if point[other] != 0.0:
            pull, row = 2.0 * risk_price * point[other], model.covariance[other]
            for asset in range(n_assets):
                gains[asset] -= pull * row[asset]

    bound = total = length = spread = 0.0
    for asset in range(n_assets):  # So far the gains are −2·risk_price·Mv.
        bound += 0.5 * gains[asset] * point[asset]
        total, length = total + point[asset], length + abs(point[asset])
        spread += model.scales[asset] * abs(point[asset])
    missing = abs(1.0 - total) + _FEASIBLE + rounding * (1.0 + length)
    bound -= risk_price * model.shift * missing**2
    size = abs(reward) + risk_price * (spread**2 + model.shift * missing**2)

    for limit in range(len(prices)):
        price = prices[limit]
        term = min(price * limits[limit, LOW], price * limits[limit, HIGH])
        bound += term - _FEASIBLE * abs(price)
        size += abs(term) + abs(price)
        paid = price + reward * (limit == RETURN)
        for asset in range(n_assets if paid != 0.0 or price != 0.0 else 0):
            gains[asset] += paid * model.on_weight[limit, asset]
            fees[asset] -= price * model.on_holding[limit, asset]

    for asset in range(n_assets):
        bend, gain = _bend_and_gain(model, quotes, asset, (rounding, spread))
        least_costs[asset] = fees[asset] + _least_cost(
            bend, gain, model.floor[asset], model.cap[asset]
        )
    _allow_for_kinks(model.kinks, model, reward, prices, quotes, (rounding, spread))
    for asset in range(n_assets):
        cost = least_costs[asset]
        is_taken = (choices[asset] == IN) | ((choices[asset] == FREE) & (cost < 0.0))
        bound, size = bound + cost * is_taken, size + abs(cost) * is_taken
    return bound - rounding * size
