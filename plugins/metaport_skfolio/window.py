"""From scikit-learn's X and y to a market."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from metaport import InputError, Market, load_market
from metaport.tuned import Floats

_LONGEST_HOLIDAY = pd.Timedelta(days=10)


class Window(Market):
    """An estimated market under the names of X's columns, and with y for its benchmark."""

    def __init__(self, read: Market, assets: Sequence[str], benchmark: Floats | None) -> None:
        self.returns, self.dates, self.kind = read.returns, read.dates, read.kind
        self.periods_per_year, self.is_shrunk = read.periods_per_year, read.is_shrunk
        if benchmark is not None:
            self.benchmark, self.benchmark_name = benchmark, "y"
        super().__init__(read.mean, read.covariance, assets, "X")


def column_names(X: Any) -> list[str]:
    """An array's are those that skfolio gives it."""
    if np.ndim(X) != 2:
        raise InputError("X must have one row a period and one column an asset.")
    if not hasattr(X, "columns"):
        return [f"x{place}" for place in range(np.shape(X)[1])]
    names = pd.Index([str(label) for label in X.columns])
    if names.has_duplicates:
        raise InputError(
            f"Two columns of X are named {names[names.duplicated()][0]!r}. Rename or remove one."
        )
    return list(names)


def market_of(
    X: Any, y: Any, shrink: bool, periods_per_year: float | None
) -> tuple[Market, tuple[str, ...]]:
    """The market of the columns that lack no return, and the notices from reading it."""
    names, frame = np.array(column_names(X), dtype=object), _numbers(X)
    if (frame.min() > 0).all() and frame.median().median() > 0.5:
        logging.getLogger("metaport").warning(
            "X looks like prices, and is taken for returns. Convert it with prices_to_returns."
        )
    are_dated = all(isinstance(getattr(each, "index", None), pd.DatetimeIndex) for each in (X, y))
    if are_dated and not X.index.equals(y.index):
        raise InputError("X and y have different dates. Align them, as with y.reindex(X.index).")
    has_values = frame.notna().any(axis=1).to_numpy()  # `pct_change` leaves an empty first row.
    frame = frame[has_values]
    is_whole = frame.notna().all().to_numpy()
    if len(frame) < 2 or not is_whole.any():
        raise InputError(
            "No column of X has two or more returns and no NaN. Lengthen the training window, or "
            "fill its gaps."
        )
    if not is_whole.all():
        logging.getLogger("metaport").warning(
            "Columns with NaN in the training window get a weight of 0: %d, such as %s.",
            (~is_whole).sum(), names[~is_whole][0],
        )  # fmt: skip
    assets = names[is_whole].tolist()
    # The reader would take a bare label such as 2020 or Date for part of a file's layout.
    frame.columns = [f"Column {number} ({name})" for number, name in enumerate(names, 1)]
    frame = frame.loc[:, is_whole]
    frame.index = _dates_or_rows(frame.index)
    if periods_per_year is None:
        periods_per_year = _frequency_despite_holes(frame)
    read = _read(frame, shrink=shrink, periods_per_year=periods_per_year)
    return Window(read, assets, _benchmark(y, has_values)), read.notices


def _numbers(X: Any) -> pd.DataFrame:
    frame = pd.DataFrame(X)
    if all(dtype.kind not in "mM" for dtype in frame.dtypes):
        try:
            return pd.DataFrame(frame.to_numpy(float, na_value=np.nan), frame.index)
        except (TypeError, ValueError):
            pass
    raise InputError("X must hold only returns, as numbers. Move any dates to its index.")


def _read(frame: pd.DataFrame, **options: Any) -> Market:
    return load_market(frame, name="X", kind="returns", unit="fraction", wide=True, **options)


def _dates_or_rows(index: pd.Index) -> pd.Index:
    """Only dates in order are kept, as the reader would sort others and part them from y."""
    dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if isinstance(dates, pd.DatetimeIndex):
        dates = dates.tz_localize(None).rename("date")
        if dates.is_monotonic_increasing and dates.is_unique:
            return dates
    return pd.RangeIndex(len(index))


def _frequency_despite_holes(frame: pd.DataFrame) -> float | None:
    """K-fold cuts the test fold out of the dates, which would make the periods look longer."""
    if not isinstance(frame.index, pd.DatetimeIndex):
        return None
    gaps = frame.index[1:] - frame.index[:-1]
    holes = np.flatnonzero(gaps > max(3 * gaps.median(), _LONGEST_HOLIDAY))
    if not holes.size:
        return None
    unbroken = max(np.split(np.arange(len(frame)), holes + 1), key=len)
    return _read(frame.iloc[unbroken, :1]).periods_per_year


def _benchmark(y: Any, rows: Any) -> Floats | None:
    """None where y is something else, such as the returns of factors."""
    if y is None or np.shape(y) not in ((len(rows),), (len(rows), 1)):
        return None
    returns: Floats = pd.to_numeric(np.ravel(y), errors="coerce").astype(float)[rows]
    returns.flags.writeable = False
    return returns if np.isfinite(returns).all() else None
