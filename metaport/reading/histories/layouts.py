"""Recognises how a table is laid out, and takes its prices or returns out as a panel."""

import re

import numpy as np
import pandas as pd

from metaport.core.errors import InputError
from metaport.core.names import loosely
from metaport.reading.cells.dates import Dates
from metaport.reading.cells.numbers import SENTINELS, Values
from metaport.reading.cells.vocabulary import role_of
from metaport.reading.histories import quotes
from metaport.reading.histories.asset_columns import asset_columns, note_field
from metaport.reading.histories.date_columns import (
    dated_rows,
    find_date_column,
    side_by_side,
    with_dates_down,
)
from metaport.reading.histories.panel import Panel, empty_grid, joined
from metaport.reading.histories.periods import by_period_labels, with_date_parts_joined
from metaport.reading.options import Options
from metaport.reading.tables.table import (
    DATE,
    EMPTY,
    NUMBER,
    WORD,
    Table,
    as_label,
    leading,
)


def panel_of(table: Table, name: str, options: Options) -> Panel:
    """`name` is for an asset that the table itself does not name."""
    table = with_date_parts_joined(with_dates_down(table))
    blocks = side_by_side(table)
    if not blocks:
        return _one_panel(table, name, options)
    options.notices.append(
        f"{table.source} has {len(blocks)} columns of dates, which were aligned."
    )
    panels = [
        _one_panel(block, _title_of(block) or str(number), options)
        for number, block in enumerate(blocks, 1)
    ]
    return joined(panels, table.source)


def _title_of(block: Table) -> str:
    return next((cell for row in reversed(block.headings[:-1]) for cell in row if cell), "")


def _one_panel(table: Table, name: str, options: Options) -> Panel:
    date_column, dates, counted = find_date_column(table), None, None
    if date_column is not None:
        table, dates = dated_rows(table, date_column, options)
    elif (counted := by_period_labels(table)) is not None:
        table = counted
    columns = [
        column
        for column in range(len(table.columns))
        if column != date_column and not _is_filler(table, column, dated=dates is not None)
    ]
    if not columns:
        raise InputError(f"{table.source} has dates, but no prices or returns beside them.")
    if dates is None:
        if table.kind_of(columns[0]) == WORD:
            raise InputError(
                f"{table.where(columns[0], 0)} is {table.labels(columns[0])[0]!r}, which is "
                "neither a date nor a number. Write dates as 2024-01-31. Or for moments, keep the "
                "covariance and its --mean in a file each."
            )
        order = "go by their numbers" if counted else "are taken as oldest first"
        options.notices.append(f"{table.source} has no dates, so its rows {order}.")
    elif (symbols := _find_symbol_column(table, columns, dates)) is not None:
        return _long(table, dates, symbols, [c for c in columns if c != symbols], options)
    in_order = np.arange(len(table.lines)) if dates is None else np.argsort(dates, kind="stable")
    return _wide(table, dates, asset_columns(table, columns, name, in_order, options), options)


def _is_filler(table: Table, column: int, *, dated: bool) -> bool:
    """An empty column without a heading, or one that only counts the rows."""
    heading = table.heading(column)
    if not heading and table.kind_of(column) == EMPTY:
        return True
    role = role_of(heading)
    if dated and role == "date":  # A weekday, a time, a second date, or the number of the week.
        is_small_count = all(
            re.fullmatch(r"\d\d?|(19|20)\d\d", cell) for cell in table.labels(column)
        )
        if is_small_count or table.kind_of(column) in (WORD, DATE):
            return True
    is_corner = column == 0 and dated and _labels_the_headings(table)
    may_count = not heading or is_corner or role in ("counter", "date")
    if column > 1 or not table.headings or not may_count:
        return False
    cells = [as_label(cell) for cell in table.columns[column][:100]]
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    steps = set(np.diff([int(cell) for cell in cells]).tolist())
    return steps in ({1}, {-1}) or heading in ("", "index")


def _labels_the_headings(table: Table) -> bool:
    """Whether the first column is headed as yfinance does it, by `Price` and `Ticker`."""
    return table.has_role(0, "close") and table.has_role(0, "symbol")


def _find_symbol_column(table: Table, columns: list[int], dates: Dates) -> int | None:
    """The column that names each row's asset, in the long layout."""
    searched = leading(columns)
    named = [c for c in searched if table.has_role(c, "symbol")]
    words = [column for column in searched if table.kind_of(column) == WORD]
    if len(np.unique(dates)) > 0.75 * len(dates):  # One row a date, so at most one asset is named.
        single = [
            c
            for c in named
            if len(pd.unique(table.columns[c])) < (len(dates) / 2 + 1 if c in words else 2)
        ]
        return single[0] if single and len(columns) > 1 else None
    others = [
        c
        for c in searched
        if len(pd.unique(table.columns[c])) <= len(dates) / 2 and not table.has_role(c, "other")
    ]

    def repeats(column: int) -> int:
        return int(pd.DataFrame({"date": dates, "asset": table.columns[column]}).duplicated().sum())

    # Codes that are numbers show themselves by telling apart the rows of each date.
    codes = [c for c in others if len(columns) == 2 or not repeats(c)]
    candidates = list(dict.fromkeys([*named, *words, *codes]))
    return min(candidates, key=repeats) if candidates and len(columns) > 1 else None


def _kind_shown(values: Values, field: str) -> str | None:
    role = role_of(field)
    if values.is_percent or role == "returns":
        return "percent" if values.is_percent else "returns"
    return "prices" if values.is_money or role in ("adjusted", "close") else None


def _unit_shown(table: Table, columns: list[int]) -> str | None:
    return "percent" if all(map(table.is_headed_percent, columns)) else None


def _long(table: Table, dates: Dates, symbols: int, columns: list[int], options: Options) -> Panel:
    codes, distinct = pd.factorize(table.columns[symbols], use_na_sentinel=False)
    merged, assets = pd.factorize(np.array([as_label(cell) for cell in distinct], dtype=object))
    codes = merged[codes]
    alike, _ = pd.factorize(np.array([loosely(asset) for asset in assets], dtype=object))
    if (
        alike.max() + 1 < len(assets)
        and not pd.MultiIndex.from_arrays([alike[codes], dates]).has_duplicates
    ):
        # One asset in two spellings, as they never share a date. The commoner one names it.
        spellings = pd.Series(np.bincount(codes)).groupby(alike).idxmax()
        codes, assets = alike[codes], assets[spellings]
    if "" in assets:
        row = int((codes == list(assets).index("")).argmax())
        raise InputError(f"{table.where(symbols, row)} is empty. Name the row's asset.")
    numeric = [column for column in columns if table.kind_of(column) == NUMBER] or columns
    fields = {column: table.heading(column) for column in numeric}
    column = quotes.by_number(table, numeric, options)
    if column is None:
        column = quotes.by_heading(table, fields, options)
    if column is None:
        own = np.flatnonzero(codes == 0)
        in_order = own[np.argsort(dates[own])]
        column = (
            numeric[0]
            if len(numeric) == 1
            else quotes.by_content(table, numeric, in_order, options)
        )
    if column is None:
        raise InputError(
            f"{table.source} has several columns of numbers for each asset. Choose the prices or "
            f"returns with --column, from: {', '.join(fields.values())}."
        )
    note_field({fields[column]} if len(fields) > 1 else set(), options)
    values, (days, rows) = table.values(column), np.unique(dates, return_inverse=True)
    numbers = _without_sentinels(values.numbers, options)
    grid, known = empty_grid(len(days), len(assets), table.source), ~np.isnan(numbers)
    grid[rows[known], codes[known]] = numbers[known]
    if (clash := known & (grid[rows, codes] != numbers)).any():
        raise _two_values(table, int(clash.argmax()), dates, assets[codes[clash.argmax()]])
    kinds = [_kind_shown(values, fields[column])] * len(assets)
    return Panel(table.source, list(assets), grid, days, kinds, unit=_unit_shown(table, [column]))


def _wide(
    table: Table, dates: Dates | None, assets: list[tuple[str, int, str]], options: Options
) -> Panel:
    if not assets:
        raise InputError(f"{table.source} has no column of numbers.")
    grid, kinds = empty_grid(len(table.lines), len(assets), table.source), []
    grid = grid.reshape(len(assets), -1)  # One row an asset, which is quicker to fill.
    for place, (_, column, field) in enumerate(assets):
        values = table.values(column)
        grid[place] = values.numbers
        kinds.append(_kind_shown(values, field))
    names = [re.sub(r"\s+", " ", asset) for asset, _, _ in assets]
    unit = _unit_shown(table, [column for _, column, _ in assets])
    panel = Panel(table.source, names, _without_sentinels(grid.T, options), dates, kinds, unit=unit)
    if dates is None:
        return panel
    _, first, rows = np.unique(dates, return_index=True, return_inverse=True)
    merged = panel.with_rows(first)
    if len(first) < len(dates):
        known = ~np.isnan(panel.values)
        np.fmax.at(merged.values, rows, panel.values)  # An empty cell yields to a filled one.
        if (clash := known & (merged.values[rows] != panel.values)).any():
            row, place = np.argwhere(clash)[0].tolist()
            raise _two_values(table, row, dates, names[place])
        options.notices.append(f"{len(dates) - len(first)} repeated rows were left out.")
    return merged


def _without_sentinels(values: np.ndarray, options: Options) -> np.ndarray:
    if (values < -99).any() and (marked := np.isin(values, SENTINELS)).any():
        options.notices.append(
            f"{marked.sum()} values of {values[marked][0]:g} were taken as missing."
        )
        values[marked] = np.nan
    return values


def _two_values(table: Table, row: int, dates: Dates, asset: str) -> InputError:
    day = np.datetime_as_string(dates[row], unit="auto")
    return InputError(
        f"In {table.source}, {asset} has two different values on {day} (see line "
        f"{table.lines[row]}). Keep one of them."
    )
