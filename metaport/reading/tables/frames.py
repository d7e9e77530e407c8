"""Tables that are already in memory."""

from typing import Any

import numpy as np
import pandas as pd

from metaport.core.errors import InputError
from metaport.reading.cells.dates import read_date
from metaport.reading.options import require_few_assets
from metaport.reading.tables.table import MOST_FIELDS, Table, as_label


def table_of_frame(data: Any, source: str) -> Table:
    """A DataFrame, a Series or an array, as if it had been read from a file."""
    try:
        frame = pd.DataFrame(data)
    except (TypeError, ValueError):
        raise InputError(
            f"A {type(data).__name__} is not a market. Give a name, a path, a DataFrame, or an "
            "array with one row a period and one column an asset."
        ) from None
    if frame.empty:
        raise InputError("The table is empty. Give one row a period and one column an asset.")
    require_few_assets(frame.shape[1] // (MOST_FIELDS if frame.columns.nlevels > 1 else 1), source)
    series = [frame.iloc[:, place] for place in range(frame.shape[1])]
    levels = range(frame.columns.nlevels)
    headings = [list(map(as_label, frame.columns.get_level_values(level))) for level in levels]
    if frame.index.name or not isinstance(frame.index, pd.RangeIndex):
        series[:0] = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
        corner = [str(name or "") for name in frame.index.names]
        if frame.index.dtype.kind in "iu" and not all(read_date(str(n)) for n in frame.index[:9]):
            corner = [corner[0] or "index"]  # What is left of row numbers after a filter.
        headings = [corner + row for row in headings]
    if isinstance(frame.columns, pd.RangeIndex):
        headings = [headings[0][: -frame.shape[1]] + [str(n + 1) for n in range(frame.shape[1])]]
    columns = [
        each.to_numpy(float, na_value=np.nan)
        if each.dtype.kind in "fiu"
        else np.array([str(getattr(cell, "start_time", cell)) for cell in each], dtype=object)
        for each in series
    ]
    return Table(source, headings, columns, np.arange(1, len(frame) + 1))
