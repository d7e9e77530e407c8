"""The lower bound that every proof rests on. The search only chooses where to evaluate it.

Write the covariance as M + D, with D diagonal. `split.certified` makes sure that M + shift·11ᵀ is
positive semidefinite. So for any point v and any portfolio w, whose weights sum to 1,

    wᵀMw ≥ 2·vᵀMw − vᵀMv − shift·(1 − Σv)².

Each limit, low ≤ a·w ≤ high, gives 0 ≥ min(y·low, y·high) − y·a·w for any price y. Add these up,
and each asset is left alone with D's term and a linear one, whose least value is plain to see.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from metaport.tuned import Floats, inline, kernel

States: TypeAlias = NDArray[np.int8]

FREE, IN, OUT = range(3)  # What a node has decided about an asset.
COUNT, CAPITAL, RETURN = range(3)  # The limits.
LOW, HIGH = range(2)
_EPSILON = 2.0**-52
# A portfolio may miss its limits by this much and still count as feasible.
_FEASIBLE = 4e-13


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


class Quotes(NamedTuple):
    """For each asset: holding it at a weight x costs risk_price·Dᵢ·x² − gain·x + fee."""

    gains: Floats
    fees: Floats
    least_costs: Floats


@inline
def _least_cost(bend: float, gain: float, floor: float, cap: float) -> float:
    """The minimum of bend·x² − gain·x from floor to cap. It is at an end if bend ≤ 0."""
    best = min(max(gain / max(2.0 * bend, 1e-300), floor), cap)
    at_an_end = min((bend * floor - gain) * floor, (bend * cap - gain) * cap)
    return min((bend * best - gain) * best, at_an_end)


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
        for asset in range(n_assets):
            gains[asset] += paid * model.on_weight[limit, asset]
            fees[asset] -= price * model.on_holding[limit, asset]

    for asset in range(n_assets):
        scale, bend = model.scales[asset], risk_price * model.diagonal[asset]
        gain = gains[asset] + rounding * risk_price * scale * (scale + spread)
        least_costs[asset] = fees[asset] + _least_cost(
            bend, gain, model.floor[asset], model.cap[asset]
        )
    for asset in range(n_assets):
        cost = least_costs[asset]
        is_taken = (choices[asset] == IN) | ((choices[asset] == FREE) & (cost < 0.0))
        bound, size = bound + cost * is_taken, size + abs(cost) * is_taken
    return bound - rounding * size
