"""Tables with one row an asset: a covariance matrix, means, and bounds."""

import numpy as np

from metaport.core.arrays import Floats
from metaport.core.errors import InputError
from metaport.markets.market import asset_names
from metaport.markets.reading.tables import EMPTY, NUMBER, Table
from metaport.markets.reading.vocabulary import plain, role_of


def _filled_columns(table: Table) -> list[int]:
    return [c for c in range(len(table.columns)) if table.heading(c) or table.kind_of(c) != EMPTY]


def is_covariance(table: Table) -> bool:
    """Square, and either labelled alike on both sides or symmetric."""
    size = len(table.lines)
    if not size <= len(table.columns) <= size + 2:
        return False
    columns = _filled_columns(table)
    if len(columns) == size + 1:
        shared = set(table.labels(columns[0])) & {table.heading(c) for c in columns[1:]}
        return len(shared) > size / 2
    if len(columns) != size or size < 2 or any(table.kind_of(c) != NUMBER for c in columns):
        return False
    matrix = np.array([table.values(column).numbers for column in columns])
    return bool(np.allclose(matrix, matrix.T, rtol=1e-6, atol=0))


def read_covariance(table: Table) -> tuple[tuple[str, ...], Floats]:
    """Rows are matched to columns by name. One triangle may be left empty."""
    columns, size = _filled_columns(table), len(table.lines)
    if len(columns) not in (size, size + 1):
        raise InputError(
            f"{table.source} has {size} rows and {len(columns)} columns, so it is not a covariance "
            "matrix. It may be truncated."
        )
    row_names = table.labels(columns.pop(0)) if len(columns) > size else None
    headings = [table.heading(column) for column in columns]
    names = asset_names(headings if all(headings) else row_names, size)
    matrix = np.array([table.values(column).numbers for column in columns]).T
    is_numbered = row_names in [[str(first + n) for n in range(size)] for first in (0, 1)]
    if row_names and (set(row_names) == set(names) or not is_numbered):
        if missing := [name for name in names if name not in set(row_names)]:
            raise InputError(
                f"{table.source} has a column for {missing[0]}, but no row. Name both alike."
            )
        row_of = {name: row for row, name in enumerate(row_names)}
        matrix = matrix[[row_of[name] for name in names]]
    return names, np.where(np.isnan(matrix), matrix.T, matrix)


def read_means(table: Table) -> dict[str, float] | Floats:
    """By name, down a column or along a row; or in order where they have no names."""
    columns = _filled_columns(table)
    if len(table.lines) == 1 and table.headings and len(columns) > 1:
        named = [c for c in columns if table.kind_of(c) == NUMBER and table.heading(c)]
        if len(named) > 1:
            return {table.heading(c): float(table.values(c).numbers[0]) for c in named}
    if len(columns) == 2 and (len(table.lines) > 1 or table.kind_of(columns[0]) != NUMBER):
        names = asset_names(table.labels(columns[0]), len(table.lines))
        return dict(zip(names, table.values(columns[1]).numbers.tolist(), strict=True))
    if 1 in (len(columns), len(table.lines)):
        return np.concatenate([table.values(column).numbers for column in columns])
    raise InputError(f"{table.source} should have two columns: each asset's name and its mean.")


def read_bounds(table: Table) -> dict[str, dict[str, float]]:
    """`floor` and `cap`, each by asset name. An empty cell leaves the common bound in force."""
    columns = _filled_columns(table)
    roles = {
        column: {"min": "floor", "max": "cap"}.get(plain(heading)) or role_of(heading)
        for column in columns
        for heading in [table.heading(column)]
    }
    if not table.headings and len(table.columns) == 3:
        roles = {0: None, 1: "floor", 2: "cap"}
    others = [column for column, role in roles.items() if role not in ("floor", "cap")]
    if (
        len(others) == len(roles)
        or not others
        or any(table.kind_of(c) == NUMBER for c in others[1:])
    ):
        raise InputError(f"{table.source} should have the columns asset, floor and cap.")
    names = asset_names(table.labels(others[0]), len(table.lines))
    return {
        str(role): {
            name: value
            for name, value in zip(names, table.values(column).numbers.tolist(), strict=True)
            if not np.isnan(value)
        }
        for column, role in roles.items()
        if column not in others
    }
