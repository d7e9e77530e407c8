"""The `capital` and `lot` of `solve`: checked before the search, and applied after it."""

import dataclasses
import logging
import math
import re
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from metaport.api.results import Portfolio
from metaport.core.constraints import Constraints
from metaport.core.errors import InputError, require_whole
from metaport.core.kernels.arrays import Floats
from metaport.reading.cells.numbers import read_number
from metaport.reports.shares import doubts_about
from metaport.search.shares.basket import Basket, basket_for
from metaport.search.shares.remedy import MOST_CAPITAL
from metaport.search.shares.terms import Terms, position_of

if TYPE_CHECKING:
    from metaport.reading.by_asset.holdings import Account

_POWERS_OF_TEN = {"": 0, "k": 3, "m": 6, "b": 9, "bn": 9}
_MOST_SHARES = 2.0**52  # Floats count no further.


def terms_of(
    market: Any, capital: float | str | None, lot: int | None, account: "Account | None" = None
) -> Terms | None:
    if capital is None:
        if lot is not None:
            raise InputError(
                "A lot needs a capital to buy shares with. Add --capital, or capital=."
            )
        return None
    lot = 1 if lot is None else require_whole("The lot", lot, 1, 10**9)
    prices = _last_prices(market)
    position = position_of(account, market, prices) if account else None
    if isinstance(capital, str) and capital.strip().lower() == "account":
        if position is None:
            raise InputError(
                "The capital 'account' is the worth of the file given to --holdings, which must "
                "have values or share counts. Give one that has, or the capital as a sum."
            )
        capital = position.worth
    money = _as_money(capital)
    if money / prices.min() > _MOST_SHARES:
        raise InputError(
            f"A capital of {money:g} buys more shares of {market.assets[prices.argmin()]} than can "
            "be counted. Give a smaller one, or leave that asset out with --exclude."
        )
    return Terms(market, prices, money, lot, position)


def in_shares(portfolio: Portfolio, rules: Constraints, terms: Terms | None) -> Portfolio:
    if terms is None:
        return portfolio
    basket = basket_for(portfolio.weights, rules, terms)
    log_doubts(basket)
    return with_shares(portfolio, basket)


def with_shares(portfolio: Portfolio, basket: Basket) -> Portfolio:
    return dataclasses.replace(
        portfolio,
        shares={line.asset: line.shares for line in basket.lines if line.shares},
        trades={line.asset: line.trade for line in basket.lines if line.trade},
        cash=basket.cash,
    )


def log_doubts(basket: Basket) -> None:
    for doubt in doubts_about(basket):
        logging.getLogger("metaport").warning("%s", doubt)


def _last_prices(market: Any) -> Floats:
    prices = getattr(market, "last_prices", None)  # A user's own market need not know of them.
    if prices is not None:
        return np.asarray(prices, dtype=float)
    if getattr(market, "kind", None) == "prices":
        raise InputError(
            f"Whole shares need last prices, and {market.name} has none for the dates in use. "
            "Load it without a benchmark that ends earlier, or give --end."
        )
    has = "only means and covariances" if market.returns is None else "returns"
    if market.returns is None and not market.has_mean:
        has = "only covariances"
    raise InputError(
        f"Whole shares need prices, and {market.name} has {has}. Give a file of prices, or leave "
        "out the capital to get weights."
    )


def _as_money(capital: object) -> float:
    money = math.nan
    if isinstance(capital, str):
        money = _read_money(capital)
    elif isinstance(capital, Real | Decimal) and not isinstance(capital, bool):
        money = float(capital)
    if not 0.01 <= money <= MOST_CAPITAL:
        raise InputError(
            f"The capital must be a sum from 0.01 to {MOST_CAPITAL:g}, such as 100000, 100,000 or "
            f"100k, not {capital!r}."
        )
    return money


def _read_money(text: str) -> float:
    found = re.fullmatch(r"(.*?)\s*(k|m|bn?)?", text.strip().replace("_", ""), re.I | re.DOTALL)
    if not found or not (number := read_number(found[1])) or number.is_percent:
        return math.nan
    suffix = (found[2] or "").lower()
    if number.is_ambiguous and "." in text and not suffix:
        raise InputError(
            f"The capital {text} could be {number.with_dot:g} or {number.with_comma:.0f}. Write it "
            "as one of those."
        )
    value = number.with_comma if number.mark == "," else number.with_dot
    return float(Decimal(repr(value)).scaleb(_POWERS_OF_TEN[suffix]))
