"""A capital at which rounding breaks no rule."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from metaport.core.errors import MetaportError
from metaport.search.shares.breaches import Breach
from metaport.search.shares.nearest import nearest_counts
from metaport.search.shares.rounding import Rounding
from metaport.search.shares.terms import Terms, by_place

Solver = Callable[[Terms], Mapping[str, float]]

MOST_CAPITAL = 1e15
_ROUND_NUMBERS = (10, 12, 15, 20, 25, 30, 40, 50, 60, 80)
_MOST_SEARCHES = 8


class Remedy(NamedTuple):
    """`breaches` are those that paying the costs makes even there."""

    capital: float
    breaches: list[Breach]
    may_change_weights: bool = False


def remedy_for(rounding: Rounding, solve: Solver | None) -> Remedy | None:
    """The first round sum that is seen to do. A larger one need not, as rounding is uneven.

    Money paid into an account changes its holdings' weights, and so the answer under a limit on
    turnover or a cost. `solve` then finds the weights at a sum that looks as if it will do.
    """
    wanted, rules, terms = rounding.wanted, rounding.rules, rounding.terms
    unconfirmed: list[Remedy] = []
    for capital in _round_sums_above(terms.capital):
        larger = replace(terms, capital=capital)
        if not (found := _if_enough(Rounding(wanted, rules, larger))):
            continue
        if not (solve and terms.position and rules.features & {"turnover", "costs"}):
            return found
        unconfirmed.append(found._replace(may_change_weights=True))
        try:
            wanted = by_place(solve(larger), terms.market)
        except MetaportError:  # Such as a target that the cost of investing puts out of reach.
            break
        if found := _if_enough(Rounding(wanted, rules, larger)):
            return found
        if len(unconfirmed) == _MOST_SEARCHES:
            break
    return next(iter(unconfirmed), None)


def _if_enough(rounding: Rounding) -> Remedy | None:
    # A rough answer rules out most sums cheaply.
    if rounding.is_at_fault(nearest_counts(rounding.ladders, effort=0).counts):
        return None
    if rounding.is_at_fault(counts := nearest_counts(rounding.ladders).counts):
        return None
    return Remedy(rounding.terms.capital, rounding.breaches(counts))


def _round_sums_above(capital: float) -> Iterator[float]:
    powers = range(max(math.floor(math.log10(capital)) - 1, 0), round(math.log10(MOST_CAPITAL)) - 1)
    sums = (float(digits * 10**power) for power in powers for digits in _ROUND_NUMBERS)
    return (each for each in sums if each > capital)
