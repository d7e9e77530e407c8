"""Finds the dates of a table, and gives each row its own."""

import numpy as np
import pandas as pd

from metaport.core.errors import InputError
from metaport.markets.options import Options
from metaport.markets.reading.dates import Dates, parse_dates, read_date
from metaport.markets.reading.tables import (
    DATE,
    NUMBER,
    Table,
    as_label,
    kind_of_cell,
    leading,
)
from metaport.markets.reading.vocabulary import role_of


def find_date_column(table: Table) -> int | None:
    columns = leading(list(range(len(table.columns))))
    kinds = {column: table.kind_of(column) for column in columns}
    dated = [column for column in columns if kinds[column] == DATE]
    if dated:
        return next((column for column in dated if table.has_role(column, "date")), dated[0])
    numeric = (column for column in columns if kinds[column] == NUMBER)
    return next((column for column in numeric if _holds_numeric_dates(table, column)), None)


def _holds_numeric_dates(table: Table, column: int) -> bool:
    """Such as 202401. Unless a heading says so, they must run in order, which prices do not."""
    cells = list(filter(None, dict.fromkeys(map(as_label, table.columns[column][:5000]))))[:50]
    readings = [read_date(cell) for cell in cells]
    if not cells or not all(readings):
        return False
    if role_of(table.heading(column)) == "date":
        return True
    if len(cells) < 3 or len(table.columns) < 2 or not all(map(str.isdigit, cells)):
        return False
    steps = np.diff([next(iter(each.values())).toordinal() for each in readings])
    is_calendar_like = len(cells[0]) >= 6 or (column == 0 and len(set(steps.tolist())) <= 5)
    return bool(is_calendar_like and ((steps > 0).all() or (steps < 0).all()))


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
