"""Tables with one row an asset: a covariance matrix, means, and bounds."""

from typing import NamedTuple

import numpy as np

from metaport.core.arrays import Floats
from metaport.core.errors import InputError
from metaport.markets.market import asset_names
from metaport.markets.reading.tables import EMPTY, NUMBER, WORD, Table, leading
from metaport.markets.reading.vocabulary import plain, role_of


def _filled_columns(table: Table) -> list[int]:
    return [c for c in range(len(table.columns)) if table.heading(c) or table.kind_of(c) != EMPTY]


class Moments(NamedTuple):
    assets: tuple[str, ...]
    covariance: Floats
    mean: Floats | None


def _as_fractions(table: Table, column: int) -> Floats:
    values = table.values(column)
    if values.is_percent or not table.is_headed_percent(column):
        return values.numbers
    headed = filter(table.is_headed_percent, range(len(table.columns)))
    if not any((table.values(c).numbers > 1).any() for c in headed if table.kind_of(c) == NUMBER):
        raise InputError(
            f"In {table.source}, {table.heading(column)!r} is said to be in percent, but could be "
            "fractions. Put % after each value, or take it out of the heading."
        )
    return values.numbers / 100


def _naming_column(table: Table, columns: list[int]) -> int | None:
    """The column that names most rows as the headings name the columns."""
    headings = {table.heading(column).casefold() for column in columns} - {""}
    for column in leading(columns):
        if 2 * len(headings & set(map(str.casefold, table.labels(column)))) > len(table.lines):
            return column
    return None


def is_covariance(table: Table) -> bool:
    """About square, and either labelled alike on both sides or symmetric."""
    size = len(table.lines)
    if not size - 1 <= len(table.columns) <= size + 3:
        return False
    columns = _filled_columns(table)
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
    columns, size = _filled_columns(table), len(table.lines)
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
    means = [_as_fractions(table, columns[column_of[n]])[rows] for n in headings if n not in row_of]
    means += [grid[row_of[name], kept] for name in labels if name not in column_of]
    if not assets or len(means) > 1 or len(row_of) < len(labels):
        raise InputError(f"{table.source} should have one row and one column for each asset.")
    return Moments(assets, _mirrored(grid[np.ix_(rows, kept)]), means[0] if means else None)


def _mirrored(matrix: Floats) -> Floats:
    return np.where(np.isnan(matrix), matrix.T, matrix)


def read_means(table: Table) -> dict[str, float] | Floats:
    """By name, down a column or along a row; or in order where they have no names."""
    columns = _filled_columns(table)
    headed = [c for c in columns[1:] if role_of(table.heading(c)) in ("mean", "returns")]
    if len(headed) == 1 and len(table.lines) > 1:  # Beside others, such as a volatility.
        columns = [columns[0], *headed]
    if len(table.lines) == 1 and table.headings and len(columns) > 1:
        named = [c for c in columns if table.kind_of(c) == NUMBER and table.heading(c)]
        if len(named) > 1:
            return {table.heading(c): float(_as_fractions(table, c)[0]) for c in named}
    if len(columns) == 2 and (len(table.lines) > 1 or table.kind_of(columns[0]) != NUMBER):
        names = asset_names(table.labels(columns[0]), len(table.lines))
        return dict(zip(names, _as_fractions(table, columns[1]).tolist(), strict=True))
    if 1 in (len(columns), len(table.lines)):
        return np.concatenate([_as_fractions(table, column) for column in columns])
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
            for name, value in zip(names, _as_fractions(table, column).tolist(), strict=True)
            if not np.isnan(value)
        }
        for column, role in roles.items()
        if column not in others
    }
