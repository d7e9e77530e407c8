"""A mandate in words, and one portfolio beside its holdings and its groups' limits.

A mandate here is what `Constraints.as_json` gives, and a portfolio what `Portfolio.to_dict` does.
"""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from metaport.core.constraints import groups, trading
from metaport.reports.tables import Column, Table, as_percent, least_or, printable

Stored = Mapping[str, Any]
Row = dict[str, Any]

SHARE = least_or(1e-4, "{:.2%}".format)
COST = least_or(1e-6, "{:.4%}".format)
_AS_GIVEN = as_percent(6)
_AT_LIMIT = 1e-9
_LIMITS = {"floor": _AS_GIVEN, "cap": _AS_GIVEN, "fewest": str, "most": str}


def mandate_in_words(stored: Stored) -> str:
    """Empty without groups, holdings or costs."""
    words = ", ".join(filter(None, [groups.in_words(stored), trading.in_words(stored)]))
    return printable(words).replace("\n", " ")


def own_repair(name: str) -> str:
    """From what a method calls its repair, without the projection that may follow it."""
    return name.removesuffix(", then projection")


def with_note_on_repair(text: str, name: str | None) -> str:
    """A further line, if the projection had to follow the repair."""
    if name is None or (own := own_repair(name)) == name:
        return text
    note = f"The repair {own} does not know the mandate's limits, so the projection followed it."
    return f"{text}\n{note}"


def limit_columns(stored: Stored, *limits: str) -> list[Column]:
    """For those of `limits` that are in use."""
    return [Column(n, n.title(), _LIMITS[n]) for n in limits if f"group_{n}" in stored]


def limits_of(group: str | None, stored: Stored) -> Row:
    return {limit: stored.get(f"group_{limit}", {}).get(group) for limit in _LIMITS}


def weights_table(title: str, portfolio: Stored, stored: Stored) -> Table:
    """With holdings, it has those that are sold out too, and the cash."""
    weights, previous = portfolio["weights"], portfolio.get("previous_weights")
    columns = [Column("asset", "Asset"), *[Column("group", "Group")] * ("groups" in stored)]
    rows: list[Row] = [
        {"asset": name, "group": stored.get("groups", {}).get(name), "weight": weights.get(name, 0)}
        for name in {**weights, **(previous or {})}
    ]
    if previous is None:
        return Table(
            "holdings", title, [*columns, Column("weight", "Weight", "{:.2%}".format)], rows
        )
    for row in rows:
        before, change = (
            previous.get(row["asset"], 0),
            portfolio["weight_changes"].get(row["asset"]),
        )
        row |= {"before": before, "change": change, "trade": _trade(before, change, row["weight"])}
    if (cash := 1 - math.fsum(previous.values())) > _AT_LIMIT:
        invested = {"before": cash, "weight": 0, "change": -cash, "trade": "invest"}
        rows.append({"asset": "(cash)", "group": "", **invested})
    columns += [
        Column("before", "Before", SHARE),
        Column("weight", "Weight", SHARE),
        Column("change", "Change", _signed),
        Column("trade", "Trade"),
    ]
    return Table("holdings", title, columns, rows, _trading_in_words(portfolio, stored))


def _signed(change: float) -> str:
    return f"{change:+.2%}" if abs(change) >= 5e-5 else f"{100 * change:+.1g}%"


def _trade(before: float, change: float | None, after: float) -> str:
    if change is None:
        return "untouched"
    if change > 0:
        return "buy more" if before else "buy"
    return "sell part" if after else "sell all"


def _trading_in_words(portfolio: Stored, stored: Stored) -> str:
    if not portfolio["weight_changes"]:
        return "No trade: keep the holdings as they are. Turnover and cost are 0."
    sold, limit = portfolio["turnover"], stored.get("max_turnover")
    lines = [f"Turnover: {SHARE(sold)} of the capital is sold."]
    if limit is not None:
        lines[0] += (
            f" The limit is {_AS_GIVEN(limit)}{', and binds' * (sold >= limit - _AT_LIMIT)}."
        )
    if rate := stored["cost"]:
        traded = math.fsum(map(abs, portfolio["weight_changes"].values()))
        lines.append(
            f"Cost: {COST(portfolio['cost'])} of the capital, once. That is {_AS_GIVEN(rate)} of "
            f"the {SHARE(traded)} bought and sold."
        )
    return "\n".join(lines)


def costs_in_words(stored: Stored, subject: str) -> str:
    """Empty without costs. `subject` ends in its verb."""
    if not stored.get("cost"):
        return ""
    periods = stored["horizon"]
    spread = "all charged to one period" if periods == 1 else f"spread over {periods:.4g} periods"
    return f"{subject} after the cost of trading, {spread}."


def groups_table(portfolio: Stored, stored: Stored) -> Table:
    """Each group's weight and number of holdings, beside the limits that are in use."""
    group_of, previous = stored["groups"], portfolio.get("previous_weights")
    totals: list[Counter[Any]] = [Counter(), Counter()]
    for total, weights in zip(totals, (portfolio["weights"], previous or {}), strict=True):
        for asset, weight in weights.items():
            total[group_of.get(asset)] += weight
    after, before = totals
    counts, rows = Counter(map(group_of.get, portfolio["weights"])), []
    for group in [*portfolio["groups"], *[None] * (None in after or None in before)]:
        row = {"group": group or "(no group)", "before": before[group], "weight": after[group]}
        row |= {"held": counts[group], **limits_of(group, stored)}
        rows.append(row | {"binds": ", ".join(n for n in _LIMITS if _binds(n, row))})
    columns = [
        Column("group", "Group"),
        *[Column("before", "Before", SHARE)] * (previous is not None),
        Column("weight", "Weight", SHARE),
        *limit_columns(stored, "floor", "cap"),
        Column("held", "Held", str),
        *limit_columns(stored, "fewest", "most"),
        *[Column("binds", "Binds")] * any(row["binds"] for row in rows),
    ]
    return Table("groups", "", columns, rows)


def _binds(limit: str, row: Row) -> bool:
    figure = row["weight" if limit in ("floor", "cap") else "held"]
    return row[limit] is not None and abs(figure - row[limit]) <= _AT_LIMIT
