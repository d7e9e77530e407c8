"""Each asset's floor and cap."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from metaport.core.errors import InputError
from metaport.core.names import asset_names, name_finder
from metaport.reading.by_asset.columns import as_fractions, filled_columns, without_totals
from metaport.reading.cells.vocabulary import plain, role_of
from metaport.reading.options import Options
from metaport.reading.tables.files import read_table
from metaport.reading.tables.table import Table


def read_bounds(path: Path, assets: Sequence[str], options: Options) -> dict[str, dict[str, float]]:
    """`floor` and `cap`, each by asset name. An empty cell leaves the common bound in force."""
    strict = replace(options, refuses_errors=True, known_names=tuple(assets))
    table = without_totals(read_table(path, strict), options, assets)
    columns = _columns_by_role(table)
    if unused := [c for c in filled_columns(table) if c not in columns.values()]:
        listed = ", ".join(repr(table.heading(column) or column + 1) for column in unused)
        options.notices.append(
            f"Of {table.source}, only the floors and caps are used, not {listed}."
        )
    find, labels = name_finder(assets), table.labels(columns.pop("asset"))
    spelt = [label if (place := find(label)) is None else assets[place] for label in labels]
    names = asset_names(spelt, len(table.lines))
    for column in columns.values():
        for row, cell in enumerate(table.labels(column)):
            if cell.startswith("#"):
                raise InputError(f"{table.where(column, row)} is {cell}. Correct or empty it.")
    return {
        role: {
            name: value
            for name, value in zip(names, as_fractions(table, column).tolist(), strict=True)
            if not np.isnan(value)
        }
        for role, column in columns.items()
    }


def _columns_by_role(table: Table) -> dict[str, int]:
    if not table.headings and len(table.columns) == 3:
        return {"asset": 0, "floor": 1, "cap": 2}
    roles = {
        column: {"min": "floor", "max": "cap"}.get(plain(heading)) or role_of(heading)
        for column in filled_columns(table)
        for heading in [table.heading(column)]
    }
    bounds = {role: column for column, role in reversed(roles.items()) if role in ("floor", "cap")}
    others = [column for column, role in roles.items() if role not in ("floor", "cap")]
    if not bounds or not others:
        raise InputError(f"{table.source} should have the columns asset, floor and cap.")
    return {"asset": next((c for c in others if roles[c] == "symbol"), others[0]), **bounds}
