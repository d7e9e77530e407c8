"""Finds the dates of a table, and gives each row its own."""

from itertools import pairwise

import numpy as np
import pandas as pd

from metaport.core.errors import InputError
from metaport.reading.cells.dates import Dates, Readings, parse_dates, read_date
from metaport.reading.cells.numbers import MISSING
from metaport.reading.cells.vocabulary import role_of
from metaport.reading.options import Options
from metaport.reading.tables.table import (
    DATE,
    NUMBER,
    WORD,
    Table,
    as_label,
    kind_of_cell,
    leading,
)

# The least and most days between rows that are daily, weekly, monthly, quarterly or yearly.
_CALENDAR_STEPS = ((1, 4), (5, 9), (26, 35), (87, 95), (361, 370))


def find_date_column(table: Table) -> int | None:
    columns = leading(list(range(len(table.columns))))
    kinds = {column: table.kind_of(column) for column in columns}
    dated = [column for column in columns if kinds[column] == DATE]
    if dated:
        return next((column for column in dated if table.has_role(column, "date")), dated[0])
    numeric = [column for column in columns if kinds[column] == NUMBER]
    numeric.sort(key=lambda column: not table.has_role(column, "date"))
    return next((column for column in numeric if _holds_numeric_dates(table, column)), None)


def _holds_numeric_dates(table: Table, column: int) -> bool:
    """Such as 202401. Unless a heading says so, they must follow a calendar, as prices do not."""
    cells = list(filter(None, dict.fromkeys(map(as_label, table.columns[column][:5000]))))[:50]
    readings = [read_date(cell) for cell in cells]
    if not cells or not all(readings):
        return False
    if role_of(table.heading(column)) == "date":
        return True
    if len(cells) < 3 or len(table.columns) < 2 or not all(map(str.isdigit, cells)):
        return False
    if len(cells[0]) == 8 and all("" in each for each in readings):
        return True  # No run of prices spells 20240131 and the like.
    may_be_dates = column == 0 or len(cells[0]) >= 6
    return may_be_dates and any(_follow_a_calendar(readings, order) for order in readings[0])


def _follow_a_calendar(readings: list[Readings], order: str) -> bool:
    if not all(order in each for each in readings):
        return False
    steps = np.diff([each[order].toordinal() for each in readings])
    steps *= np.sign(steps[0])
    shares = (np.mean((least <= steps) & (steps <= most)) for least, most in _CALENDAR_STEPS)
    return bool((steps > 0).all() and max(shares) >= 0.7)


def side_by_side(table: Table) -> list[Table]:
    """The blocks of a table that repeats its column of dates for each asset, or else nothing."""
    first, width = find_date_column(table), len(table.columns)
    if first is None or any(_names_assets(table, c) for c in leading(list(range(width)))):
        return []
    starts = [first, *(c for c in range(first + 1, width) if _repeats_dates(table, c, first))]
    spans = [range(start, end) for start, end in pairwise([*starts, width])]
    # One asset's quotes may have a closing time in their midst.
    are_quotes = {len(span) > 3 and any(table.has_role(c, "close") for c in span) for span in spans}
    if len(spans) < 2 or min(map(len, spans)) < 2 or len(are_quotes) > 1:
        return []
    blocks = map(table.with_columns, spans)
    return [b.with_rows(np.array([cell not in MISSING for cell in b.labels(0)])) for b in blocks]


def _names_assets(table: Table, column: int) -> bool:
    return table.kind_of(column) == WORD or table.has_role(column, "symbol")


def _repeats_dates(table: Table, column: int, first: int) -> bool:
    if table.heading(column) == table.heading(first) and table.has_role(first, "date"):
        return True
    return table.columns[column].dtype == object and table.kind_of(column) == DATE


def with_dates_down(table: Table) -> Table:
    """Turn a table that has one row an asset and the dates along the top."""
    top = table.headings[-1] if table.headings else []
    across = [column for column, cell in enumerate(top[:50]) if kind_of_cell(cell) == DATE]
    if len(across) < max(2, len(top[:50]) / 2) or across[0] == 0:
        return table
    dated = [column for column in range(across[0], len(top)) if top[column]]
    cells = np.array([table.columns[column] for column in dated], dtype=object)
    columns = [np.array([top[column] for column in dated], dtype=object), *cells.T]
    lines = np.full(len(dated), f"{table.lines[0]} onwards")
    return Table(table.source, [["", *table.labels(0)]], columns, lines, table.decimal)


def dated_rows(table: Table, column: int, options: Options) -> tuple[Table, Dates]:
    """Parse each distinct date once. Rows after the last date, such as totals, are left out."""
    codes, distinct = pd.factorize(table.columns[column], use_na_sentinel=False)
    cells = [as_label(cell) for cell in distinct]
    readings = [read_date(cell) for cell in cells]
    is_dated = np.array([bool(each) for each in readings])[codes]
    end = len(is_dated) - int(is_dated[::-1].argmax())
    if not is_dated[:end].all():
        row = int(is_dated.argmin())
        raise InputError(
            f"{table.where(column, row)} is {cells[codes[row]]!r}, which is not a date. Correct it."
        )
    if end < len(is_dated):
        options.notices.append(
            f"The rows from line {table.lines[end]} on have no date, and were left out."
        )
        table, codes = table.with_rows(slice(end)), codes[:end]
    used = int(codes.max()) + 1
    dates = parse_dates(
        cells[:used],
        readings[:used],
        options,
        lambda n: table.where(column, int((codes == n).argmax())),
    )
    return table, dates[codes]
