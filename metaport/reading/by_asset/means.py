"""Each asset's expected return."""

import numpy as np

from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats
from metaport.core.names import asset_names
from metaport.reading.by_asset.columns import as_fractions, filled_columns
from metaport.reading.cells.vocabulary import role_of
from metaport.reading.tables.table import NUMBER, Table


def read_means(table: Table) -> dict[str, float] | Floats:
    """By name, down a column or along a row; or in order where they have no names."""
    columns = filled_columns(table)
    headed = [c for c in columns[1:] if role_of(table.heading(c)) in ("mean", "returns")]
    if len(headed) == 1 and len(table.lines) > 1:  # Beside others, such as a volatility.
        columns = [columns[0], *headed]
    if len(table.lines) == 1 and table.headings and len(columns) > 1:
        named = [c for c in columns if table.kind_of(c) == NUMBER and table.heading(c)]
        if len(named) > 1:
            return {table.heading(c): float(as_fractions(table, c)[0]) for c in named}
    if len(columns) == 2 and (len(table.lines) > 1 or table.kind_of(columns[0]) != NUMBER):
        names = asset_names(table.labels(columns[0]), len(table.lines))
        return dict(zip(names, as_fractions(table, columns[1]).tolist(), strict=True))
    if 1 in (len(columns), len(table.lines)):
        return np.concatenate([as_fractions(table, column) for column in columns])
    raise InputError(f"{table.source} should have two columns: each asset's name and its mean.")
