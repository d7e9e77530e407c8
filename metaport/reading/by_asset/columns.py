"""What the tables with one row an asset have in common."""

from collections.abc import Sequence

from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats
from metaport.core.names import name_finder
from metaport.reading.cells.vocabulary import role_of
from metaport.reading.options import Options
from metaport.reading.tables.table import EMPTY, NUMBER, Table, as_label


def filled_columns(table: Table) -> list[int]:
    return [c for c in range(len(table.columns)) if table.heading(c) or table.kind_of(c) != EMPTY]


def as_fractions(table: Table, column: int) -> Floats:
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


def without_totals(table: Table, options: Options, assets: Sequence[str] = ()) -> Table:
    """Without a last row of totals, unless an asset or a column has its name: Total is a firm."""
    label = next(filter(None, (as_label(column[-1]) for column in table.columns)), "")
    is_known = (
        name_finder([*assets, *map(table.heading, range(len(table.columns)))])(label) is not None
    )
    if role_of(label) != "total" or is_known or len(table.lines) < 2:
        return table
    options.notices.append(f"Line {table.lines[-1]} ({label!r}) is not an asset, and was left out.")
    return table.with_rows(slice(-1))
