"""Prices or returns by date and asset, before they are aligned."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats
from metaport.reading.cells.dates import Dates
from metaport.reading.options import MOST_VALUES, require_few_assets


@dataclass(frozen=True)
class Panel:
    """One row a date, oldest first, and one column an asset. NaN is a missing value.

    Attributes:
        kinds: For each asset, `prices` or `returns` where a heading or a sign says so, `percent`
            where returns had % signs and are now fractions, and otherwise None.
    """

    source: str
    assets: list[str]
    values: Floats
    dates: Dates | None
    kinds: list[str | None]
    periods_per_year: float | None = None  # Where the format, and not the dates, gives it.
    unit: str | None = None  # Of returns, where the headings give it.

    def when(self, row: int) -> str:
        if self.dates is None:
            return f"in row {row + 1}"
        return f"on {np.datetime_as_string(self.dates[row], unit='auto')}"

    def first_where(self, mask: np.ndarray) -> str:
        """Names the first value that `mask` marks."""
        row, column = np.argwhere(mask)[0].tolist()
        asset, value = self.assets[column], self.values[row, column]
        return f"In {self.source}, {asset} is {value:g} {self.when(row)}"

    def with_assets(self, kept: Sequence[int]) -> "Panel":
        assets, kinds = [self.assets[n] for n in kept], [self.kinds[n] for n in kept]
        return replace(self, assets=assets, values=self.values[:, kept], kinds=kinds)

    def with_rows(self, rows: np.ndarray) -> "Panel":
        dates = None if self.dates is None else self.dates[rows]
        return replace(self, values=self.values[rows], dates=dates)


def empty_grid(n_dates: int, n_assets: int, source: str) -> Floats:
    require_few_assets(n_assets, source)
    if n_dates * n_assets > MOST_VALUES:
        raise InputError(
            f"{source} spans {n_dates:,} dates by {n_assets:,} assets, and the limit is "
            f"{MOST_VALUES:,} values. Keep fewer of them."
        )
    return np.full((n_dates, n_assets), np.nan)


def joined(panels: Sequence[Panel], source: str) -> Panel:
    """The files of a folder, side by side on all their dates."""
    if undated := [panel.source for panel in panels if panel.dates is None]:
        raise InputError(f"{undated[0]} has no dates, so it cannot be aligned with other files.")
    dates = np.unique(np.concatenate([np.asarray(panel.dates) for panel in panels]))
    assets = [asset for panel in panels for asset in panel.assets]
    values, column = empty_grid(len(dates), len(assets), source), 0
    for panel in panels:
        rows = np.searchsorted(dates, np.asarray(panel.dates))
        values[rows, column : column + len(panel.assets)] = panel.values
        column += len(panel.assets)
    kinds = [kind for panel in panels for kind in panel.kinds]
    units = {panel.unit for panel in panels}
    return Panel(
        source, assets, values, dates, kinds, unit=units.pop() if len(units) == 1 else None
    )
