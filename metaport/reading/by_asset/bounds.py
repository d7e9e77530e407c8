"""Each asset's floor and cap."""

from pathlib import Path

import numpy as np

from metaport.core.errors import InputError
from metaport.core.names import asset_names
from metaport.reading.by_asset.columns import as_fractions, filled_columns
from metaport.reading.cells.vocabulary import plain, role_of
from metaport.reading.options import Options
from metaport.reading.tables.files import read_table
from metaport.reading.tables.table import NUMBER


def read_bounds(path: Path, options: Options) -> dict[str, dict[str, float]]:
    """`floor` and `cap`, each by asset name. An empty cell leaves the common bound in force."""
    table = read_table(path, options)
    columns = filled_columns(table)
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
            for name, value in zip(names, as_fractions(table, column).tolist(), strict=True)
            if not np.isnan(value)
        }
        for column, role in roles.items()
        if column not in others
    }
