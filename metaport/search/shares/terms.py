"""What is known before the search: the capital, the lot, the prices and the shares held now."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from metaport.core.kernels.arrays import Flags, Floats
from metaport.search.shares.ladders import Ladders, as_written
from metaport.search.shares.nearest import nearest_counts

if TYPE_CHECKING:
    from metaport.markets.market import Market
    from metaport.reading.by_asset.holdings import Account

# Prices this many times apart are in different units, as pence and pounds, or a bond's for 100.
OTHER_UNIT = 5.0


class Position(NamedTuple):
    """An account at the market's prices. Each array has one entry for each of the market's assets.

    `values` are those of `counts` where the account lists them, and otherwise its own.
    `own_prices` are NaN where it lists none.
    """

    counts: Floats
    values: Floats
    is_listed: Flags
    own_prices: Floats
    worth: float

    def weights(self, capital: float) -> Floats:
        """Capital beyond its worth is more cash. A shortfall comes out of the cash first."""
        return self.values / max(capital, math.fsum(self.values))


@dataclass(frozen=True, eq=False)
class Terms:
    """Without a `position`, any holdings are shares of the capital, whatever that is."""

    market: "Market"
    prices: Floats
    capital: float
    lot: int
    position: Position | None = None

    def restated(self) -> dict[str, dict[str, float]]:
        """The problem's arguments that follow from the capital: a position's `holdings`."""
        if self.position is None:
            return {}
        weights = self.position.weights(self.capital).tolist()
        return {"holdings": dict(zip(self.market.assets, weights, strict=True))}


def position_of(account: "Account", market: "Market", prices: Floats) -> Position | None:
    """None for an account that has only weights."""
    weights, listed = (by_place(each, market) for each in (account.weights, account.quantities))
    if account.value is None and not listed.any():
        return None
    whole = account.value or float(listed @ prices / weights[listed > 0].sum())
    own_prices = weights * whole / np.where(listed > 0, listed, np.nan)
    is_listed = (own_prices < prices * OTHER_UNIT) & (prices < own_prices * OTHER_UNIT)
    own_values = np.where(is_listed, 0.0, weights * whole)
    unlisted = round(whole * max(1 - math.fsum(weights[is_listed]), 0.0), 6)  # With the cash.
    counts = np.where(is_listed, listed, implied_counts(own_values, prices, unlisted))
    pairs = zip(counts[is_listed], prices[is_listed], strict=True)
    worth = as_written(unlisted) + sum(as_written(n) * as_written(price) for n, price in pairs)
    values = np.where(is_listed, counts * prices, own_values)
    # Up to the cent, so that the account's worth pays for the account as it is.
    return Position(counts, values, is_listed, own_prices, math.ceil(100 * worth) / 100)


def implied_counts(values: Floats, prices: Floats, money: float) -> Floats:
    """The whole counts nearest to these values that `money` can have paid for."""
    counts, held = np.zeros(len(values)), np.flatnonzero(values)
    if held.size and money > 0:
        ladders = Ladders(values[held] / money, prices[held], counts[held], money)
        counts[held] = nearest_counts(ladders).counts
    return counts


def by_place(by_name: Mapping[str, float], market: "Market") -> Floats:
    return np.array([by_name.get(asset, 0.0) for asset in market.assets], dtype=float)
