"""A portfolio in whole shares, with the rules that it breaks and a capital that mends them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metaport.core.constraints import Constraints
from metaport.core.constraints.feasibility import TOLERANCE
from metaport.core.errors import InputError
from metaport.search.shares.breaches import Breach
from metaport.search.shares.ladders import as_written
from metaport.search.shares.nearest import nearest_counts
from metaport.search.shares.remedy import Remedy, Solver, remedy_for
from metaport.search.shares.rounding import Rounding
from metaport.search.shares.terms import Terms, by_place


class Line(NamedTuple):
    """One asset. A count is an int unless the account has a fraction of a share."""

    asset: str
    price: float
    before: float
    trade: float
    shares: float
    weight: float


@dataclass(frozen=True)
class Basket:
    """`remedy` is None where nothing is rounding's fault, or no capital mends it."""

    terms: Terms
    lines: list[Line]
    cash: float
    fees: float
    is_proved: bool
    breaches: list[Breach]
    is_rounding_at_fault: bool
    remedy: Remedy | None
    estimated: list[str]  # Assets whose current count follows from a weight or a value.
    disturbed: list[str]  # Those that are traded although their weight stays.


def basket_for(
    weights: Mapping[str, float], rules: Constraints, terms: Terms, solve: Solver | None = None
) -> Basket:
    wanted = by_place(weights, terms.market)
    rounding = Rounding(wanted, rules, terms)
    ladders, assets = rounding.ladders, terms.market.assets
    if ladders.cash(np.zeros(len(rounding.places))) < 0:
        raise InputError(
            f"A capital of {terms.capital:,.2f} does not cover the cost of selling the holdings. "
            "The capital is all that is to be held afterwards, so give more, or --capital account."
        )
    counts, is_proved = nearest_counts(ladders)
    lines = {
        assets[place]: Line(
            assets[place], float(price), _count(before), _count(after, before), _count(after),
            float(wanted[place]),
        )
        for place, price, before, after in zip(
            rounding.places, ladders.prices, ladders.current, counts, strict=True
        )
    }  # fmt: skip
    is_at_fault = rounding.is_at_fault(counts)
    is_listed = terms.position.is_listed if terms.position else False
    is_held = rounding.holdings > 0
    stays = is_held & np.isclose(wanted, rounding.holdings, rtol=0, atol=TOLERANCE)
    return Basket(
        terms,
        sorted(lines.values(), key=lambda line: (-line.weight, -line.before * line.price)),
        float(ladders.cash(counts)),
        ladders.fees(counts),
        is_proved,
        rounding.breaches(counts),
        is_at_fault,
        remedy_for(rounding, solve) if is_at_fault else None,
        [assets[place] for place in np.flatnonzero(is_held & np.logical_not(is_listed))],
        [assets[place] for place in np.flatnonzero(stays) if lines[assets[place]].trade],
    )


def _count(count: float, less: float = 0.0) -> float:
    exact = as_written(count) - as_written(less)
    return int(exact) if exact.denominator == 1 else float(exact)
