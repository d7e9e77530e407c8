"""Weights at one capital: their ladders, and the rules that given counts break."""

import numpy as np

from metaport.core.constraints import Constraints
from metaport.core.kernels.arrays import Floats
from metaport.search.shares.breaches import LEEWAY, Breach, breaches_of
from metaport.search.shares.ladders import Ladders
from metaport.search.shares.nearest import nearest_fractions
from metaport.search.shares.terms import Terms, implied_counts


class Rounding:
    """Its counts are those of `places`: the assets that are wanted or held."""

    def __init__(self, wanted: Floats, rules: Constraints, terms: Terms) -> None:
        trading, capital, prices = rules.trading, terms.capital, terms.prices
        self.wanted, self.rules, self.terms = wanted, rules, terms
        if terms.position:
            self.holdings, current = terms.position.weights(capital), terms.position.counts
        else:
            self.holdings = trading.holdings if trading else np.zeros(len(wanted))
            current = implied_counts(self.holdings * capital, prices, capital)
        self.places = places = np.flatnonzero((wanted > 0) | (self.holdings > 0))
        self.before = current * prices / max(capital, float(current @ prices))
        self.ladders = Ladders(
            wanted[places], prices[places], current[places], capital, terms.lot,
            trading.cost if trading else 0.0,
        )  # fmt: skip

    def breaches(self, counts: Floats) -> list[Breach]:
        return self._breaches(counts, self.before)

    def is_at_fault(self, counts: Floats) -> bool:
        """Whether a rule is broken by more than paying the costs would break it anyway."""
        if not (found := self.breaches(counts)):
            return False
        unrounded = self._breaches(nearest_fractions(self.ladders), self.holdings)
        anyway = {each[:2]: each.size for each in unrounded}
        return any(each.size > anyway.get(each[:2], 0.0) + LEEWAY for each in found)

    def _breaches(self, counts: Floats, before: Floats) -> list[Breach]:
        rounded = np.zeros(len(self.wanted))
        rounded[self.places] = counts * self.ladders.prices / self.terms.capital
        return breaches_of(rounded, self.wanted, before, self.rules, self.terms.market.assets)
