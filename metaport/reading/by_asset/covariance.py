"""A covariance matrix, which may bring its means."""

from typing import NamedTuple

import numpy as np

from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats
from metaport.core.names import asset_names
from metaport.reading.by_asset.columns import as_fractions, filled_columns
from metaport.reading.cells.vocabulary import role_of
from metaport.reading.tables.table import NUMBER, WORD, Table, leading


class Moments(NamedTuple):
    assets: tuple[str, ...]
    covariance: Floats
    mean: Floats | None


def _naming_column(table: Table, columns: list[int]) -> int | None:
    """The column that names most rows as the headings name the columns."""
    headings = {table.heading(column).casefold() for column in columns} - {""}
    for column in leading(columns):
        if 2 * len(headings & set(map(str.casefold, table.labels(column)))) > len(table.lines):
            return column
    return None


def holds_covariance(table: Table) -> bool:
    """About square, and either labelled alike on both sides or symmetric."""
    size = len(table.lines)
    if not size - 1 <= len(table.columns) <= size + 3:
        return False
    columns = filled_columns(table)
    named = _naming_column(table, columns)
    if named is not None and (named == columns[0] or table.kind_of(named) == WORD):
        return True
    numeric = [column for column in columns if table.kind_of(column) == NUMBER]
    if len(numeric) != size or size < 2:
        return False
    matrix = np.array([table.values(column).numbers for column in numeric])
    return bool(np.allclose(matrix, matrix.T, rtol=1e-6, atol=0))


def read_covariance(table: Table) -> Moments:
    """One triangle may be left empty."""
    columns, size = filled_columns(table), len(table.lines)
    named = _naming_column(table, columns)
    if named is not None:
        return _matched_by_name(table, named, [c for c in columns if c != named])
    if len(columns) not in (size, size + 1):
        raise InputError(
            f"{table.source} has {size} rows and {len(columns)} columns, so it is not a covariance "
            "matrix. It may be truncated."
        )
    headings = [table.heading(column) for column in columns[-size:]]
    row_names = table.labels(columns[0]) if len(columns) > size else None
    is_numbered = row_names in [[str(first + n) for n in range(size)] for first in (0, 1)]
    if row_names and all(headings) and not is_numbered:
        return _matched_by_name(table, columns[0], columns[1:])
    matrix = np.array([table.values(column).numbers for column in columns[-size:]]).T
    names = asset_names(headings if all(headings) else row_names, size)
    return Moments(names, _mirrored(matrix), None)


def _matched_by_name(table: Table, named: int, columns: list[int]) -> Moments:
    """A row or a column may hold the means."""
    labels = asset_names(table.labels(named), len(table.lines))
    columns = [c for c in columns if table.kind_of(c) != WORD or table.heading(c) in labels]
    headings = asset_names(map(table.heading, columns), len(columns))
    spelling = {heading.casefold(): heading for heading in headings}
    labels = tuple(n if n in headings else spelling.get(n.casefold(), n) for n in labels)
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


def _mirrored(matrix: Floats) -> Floats:
    return np.where(np.isnan(matrix), matrix.T, matrix)
