"""The counts that each asset may be held in, with what each misses and spends, in money."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from metaport.core.kernels.arrays import Floats

_ALL = slice(None)


def as_written(value: float) -> Fraction:
    """The decimal that a float stands for, so that 3 shares at 0.1 cost 0.3."""
    return Fraction(repr(float(value)))


@dataclass(frozen=True, eq=False)
class Ladders:
    """An asset's rungs, from 0 up, are its whole lots and the count that is held now.

    A method's `of` picks the assets that its rungs belong to.
    """

    weights: Floats
    prices: Floats
    current: Floats
    capital: float
    lot: int = 1
    cost: float = 0.0

    @cached_property
    def targets(self) -> Floats:
        return self.weights * self.capital

    @cached_property
    def _odd_rung(self) -> Floats:
        """That of the current count, if it lies between two lots."""
        return np.where(self.current % self.lot > 0, self.current // self.lot + 1, np.inf)

    def counts(self, rungs: Floats, of: Any = _ALL) -> Floats:
        odd = self._odd_rung[of]
        return np.asarray(
            np.where(rungs == odd, self.current[of], (rungs - (rungs > odd)) * self.lot)
        )

    def spending(self, rungs: Floats) -> Floats:
        """The value held, plus the cost of the trade."""
        counts = self.counts(rungs)
        return np.asarray((counts + self.cost * np.abs(counts - self.current)) * self.prices)

    def move(self, start: Floats, end: Floats, of: Any = _ALL) -> tuple[Floats, Floats]:
        """The change in the miss, which is the squared distance to the target, and in spending."""
        before, after = self.counts(start, of), self.counts(end, of)
        prices, current = self.prices[of], self.current[of]
        bought = (after - before) * prices
        traded = (np.abs(after - current) - np.abs(before - current)) * prices
        miss = bought * (bought + 2 * (before * prices - self.targets[of]))
        return miss, bought + self.cost * traded

    def best_fractions(self, multiplier: float) -> Floats:
        """The counts, whole or not, with the least miss + multiplier × spending."""
        buying, selling = (
            (self.targets - multiplier * (1 + fee) / 2) / self.prices
            for fee in (self.cost, -self.cost)
        )
        return np.maximum(np.minimum(np.maximum(self.current, buying), selling), 0.0)

    def best_rungs(self, multiplier: float) -> Floats:
        """The same among rungs. It is convex, so they are next to those fractions."""
        counts = self.best_fractions(multiplier)
        below = counts // self.lot + (np.isfinite(self._odd_rung) & (counts >= self.current))
        miss, spending = self.move(below, below + 1)
        return np.asarray(below + (miss + multiplier * spending < 0))

    def fees(self, counts: Floats) -> float:
        return self.cost * float(np.abs(counts - self.current) @ self.prices)

    def cash(self, counts: Floats) -> Fraction:
        """What is left of the capital, exactly."""
        cash, cost = as_written(self.capital), as_written(self.cost)
        for row in zip(counts, self.current, self.prices, strict=True):
            count, current, price = map(as_written, row)
            cash -= price * (count + cost * abs(count - current))
        return cash
