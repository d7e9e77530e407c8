"""Each asset's expected return."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats
from metaport.core.names import asset_names
from metaport.reading.by_asset.columns import as_fractions, filled_columns, without_totals
from metaport.reading.cells.vocabulary import role_of
from metaport.reading.options import Options
from metaport.reading.tables.files import read_table
from metaport.reading.tables.table import NUMBER, WORD, Table

_UNITS = {
    "year": r"year(ly)?|annual[a-z]*|ann\b\.?|p\.a\.|cagr|\b1y\b|jahr",
    "quarter": "quarter(ly)?",
    "month": "month(ly)?",
    "week": "week(ly)?",
    "day": r"daily|\bday\b",
}
_ANY_UNIT = re.compile(f"(per |/)?({'|'.join(_UNITS.values())})", re.IGNORECASE)


def read_means(
    path: Path, assets: Sequence[str], options: Options
) -> tuple[dict[str, float] | Floats, str | None]:
    """The means as they are written, and the unit of time that their heading names, if any."""
    own = Options(
        encoding=options.encoding,
        decimal=options.decimal,
        known_names=tuple(assets),
        notices=options.notices,
    )
    table = without_totals(read_table(path, own), options, assets)
    headings = " ".join(cell for row in table.headings for cell in row if cell not in assets)
    units = [unit for unit, words in _UNITS.items() if re.search(words, headings, re.IGNORECASE)]
    return _as_written(table), units[0] if len(units) == 1 else None


def _as_written(table: Table) -> dict[str, float] | Floats:
    """By name, down a column or along a row; or in order where they have no names."""
    columns = filled_columns(table)
    if len(table.lines) > 1:  # The names first, wherever they stand.
        columns.sort(key=lambda c: (not table.has_role(c, "symbol"), table.kind_of(c) != WORD))
    headed = [
        c
        for c in columns[1:]
        if role_of(_ANY_UNIT.sub("", table.heading(c)).strip()) in ("mean", "returns")
    ]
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
