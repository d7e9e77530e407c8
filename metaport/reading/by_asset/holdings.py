"""The current portfolio, as brokers and funds export it or as people write it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats
from metaport.reading.by_asset.entries import Entry, entries_of, labels_of, odd_totals
from metaport.reading.by_asset.listing import (
    Speller,
    counted,
    name_column,
    read_listing,
    speller,
)
from metaport.reading.by_asset.refusals import require_known, require_long, require_one_state
from metaport.reading.by_asset.sizes import as_weights, choose_measure, share_listed
from metaport.reading.cells.vocabulary import plain
from metaport.reading.options import Options
from metaport.reading.tables.table import Table

_HEADINGS = [{"value"}, {"weight"}, {"shares", "price"}, {"amount"}, {"shares"}]
_MOST_OVERDRAWN = 0.01  # Unsettled trades leave a fund's cash a little below 0.


class Account(NamedTuple):
    """What `weights` lack of 1 is cash. `value` is their whole in money, if the file gives it.

    `quantities` has the share counts of those positions that the file gives one for.
    """

    weights: dict[str, float]
    value: float | None
    quantities: dict[str, float]


def read_holdings(source: Any, assets: Sequence[str], options: Options) -> Account:
    """In the file's order and the market's spelling. What was read becomes the first notice."""
    table = read_listing(source, assets, _HEADINGS, "asset and weight, or value", options)
    spelt = speller(assets)
    names = name_column(table, spelt)
    measure = choose_measure(table, names)
    entries = entries_of(table, names, measure, spelt)
    held = [entry for entry in entries if entry.is_held]
    if all(entry.kind in ("total", "note") for entry in entries):
        raise InputError(f"{table.source} lists no assets. Give a row to each, and one to cash.")
    require_one_state(table, held)
    excluded = _excluded(held, options.exclude, spelt)
    positions = [entry for entry in held if entry.kind == "position" and entry not in excluded]
    require_long(table, positions)
    require_known(table, positions, assets)

    sizes, listed = np.array([entry.size for entry in held]), [entry.row for entry in held]
    whole = 1.0
    if measure.kind == "value":
        whole = _value_of(table.with_rows(listed), sizes, entries, options)
    elif held:
        sizes = as_weights(table, measure, sizes)
    size_of = dict(zip(held, sizes.tolist(), strict=True))
    whole -= math.fsum(size_of[entry] for entry in excluded)
    lots = defaultdict[str, list[float]](list)
    for entry in positions:
        lots[str(entry.asset)].append(size_of[entry])
    amounts = {asset: math.fsum(each) for asset, each in lots.items()}
    has_debt = any(entry.size < 0 for entry in held if entry.kind == "cash")
    weights = _shares_of(whole, amounts, has_debt, table.source, options)

    cash = max(1 - math.fsum(weights.values()), 0.0)
    cash_rows = labels_of(
        [entry for entry in held if entry.kind == "cash" and entry not in excluded]
    )
    words = f"{table.source}: {counted(len(weights), 'position')}"
    words += f" on {len(positions)} rows" * (len(positions) > len(weights))
    words += f", from {measure.in_words(table)}, and "
    words += f"{100 * cash:.3g}% cash" if cash > 1e-9 else "no cash"
    words += f" ({cash_rows})" * bool(cash_rows)
    words += f", worth {whole:,.2f} in all." if measure.kind == "value" else "."
    if passed := "; ".join(_passed_over(table, entries, excluded)):
        words += f" Passed over: {passed}."
    options.notices.insert(0, words)
    return Account(weights, whole if measure.kind == "value" else None, _quantities(positions))


def _quantities(positions: list[Entry]) -> dict[str, float]:
    totals = defaultdict[str, float](float)
    for entry in positions:
        totals[str(entry.asset)] += entry.quantity
    # Lots such as 0.1 and 0.2 add up to a little more than 0.3. A missing count makes NaN.
    return {asset: round(total, 9) for asset, total in totals.items() if total > 0}


def _excluded(held: list[Entry], exclude: Sequence[str], spelt: Speller) -> set[Entry]:
    names = [*exclude, *(part.strip() for name in exclude for part in name.split(","))]
    of_market = set(map(spelt, names))
    find = speller(list({plain(name): name for name in names}.values()))
    return {e for e in held if (e.asset in of_market if e.asset else find(e.label))}


def _value_of(rows: Table, values: Floats, entries: list[Entry], options: Options) -> float:
    """The sum of the rows, checked against what else the file says of the whole."""
    value, share = math.fsum(values), share_listed(rows, values) if len(values) else 1.0
    if share < 1:
        options.notices.append(f"Its weights sum to {share:.1%}, and the rest is taken as cash.")
    elif odd := odd_totals(entries):
        options.notices.append(
            f"Its total of {odd[0].size:,.2f} is not the sum of its rows. Look for a row that is "
            "missing, such as Cash, or counted twice."
        )
    return value / share


def _shares_of(
    whole: float, amounts: dict[str, float], has_debt: bool, source: str, options: Options
) -> dict[str, float]:
    invested = math.fsum(amounts.values())
    if whole <= 1e-12 and not invested:
        raise InputError(f"Nothing is left of the account in {source}. Keep a position or cash.")
    if has_debt and invested > (1 + _MOST_OVERDRAWN) * whole:
        raise InputError(
            f"In {source}, cash is negative: {1 - whole / invested:.1%} of the positions are "
            "borrowed, and portfolios have no leverage. Delete that row to rebalance them alone."
        )
    if invested > (1 + 1e-12) * whole:
        cause = "Cash is slightly negative" if has_debt else "The weights sum to just over 1"
        options.notices.append(f"{cause}, so the positions were scaled to 1.")
        whole = invested
    return {asset: amount / whole for asset, amount in amounts.items()}


def _passed_over(table: Table, entries: list[Entry], excluded: set[Entry]) -> Iterator[str]:
    reasons = {
        "excluded": [entry for entry in entries if entry in excluded],
        "worth 0": [entry for entry in entries if entry.kind == "empty"],
        "lots of a position": [entry for entry in entries if entry.kind == "lot"],
        "a total": [entry for entry in entries if entry.kind == "total"],
        "no holding": [entry for entry in entries if entry.kind == "note"],
    }
    for reason, found in reasons.items():
        named = [
            entry if 0 < len(entry.label) < 30 else entry._replace(label=f"line {line}")
            for entry in found
            for line in [table.lines[entry.row]]
        ]
        if named:
            yield f"{labels_of(named)} ({reason})"
