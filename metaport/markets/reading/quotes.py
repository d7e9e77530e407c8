"""Picks the column to use from one asset's quotes: open, high, low, close and the like."""

from collections.abc import Mapping
from itertools import permutations

import numpy as np

from metaport.core.arrays import Floats
from metaport.core.errors import InputError, unknown_name
from metaport.markets.options import Options
from metaport.markets.reading.tables import EMPTY, Table
from metaport.markets.reading.vocabulary import QUOTE_FIELDS, plain, role_of

_PREFERENCE = ("adjusted", "close", "returns")
_MOST_QUOTE_COLUMNS = 12
_FEWEST_ROWS = 5


def by_heading(table: Table, fields: Mapping[int, str], options: Options) -> int | None:
    """The adjusted close, or failing that the close. `fields` has each column's heading."""
    if options.column:
        named = [
            column for column, field in fields.items() if plain(field) == plain(options.column)
        ]
        if not named:
            raise unknown_name(f"column of {table.source}", options.column, fields.values())
        return named[0]
    usable = {c: role_of(field) for c, field in fields.items() if table.kind_of(c) != EMPTY}
    ranked = [column for role in _PREFERENCE for column in usable if usable[column] == role]
    # Some exports have both "Last" and "Close".
    ranked.sort(key=lambda c: (_PREFERENCE.index(usable[c] or ""), "clos" not in plain(fields[c])))
    return ranked[0] if ranked else None


def are_quote_headings(fields: Mapping[int, str]) -> bool:
    """Whether these name one asset's fields. One is not enough: LOW is also a ticker."""
    roles = [role_of(field) for field in fields.values()]
    known = sum(role in QUOTE_FIELDS for role in roles)
    has_value = any(role in _PREFERENCE for role in roles)
    return has_value and (known >= 3 or known > len(roles) / 2)


def by_content(
    table: Table, columns: list[int], in_order: np.ndarray, options: Options
) -> int | None:
    """For headings in any language: the close, if the columns behave as one asset's quotes.

    A high and a low enclose the open and the close, all within about one period's move. The close
    is the one that the next period's open follows.
    """
    if not 4 <= len(columns) <= _MOST_QUOTE_COLUMNS or len(in_order) < _FEWEST_ROWS:
        return None
    series = {}
    for column in columns:
        try:
            values = table.values(column).numbers[in_order[-500:]]
        except InputError:  # Such as a volume of 1.2M.
            continue
        if (values > 0).sum() >= 0.8 * len(values):
            series[column] = np.log(np.where(values > 0, values, np.nan))
    for high, low in permutations(series, 2):
        inside = [
            column
            for column, values in series.items()
            if column not in (high, low)
            and np.mean((values > series[high]) | (values < series[low])) < 0.02
        ]
        if len(inside) >= 2 and _is_one_band(series[high], series[low], series[inside[0]]):
            return _close_among(table, inside, series, {high, low}, options)
    return None


def _typical(differences: Floats) -> float:
    known = np.abs(differences[~np.isnan(differences)])
    return float(known.mean()) if len(known) else np.inf


def _is_one_band(high: Floats, low: Floats, inner: Floats) -> bool:
    """Separate assets drift apart, while a high stays within a move or two of its low."""
    width = high - low
    is_narrow = 0 < _typical(width) < max(4 * _typical(np.diff(inner)), 0.03)
    moves_as_one = _typical(np.diff(width)) < 1.5 * _typical(np.diff(high + low) / 2) + 1e-12
    return is_narrow and (moves_as_one or len(inner) >= 30)


def _close_among(
    table: Table, inside: list[int], series: dict[int, Floats], band: set[int], options: Options
) -> int:
    def overnight(pair: tuple[int, ...]) -> float:
        return _typical(series[pair[1]][1:] - series[pair[0]][:-1])

    close, opening = min(permutations(inside, 2), key=overnight)
    # A further column that keeps a steady ratio to the close is the adjusted close.
    adjusted = [
        column
        for column in series.keys() - {close, opening, *band}
        if _typical(np.diff(series[column] - series[close]))
        < 0.2 * _typical(np.diff(series[close]))
    ]
    if overnight((close, opening)) > 0.7 * overnight((opening, close)) or adjusted:
        names = " or ".join(f"--column {table.heading(c)!r}" for c in sorted({*inside, *adjusted}))
        raise InputError(
            f"{table.source} looks like the open, high, low and close of one asset, and its "
            f"headings do not say which to use. Choose with {names}; or pass --wide if each column "
            "is an asset."
        )
    options.notices.append(
        f"{table.source} was read as one asset's quotes, with {table.heading(close)!r} as the "
        "close. If each column is an asset, pass --wide."
    )
    return close
