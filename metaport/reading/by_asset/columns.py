"""What the tables with one row an asset have in common."""

from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats
from metaport.reading.tables.table import EMPTY, NUMBER, Table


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
