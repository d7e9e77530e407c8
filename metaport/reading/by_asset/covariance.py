"""A covariance matrix, which may bring its means."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats
from metaport.core.names import asset_names, loosely
from metaport.reading.by_asset.columns import as_fractions, filled_columns, without_totals
from metaport.reading.cells.vocabulary import role_of
from metaport.reading.options import Options
from metaport.reading.tables.table import NUMBER, WORD, Table, leading


class Moments(NamedTuple):
    assets: tuple[str, ...]
    covariance: Floats
    mean: Floats | None


def _naming_column(table: Table, columns: list[int]) -> int | None:
    """The column that names most rows as the headings name the columns."""
    headings = {loosely(table.heading(column)) for column in columns} - {""}
    for column in leading(columns):
        if 2 * len(headings & set(map(loosely, table.labels(column)))) > len(table.lines):
            return column
    return None


def _with_names_last(table: Table) -> Table:
    """A row of units may lie between the names and the matrix."""
    labels = set(map(loosely, table.labels(0)))
    headings = sorted(table.headings, key=lambda row: len(labels & set(map(loosely, row))))
    return replace(table, headings=headings)


def holds_covariance(table: Table) -> bool:
    """About square, and either labelled alike on both sides or symmetric."""
    size = len(table.lines)
    if not size - 2 <= len(table.columns) <= size + 4:
        return False
    table = _with_names_last(table)
    columns = filled_columns(table)
    named = _naming_column(table, columns)
    if named is not None and (named == columns[0] or table.kind_of(named) == WORD):
        return True
    numeric = [column for column in columns if table.kind_of(column) == NUMBER]
    may_be = min(len(numeric), size) > 1 and (len(numeric) == size or numeric == columns)
    return may_be and _beside_means(table, numeric) is not None


def _beside_means(
    table: Table, columns: list[int]
) -> tuple[list[int], Floats, Floats | None] | None:
    """A symmetric matrix's columns and values, and the first or last row or column if left over."""
    if abs(len(columns) - len(table.lines)) > 1:
        return None
    grid = np.array([table.values(column).numbers for column in columns]).T
    readings: list[tuple[list[int], Floats, Floats | None]] = [
        (columns, grid, None),
        (columns, grid[1:], grid[0]),
        (columns, grid[:-1], grid[-1]),
        (columns[1:], grid[:, 1:], grid[:, 0]),
        (columns[:-1], grid[:, :-1], grid[:, -1]),
    ]
    for kept, matrix, means in readings:
        is_square = matrix.shape[0] == matrix.shape[1]
        if (
            is_square
            and np.allclose(matrix, matrix.T, rtol=1e-6, atol=0)
            and (means is None or _is_risk(matrix))
        ):
            return kept, matrix, means
    return None


def _is_risk(matrix: Floats) -> bool:
    """Two columns of prices or returns can be symmetric by chance, but are then seldom this."""
    variances = matrix.diagonal()
    return bool(
        (variances >= 0).all()
        and (matrix**2 <= np.outer(variances, variances) * 1.001).all()
        and np.ptp(matrix) > 0.1 * variances.max()
    )


def read_covariance(table: Table, options: Options) -> Moments:
    """One triangle may be left empty."""
    table = without_totals(_with_names_last(table), options)
    columns, size = filled_columns(table), len(table.lines)
    named = _naming_column(table, columns)
    if named is not None:
        return _matched_by_name(table, named, [c for c in columns if c != named])
    is_numeric = all(table.kind_of(column) == NUMBER for column in columns)
    counts_rows = table.labels(columns[0]) in [[str(n + i) for n in range(size)] for i in (0, 1)]
    if (
        is_numeric
        and not counts_rows
        and (found := _beside_means(table, columns))
        and found[2] is not None
    ):
        headings = [table.heading(column) for column in found[0]]
        side = "row" if size > len(columns) else "column"
        options.notices.append(f"The {side} beside the covariance was read as the means.")
        return Moments(asset_names(headings if all(headings) else None, len(headings)), *found[1:])
    if len(columns) not in (size, size + 1):
        raise InputError(
            f"{table.source} has {size} rows and {len(columns)} columns, so it is not a covariance "
            "matrix. It may be truncated."
        )
    headings = [table.heading(column) for column in columns[-size:]]
    row_names = table.labels(columns[0]) if len(columns) > size else None
    if row_names and all(headings) and not counts_rows:
        return _matched_by_name(table, columns[0], columns[1:])
    matrix = np.array([table.values(column).numbers for column in columns[-size:]]).T
    names = asset_names(headings if all(headings) else row_names, size)
    return Moments(names, _mirrored(matrix), None)


def _matched_by_name(table: Table, named: int, columns: list[int]) -> Moments:
    """A row or a column may hold the means."""
    table, columns = _without_spreads(table, named, columns)
    labels = asset_names(table.labels(named), len(table.lines))
    columns = [c for c in columns if table.kind_of(c) != WORD or table.heading(c) in labels]
    headings = asset_names(map(table.heading, columns), len(columns))
    spelling = {loosely(heading): heading for heading in headings}
    labels = tuple(n if n in headings else spelling.get(loosely(n), n) for n in labels)
    row_of, column_of = ({name: n for n, name in enumerate(side)} for side in (labels, headings))
    for name in (*headings, *labels):
        if (name in row_of) != (name in column_of) and role_of(name) not in ("mean", "returns"):
            has, lacks = ("row", "column") if name in row_of else ("column", "row")
            raise InputError(
                f"{table.source} has a {has} for {name}, but no {lacks}. Name both alike, or "
                "delete it."
            )
    assets = tuple(name for name in headings if name in row_of)
    rows, kept = [row_of[name] for name in assets], [column_of[name] for name in assets]
    grid = np.array([table.values(column).numbers for column in columns]).T
    means = [as_fractions(table, columns[column_of[n]])[rows] for n in headings if n not in row_of]
    means += [grid[row_of[name], kept] for name in labels if name not in column_of]
    if not assets or len(means) > 1 or len(row_of) < len(labels):
        raise InputError(f"{table.source} should have one row and one column for each asset.")
    return Moments(assets, _mirrored(grid[np.ix_(rows, kept)]), means[0] if means else None)


def _without_spreads(table: Table, named: int, columns: list[int]) -> tuple[Table, list[int]]:
    """A row or a column of volatilities only repeats the diagonal."""
    labels, headings = table.labels(named), list(map(table.heading, columns))
    spare = {name for name in set(labels) ^ set(headings) if role_of(name) == "spread"}
    kept = [column for column in columns if table.heading(column) not in spare]
    return table.with_rows(np.array([label not in spare for label in labels])), kept


def _mirrored(matrix: Floats) -> Floats:
    return np.where(np.isnan(matrix), matrix.T, matrix)
