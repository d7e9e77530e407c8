"""A portfolio in whole shares: the list of trades, and what to know before placing them."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from metaport.core.names import some_of
from metaport.reading.cells.vocabulary import role_of
from metaport.reports.by_asset import as_count
from metaport.reports.mandates import SHARE
from metaport.reports.tables import Column, Table, as_percent, fixed, printable
from metaport.search.shares.basket import Basket
from metaport.search.shares.breaches import Breach
from metaport.search.shares.terms import OTHER_UNIT

_MONEY, _LIMIT = fixed(2), as_percent(6)
_MOST_NAMED = 6
_NOTABLE_PRICE_GAP = 0.01


def shares_table(basket: Basket) -> Table:
    terms = basket.terms
    rows: list[dict[str, Any]] = [
        line._asdict() | {"value": line.shares * line.price, "amount": line.trade * line.price}
        for line in basket.lines
    ]
    rows.append({"asset": "(cash)", "value": basket.cash})
    for row in rows:
        row["reached"] = row["value"] / terms.capital
    has_holdings = any(line.before for line in basket.lines)
    trading = [
        Column("before", "Before", as_count),
        Column("trade", "Trade", lambda count: "+" * (count > 0) + as_count(count)),
        Column("amount", "Amount", lambda money: f"{money:+,.2f}" if money else "0.00"),
    ]
    columns = [
        Column("asset", "Asset"),
        Column("price", "Price", lambda price: _MONEY(price) if price >= 1 else f"{price:#.3g}"),
        *trading * has_holdings,
        Column("shares", "Shares" if has_holdings else "Buy", as_count),
        Column("value", "Value", _MONEY),
        Column("reached", "Weight", SHARE),
        Column("weight", "Target", SHARE),
    ]
    unit = "Whole shares" if terms.lot == 1 else f"Lots of {terms.lot:,} shares"
    day = _latest_day(basket)
    title = f"{unit} for a capital of {_sum(terms.capital)}, at the "
    title += f"prices of {day}" if day else "file's last prices"
    notes = [_flows(basket), *_about_trades(basket), *doubts_about(basket)]
    return Table("shares", title, columns, rows, "\n".join(notes))


def shares_json(basket: Basket) -> dict[str, Any]:
    return {
        "capital": basket.terms.capital,
        "lot": basket.terms.lot,
        "prices": {line.asset: line.price for line in basket.lines},
        "priced_on": _latest_day(basket),
        "shares_optimal": basket.is_proved,
        "broken_rules": [breach._asdict() for breach in basket.breaches],
        "enough_capital": basket.remedy and basket.remedy.capital,
    }


def doubts_about(basket: Basket) -> list[str]:
    doubts = [*_about_prices(basket), *_about_account(basket), *_about_rules(basket)]
    if not basket.is_proved:
        doubts.append("These counts are within the capital, but not proved the nearest.")
    return list(map(printable, doubts))


def _sum(money: float) -> str:
    return _MONEY(money).removesuffix(".00")


def _some(names: Sequence[str]) -> str:
    return some_of([name if name.isprintable() else repr(name) for name in names], _MOST_NAMED)


def _latest_day(basket: Basket) -> str | None:
    dates = basket.terms.market.priced_on
    return None if dates is None else str(np.datetime_as_string(dates.max(), unit="D"))


def _flows(basket: Basket) -> str:
    amounts = [line.trade * line.price for line in basket.lines]
    flows = {
        "Sales": -math.fsum(amount for amount in amounts if amount < 0),
        "Purchases": math.fsum(amount for amount in amounts if amount > 0),
        "Costs": basket.fees,
    }
    words = [f"{name}: {_MONEY(money)}." for name, money in flows.items() if money]
    return " ".join([*(words or ["No trade."]), f"Cash left: {_MONEY(basket.cash)}."])


def _about_trades(basket: Basket) -> Iterator[str]:
    if basket.disturbed:
        position = basket.terms.position
        is_withdrawal = position is not None and basket.terms.capital < position.worth - 0.015
        purpose = "the withdrawal" if is_withdrawal else "costs and rounding"
        yield f"Traded although the weight stays, to pay for {purpose}: {_some(basket.disturbed)}."
    if odd := [line.asset for line in basket.lines if line.trade % basket.terms.lot]:
        unit = "shares" if basket.terms.lot == 1 else "lots"
        yield f"Not traded in whole {unit}, as the holding is not in whole {unit}: {_some(odd)}."


def _about_prices(basket: Basket) -> Iterator[str]:
    market, prices = basket.terms.market, basket.terms.prices
    if market.priced_on is not None:
        days = dict(zip(market.assets, np.datetime_as_string(market.priced_on, "D"), strict=True))
        latest = _latest_day(basket)
        names = [line.asset for line in basket.lines if days[line.asset] != latest]
        if stale := [f"{name} ({days[name]})" for name in names]:
            yield f"Prices from before {latest}, which may be stale: {_some(stale)}."
    fields = (re.findall(r"'(.*?)'", n) for n in market.notices if n.startswith("Values come from"))
    if any(role_of(field) == "adjusted" for each in fields for field in each):
        yield "These are adjusted prices, which need not be quotes. Check them before you trade."
    if market.returns is not None and len(prices) > 1:
        with np.errstate(all="ignore"):
            firsts = prices / np.prod(1 + market.returns, axis=0)
        if np.isfinite(firsts).all() and np.allclose(firsts, firsts[0], rtol=1e-6, atol=0):
            yield f"Every asset starts at {firsts[0]:,.6g}, so these look like levels, not quotes."


def _about_account(basket: Basket) -> Iterator[str]:
    terms, position = basket.terms, basket.terms.position
    if position is not None:
        gaps = position.own_prices / terms.prices
        for is_listed, words in (
            (True, "The account has other prices than the file, whose prices are used"),
            (False, f"The account's price is over {OTHER_UNIT:g} times off, so check the units"),
        ):
            differ = (np.abs(gaps - 1) > _NOTABLE_PRICE_GAP) & (position.is_listed == is_listed)
            places = sorted(np.flatnonzero(differ), key=lambda place: -abs(math.log(gaps[place])))
            if pairs := [
                f"{terms.market.assets[p]} {position.own_prices[p]:,.6g} ({terms.prices[p]:,.6g})"
                for p in places
            ]:
                yield f"{words}: {_some(pairs)}."
        if abs(extra := terms.capital - position.worth) > 0.015:
            yield (
                f"The account is worth {_MONEY(position.worth)} at these prices, so this "
                f"{'pays in' if extra > 0 else 'takes out'} {_MONEY(abs(extra))}. To keep its "
                "worth, use --capital account."
            )
    if basket.estimated:
        yield (
            f"The shares held now are estimated from {'values' if position else 'weights'}. Check "
            f"them against the account: {_some(basket.estimated)}."
        )


def _about_rules(basket: Basket) -> Iterator[str]:
    if not basket.breaches:
        return
    dropped = [each for each in basket.breaches if each.rule == "dropped"]
    faults = [_in_words(each) for each in basket.breaches if each.rule != "dropped"]
    if len(faults) > _MOST_NAMED + 1:
        faults[_MOST_NAMED:] = [f"{len(faults) - _MOST_NAMED} more limits are broken"]
    if dropped:
        names = _some([f"{each.subject} ({SHARE(each.limit)})" for each in dropped])
        faults.insert(0, f"{names} {'get' if len(dropped) > 1 else 'gets'} no shares")
    if not basket.is_rounding_at_fault:
        remedy = "The costs do that, as they come out of the positions. Leave room in the limits."
    elif basket.remedy is None:
        remedy = "No capital was found that mends this. Leave room in the limits."
    else:
        remedy = f"A capital of {_sum(basket.remedy.capital)} would do"
        remedy += " if the weights stayed as they are" * basket.remedy.may_change_weights
        remedy += ", but for what paying the costs breaks." if basket.remedy.breaches else "."
    yield "\n".join(["After rounding:", *(f"  {fault}." for fault in faults), remedy])


def _in_words(breach: Breach) -> str:
    rule, subject, value, limit = breach
    if rule == "hold":
        return f"{subject} must be held, and is not"
    if rule == "k":
        return f"{value} asset{' is' if value == 1 else 's are'} held, and k is {limit}"
    if rule == "group_fewest":
        return f"The group {subject} has {value} held, and needs {limit}"
    if rule == "max_turnover":
        return f"The turnover is {SHARE(value)}, above its limit of {_LIMIT(limit)}"
    who = f"The group {subject}" if rule.startswith("group") else subject
    side = "below its floor" if value < limit else "above its cap"
    return f"{who} has {SHARE(value)}, {side} of {_LIMIT(limit)}"
