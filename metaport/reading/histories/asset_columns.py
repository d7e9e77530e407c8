"""Which column belongs to which asset, in a table with one row a date."""

import re
from collections import defaultdict

import numpy as np

from metaport.core.errors import InputError
from metaport.reading.cells.numbers import MISSING
from metaport.reading.cells.vocabulary import QUOTE_FIELDS, role_of, split_heading
from metaport.reading.histories import quotes
from metaport.reading.options import Options
from metaport.reading.tables.table import (
    DATE,
    EMPTY,
    NUMBER,
    WORD,
    Table,
    kind_of_cell,
)


def asset_columns(
    table: Table, columns: list[int], name: str, in_order: np.ndarray, options: Options
) -> list[tuple[str, int, str]]:
    """Each asset's name, its column, and that column's field where it has one."""
    if (numbered := quotes.by_number(table, columns, options)) is not None:
        heading = table.heading(numbered)
        return [(heading if heading and not role_of(heading) else name, numbered, heading)]
    by_asset = {} if options.wide else _fields_by_asset(table, columns, name, options)
    if by_asset:
        chosen = {
            asset: quotes.by_heading(table, fields, options) for asset, fields in by_asset.items()
        }
        if not any(column is not None for column in chosen.values()):
            raise InputError(f"{table.source} has no closing prices. Choose a field with --column.")
        found = [
            (asset, column, by_asset[asset][column])
            for asset, picked in chosen.items()
            for column in [next(iter(by_asset[asset])) if picked is None else picked]
            if picked is not None or table.kind_of(column) == EMPTY
        ]
        note_field({f for asset, _, f in found if len(by_asset[asset]) > 1}, options)
        unknown = [field for field in by_asset.get(name, {}).values() if not role_of(field)]
        if unknown and not options.column:
            listed = ", ".join(map(repr, dict.fromkeys(unknown)))
            options.notices.append(f"Not used: {listed}. If each column is an asset, pass --wide.")
        return found
    if (
        not options.wide
        and (close := quotes.by_content(table, columns, in_order, options)) is not None
    ):
        return [(name, close, "close")]
    if texts := [
        c for c in columns if table.kind_of(c) in (WORD, DATE) and not _has_numbers(table, c)
    ]:
        listed = ", ".join(repr(table.heading(column)) for column in texts[:5])
        options.notices.append(f"Columns of text were left out: {listed}.")
        columns = [column for column in columns if column not in texts]
    rows = [[row[column] for column in columns] for row in reversed(table.headings)]
    names = next((row for row in rows if all(row) and len(set(row)) == len(row)), None)
    names = names or [table.heading(column) or str(n) for n, column in enumerate(columns, 1)]
    if len(columns) == 1 and not table.heading(columns[0]):
        names = [name]
    elif all(re.fullmatch(r"-?\d+[.,]\d+", each) for each in names):
        raise InputError(
            f"In {table.source}, the line above line {table.lines[0]} looks like data, but has no "
            "date that can be read. Write dates as 2024-01-31."
        )
    return [(asset, column, "") for asset, column in zip(names, columns, strict=True)]


def _has_numbers(table: Table, column: int) -> bool:
    return any(kind_of_cell(cell) == NUMBER for cell in table.labels(column) if cell not in MISSING)


def _fields_by_asset(
    table: Table, columns: list[int], name: str, options: Options
) -> dict[str, dict[int, str]]:
    """Where assets have fields such as Open and Close: for each asset, each column's field."""
    rows = [_spread_merged([row[column] for column in columns]) for row in table.headings]
    rows = [row for row in reversed(rows) if row and all(row)]
    pairs: list[tuple[str, str]] = []
    for fields in rows:
        distinct = dict(enumerate(dict.fromkeys(fields)))
        if quotes.are_quote_headings(distinct) or options.column in fields:
            others = (row for row in rows if row is not fields and _names_assets(row, fields))
            pairs = list(zip(next(others, [name] * len(fields)), fields, strict=True))
            break
    if not pairs and rows:
        split = [pair for heading in rows[0][:1] if (pair := split_heading(heading))]
        split += [pair for heading in rows[0][1:] if split and (pair := split_heading(heading))]
        valued = {asset for asset, field in split if role_of(field) in QUOTE_FIELDS[:3]}
        is_complete = len(split) == len(columns) and valued == {asset for asset, _ in split}
        pairs = split if is_complete else []
    by_asset: dict[str, dict[int, str]] = defaultdict(dict)
    for column, (asset, field) in zip(columns, pairs, strict=False):
        if field in by_asset[asset].values() and role_of(field) in QUOTE_FIELDS[:3]:
            raise InputError(
                f"{table.source} has two columns headed {field!r}, and no row that names their "
                "assets. Put each asset's name above its columns."
            )
        by_asset[asset][column] = field
    return by_asset


def _names_assets(row: list[str], fields: list[str]) -> bool:
    """Whether each asset of `row` has the same fields, which a title above them does not."""
    pairs = set(zip(row, fields, strict=True))
    return len(pairs) == len(row) and (len(set(fields)) < len(fields) or len(set(row)) == 1)


def _spread_merged(row: list[str]) -> list[str]:
    """A merged cell has its text only in its first column."""
    for place in range(1, len(row)):
        row[place] = row[place] or row[place - 1]
    return row


def note_field(fields: set[str], options: Options) -> None:
    options.notices.extend(f"Values come from the column {field!r}." for field in sorted(fields))
