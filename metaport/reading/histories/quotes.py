"""Picks the column to use from one asset's quotes: open, high, low, close and the like."""

from collections.abc import Mapping
from itertools import permutations

import numpy as np

from metaport.core.errors import InputError, unknown_name
from metaport.core.kernels.arrays import Floats
from metaport.reading.cells.vocabulary import QUOTE_FIELDS, looks_like_ticker, plain, role_of
from metaport.reading.options import Options
from metaport.reading.tables.table import EMPTY, Table

_PREFERENCE = ("adjusted", "close", "returns")
_MOST_QUOTE_COLUMNS = 12
_FEWEST_ROWS = 5
_AMPLE_ROWS = 20  # With fewer, separate assets can enclose one another by chance.
_ALSO_TICKERS = ("NAV", "SON")


def by_number(table: Table, columns: list[int], options: Options) -> int | None:
    """The column that `--column` counts to, from 1, unless it is a heading."""
    wanted = options.column or ""
    if not wanted.isdecimal() or any(wanted in row for row in table.headings):
        return None
    if int(wanted[:9]) - 1 not in columns:
        raise InputError(
            f"Column {wanted} of {table.source} holds no prices or returns. Choose from "
            f"{columns[0] + 1} to {columns[-1] + 1}."
        )
    return int(wanted) - 1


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
    named_as = {plain(fields[column]): column for column in usable}
    if {
        "prc",
        "ret",
    } <= named_as.keys():  # CRSP adjusts its returns for splits, but not its prices.
        return named_as["ret"]
    ranked = [column for role in _PREFERENCE for column in usable if usable[column] == role]
    # Some exports have both "Last" and "Close".
    ranked.sort(key=lambda c: (_PREFERENCE.index(usable[c] or ""), "clos" not in plain(fields[c])))
    return ranked[0] if ranked else None


def are_quote_headings(fields: Mapping[int, str]) -> bool:
    """Whether these name one asset's fields. One is not enough: LOW is also a ticker."""
    among_tickers = len(fields) > 1 and all(map(looks_like_ticker, fields.values()))
    roles = [
        None if among_tickers and field in _ALSO_TICKERS else role_of(field)
        for field in fields.values()
    ]
    known = sum(role in QUOTE_FIELDS for role in roles)
    has_value = any(role in _PREFERENCE for role in roles)
    # No asset is named Close. What stands beside that is its own, unless those are all tickers.
    closes = [
        f for f in fields.values() if role_of(f) in _PREFERENCE[:2] and not looks_like_ticker(f)
    ]
    is_beside_tickers = all(
        f in closes or (f.isalpha() and looks_like_ticker(f)) for f in fields.values()
    )
    if closes and len(fields) <= _MOST_QUOTE_COLUMNS and not is_beside_tickers:
        return True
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
        if len(inside) < 2 or not _is_one_band(series[high], series[low], series[inside[0]]):
            continue
        close, opening = min(
            permutations(inside, 2), key=lambda pair: _overnight(series[pair[0]], series[pair[1]])
        )
        others = {c: series[c] for c in series if c not in (high, low, close, opening)}
        is_usual_order = [min(inside), high, low] == columns[:3] and columns[3] in inside
        if (
            is_usual_order
            and not table.headings
            and not _follows(series[columns[3]], series[columns[0]], 0.7)
        ):
            close = next(
                (c for c in columns[4:5] if _is_adjusted(series, c, columns[3])), columns[3]
            )
            options.notices.append(
                f"{table.source} was read as one asset's open, high, low and close, with the "
                f"prices in column {close + 1}. Choose another with --column, or pass --wide."
            )
            return close
        if _are_open_and_close(series[opening], series[close], list(others.values())):
            rivals = [c for c in others if _keeps_ratio(others[c], series[close])]
            if rivals or not _follows(series[opening], series[close], 0.7):
                raise _which_column(table, sorted({*inside, *rivals}))
            options.notices.append(
                f"{table.source} was read as one asset's quotes, with "
                f"{table.heading(close) or close + 1!r} as the close. If each column is an asset, "
                "pass --wide."
            )
            return close
    return None


def _typical(differences: Floats) -> float:
    known = np.abs(differences[~np.isnan(differences)])
    return float(known.mean()) if len(known) else np.inf


def _is_one_band(high: Floats, low: Floats, inner: Floats) -> bool:
    """Separate assets drift apart, while a high stays within a move or two of its low."""
    return 0 < _typical(high - low) < max(4 * _typical(np.diff(inner)), 0.03)


def _overnight(close: Floats, opening: Floats) -> float:
    return _typical(opening[1:] - close[:-1])


def _follows(opening: Floats, close: Floats, margin: float) -> bool:
    """Whether each open is nearer to the close before it than the other way round."""
    return _overnight(close, opening) <= margin * _overnight(opening, close)


def _keeps_ratio(values: Floats, close: Floats) -> bool:
    """As an adjusted close does."""
    return _typical(np.diff(values - close)) < 0.2 * _typical(np.diff(close))


def _is_adjusted(series: Mapping[int, Floats], column: int, close: int) -> bool:
    return column in series and _keeps_ratio(series[column], series[close])


def _are_open_and_close(opening: Floats, close: Floats, others: list[Floats]) -> bool:
    """They keep changing places, and the fewer the rows, the more else must agree."""
    crossings = float(np.mean(np.diff(close > opening)))
    has_volume = any(_typical(np.diff(values)) > 0.15 for values in others)
    has_neighbour = any(
        _typical(values - close) < 0.5 and not _keeps_ratio(values, close) for values in others
    )
    if len(close) < _AMPLE_ROWS:
        is_chained = crossings > 0 and _follows(opening, close, 0.4)
        return not has_neighbour and (has_volume or is_chained)
    return crossings >= 0.2 and (has_volume or not has_neighbour)


def _which_column(table: Table, columns: list[int]) -> InputError:
    names = " or ".join(f"--column {table.heading(column) or column + 1!r}" for column in columns)
    return InputError(
        f"{table.source} looks like the open, high, low and close of one asset, and its headings "
        f"do not say which to use. Choose with {names}; or pass --wide if each column is an asset."
    )
