"""What each row of an account is: a position, cash, a total or a note."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats
from metaport.core.names import some_of
from metaport.reading.by_asset.listing import Speller, columns_of
from metaport.reading.by_asset.sizes import Measure, sizes_of
from metaport.reading.cells import account_words as words
from metaport.reading.cells.numbers import MISSING, read_number
from metaport.reading.cells.vocabulary import plain
from metaport.reading.tables.table import Table

Kind = Literal["position", "cash", "total", "empty", "lot", "note"]
_KINDS_OF_ACCOUNT = {"cash", "margin", "short", "financing", ""}


class Entry(NamedTuple):
    """`label` is the file's name for the row, and `asset` the market's, if it has one."""

    row: int
    kind: Kind
    label: str
    asset: str | None
    size: float
    quantity: float

    @property
    def is_held(self) -> bool:
        return self.kind in ("position", "cash")


def labels_of(entries: list[Entry], most: int = 8) -> str:
    return some_of(list(dict.fromkeys(entry.label for entry in entries if entry.label)), most)


def entries_of(table: Table, names: int, measure: Measure, spelt: Speller) -> list[Entry]:
    rows = list(zip(*map(table.labels, range(len(table.columns))), strict=True))
    naming = list(dict.fromkeys([names, *columns_of(table, "name", "symbol")]))
    assets = [spelt(row[names]) for row in rows]
    is_data = _are_data(rows, assets, measure)
    sizes = np.full(len(rows), np.nan)
    sizes[is_data] = sizes_of(table.with_rows(is_data), measure)
    quantities = _quantities(table, rows)
    sizes = np.where(quantities < 0, -abs(sizes), sizes)
    has_cash_class = _have_cash_class(table, assets)
    classing, is_lot = columns_of(table, "class"), _are_lots_of_a_summary(rows)
    entries: list[Entry] = []
    for place, (row, asset, size) in enumerate(zip(rows, assets, sizes.tolist(), strict=True)):
        labels = [row[column] for column in naming if row[column] not in MISSING]
        label = row[names] if asset else next(iter(labels), "")
        if asset and has_cash_class[place] and words.is_currency(label):
            asset = None  # USD is also a fund's ticker.
        classes = [row[column] for column in classing]
        if asset and (derivative := next(filter(words.says_derivative, classes), None)):
            asset, label = None, f"{label} {derivative}"  # Listed under its underlying.
        has_ticker = row[names] not in MISSING
        is_firm = has_ticker and any(map(words.says_security, [*classes, *labels]))
        is_cash = asset is None and (
            has_cash_class[place]
            or (not is_firm and any(map(words.says_cash, labels or row)))
            or (not has_ticker and words.mentions_cash(label))
        )
        kind: Kind = "cash" if is_cash else "position"
        if math.isnan(size) and is_cash and len(measure.columns) == 2:
            size = float(quantities[place])  # Cash needs no price.
        if is_lot[place]:
            kind = "lot"
        elif math.isnan(size):
            if (asset and quantities[place] != 0) or (label and quantities[place] > 0):
                gap = next(column for column in measure.columns if row[column] in MISSING)
                raise InputError(
                    f"{table.where(gap, place)} has no number for {label}. Put one there, 0 if it "
                    "is worth nothing."
                )
            kind = "empty" if asset else "note"
        elif asset is None and _is_total(label, row, size, entries, sizes):
            kind = "total"
        elif size == 0:
            kind = "empty"
        elif not label and not is_cash:
            raise InputError(f"{table.where(names, place)} names no asset. Name it, or delete it.")
        entries.append(Entry(place, kind, label, asset, size, float(quantities[place])))
    return entries


def _are_data(
    rows: list[tuple[str, ...]], assets: list[str | None], measure: Measure
) -> list[bool]:
    """Words in place of a size are a mistake inside the table, and a note around it."""
    inside = [
        place
        for place, row in enumerate(rows)
        if assets[place]
        or read_number(row[measure.columns[0]])
        or row[measure.columns[0]][:1] == "#"
    ]
    return [inside[0] <= place <= inside[-1] for place in range(len(rows))]


def _are_lots_of_a_summary(rows: list[tuple[str, ...]]) -> list[bool]:
    """Where a statement gives each position once as a whole, and again lot by lot."""
    for cells in zip(*rows, strict=True):
        if {"summary", "lot"} <= set(map(str.casefold, cells)):
            return [cell.casefold() == "lot" for cell in cells]
    return [False] * len(rows)


def _quantities(table: Table, rows: list[tuple[str, ...]]) -> Floats:
    for column in columns_of(table, "shares")[:1]:
        numbers = [read_number(row[column]) for row in rows]
        mark = table.decimal
        return np.array([
            np.nan if n is None else n.with_comma if (n.mark or mark) == "," else n.with_dot
            for n in numbers
        ])  # fmt: skip
    return np.full(len(rows), np.nan)


def _have_cash_class(table: Table, assets: list[str | None]) -> list[bool]:
    found = [False] * len(assets)
    for column in columns_of(table, "class", "sector"):
        cells = table.labels(column)
        # Under `Type`, a broker may say whether a stock was bought for cash or on margin.
        if plain(table.heading(column)) == "type" and set(map(plain, cells)) <= _KINDS_OF_ACCOUNT:
            continue
        cash = {cell for cell in set(cells) if words.says_cash(cell)}
        found = [was or cell in cash for was, cell in zip(found, cells, strict=True)]
    return found


def _is_total(
    label: str, row: tuple[str, ...], size: float, above: list[Entry], sizes: Floats
) -> bool:
    """A fund may have Total in its name, so most labels need the sum to bear them out."""
    if any(map(words.says_total, [label] if label else row)):
        return True
    if label and not words.mentions_total(label):
        return False
    if not label and any(map(words.says_cash, row)):
        return False
    return _is_among(size, [*_sums_upwards(above), float(np.nansum(sizes)) - size])


def odd_totals(entries: list[Entry]) -> list[Entry]:
    """Those that are not the sum of all rows. One of several may be that of the rows just above."""
    whole = math.fsum(entry.size for entry in entries if entry.is_held)
    totals = [entry for entry in entries if entry.kind == "total"]

    def fair_sums(total: Entry) -> list[float]:
        above = list(_sums_upwards(entries[: total.row]))
        return [0.0, whole, *(above if len(totals) > 1 else above[-1:])]

    return [total for total in totals if not _is_among(total.size, fair_sums(total))]


def _is_among(size: float, sums: list[float]) -> bool:
    return any(math.isclose(size, each, rel_tol=1e-3) for each in sums)


def _sums_upwards(above: list[Entry]) -> Iterator[float]:
    total = 0.0
    for entry in reversed(above):
        if entry.is_held:
            total += entry.size
            yield total
