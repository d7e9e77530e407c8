"""Brings a market and its index onto the same periods."""

from collections.abc import Callable
from typing import Any

import numpy as np

from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Counts, Flags, Floats
from metaport.reading.cells.dates import periods_per_year
from metaport.reading.histories.history import History

Calendar = Callable[[Any], Any]  # From dates to the day, week or month that each lies in.
_SAME_FREQUENCY = 1.5  # Markets that are both daily can still differ by their weekends.
_LONG_WEEKEND = 3  # Days.


def on_common_dates(history: History, index: History, notices: list[str]) -> History:
    """A week or month may be dated by any of its days.

    The reading with the most periods is taken, unless another clearly fits the assets better.
    """
    readings = {
        name: reading
        for name, calendar in _calendars(min(_rate(history), _rate(index))).items()
        if (reading := _matched(history, index, calendar))
    }
    if not readings:
        raise InputError(
            f"The benchmark {index.assets[0]} ({_span(index)}) and the market ({_span(history)}) "
            "share fewer than two periods. Give both on the same dates."
        )
    longest = max(readings, key=lambda name: len(readings[name].dates))
    unit = max(readings, key=lambda name: _fit(readings[name], doubt=2.0 * (name != longest)))
    found, name = readings[unit], index.assets[0]
    if unit != "date":
        notices.append(f"{name} is dated differently from the market, and was matched by {unit}.")
    if len(found.dates) != len(history.dates):
        notices.append(
            f"The dates that {name} shares with the market make {len(found.dates):,} periods, in "
            f"place of {len(history.dates):,}."
        )
    return found


def index_and_stocks(history: History) -> tuple[Floats, Floats]:
    """The returns of the benchmark and of the mean asset, with 0 for any that is missing."""
    return np.nan_to_num(np.asarray(history.benchmark)), np.nan_to_num(history.returns).mean(axis=1)


def correlation_with_assets(history: History) -> float:
    """NaN where either never moves."""
    index, stocks = index_and_stocks(history)
    is_flat = not (np.ptp(index) > 0 and np.ptp(stocks) > 0)
    return np.nan if is_flat else float(np.corrcoef(index, stocks)[0, 1])


def _fit(history: History, doubt: float) -> float:
    """Fisher's z of the correlation, less `doubt` times its standard error."""
    correlation = np.clip(np.nan_to_num(correlation_with_assets(history)), -0.999, 0.999)
    return float(np.arctanh(correlation) - doubt / np.sqrt(max(len(history.dates) - 3, 0.5)))


def _rate(history: History) -> float:
    return periods_per_year(history.dates)


def _calendars(rate: float) -> dict[str, Calendar]:
    """For the coarser of the two frequencies."""
    exact = "datetime64[s]" if rate > 400 else "datetime64[D]"
    calendars: dict[str, Calendar] = {"date": lambda dates: dates.astype(exact).astype(np.int64)}
    if 40 < rate < 70:  # From Monday. Day 0 is a Thursday.
        calendars["week"] = lambda dates: (dates.astype(exact).astype(np.int64) + 3) // 7
    for name, months in {"month": 1, "quarter": 3, "half-year": 6, "year": 12}.items():
        if rate * months < 13:
            calendars[name] = _by_months(months)
    return calendars


def _by_months(months: int) -> Calendar:
    return lambda dates: dates.astype("datetime64[M]").astype(np.int64) // months


def _matched(history: History, index: History, calendar: Calendar) -> History | None:
    """Periods run from one common date to the next, and the returns within are compounded."""
    both = history, index
    finer, coarser = sorted(both, key=_rate, reverse=True)
    are_alike = _rate(finer) < _SAME_FREQUENCY * _rate(coarser)
    common, *places = np.intersect1d(*(calendar(_edges(h)) for h in both), return_indices=True)
    is_whole = are_alike | (common != _unfinished(finer, coarser, calendar))
    ends = [len(each.returns) - at[is_whole] for each, at in zip(both, places, strict=True)]
    has_prices = history.kind == index.kind == "prices"
    if are_alike and len(ends[0]) and not has_prices and ends[0][0] and ends[1][0]:
        ends = [np.insert(each, 0, each[0] - 1) for each in ends]  # Returns show no first date.
    # Where a file of returns lacks a date, nothing says whether the next return covers it.
    kept = _is_one_move(history, ends[0]) & _is_one_move(index, ends[1])
    kept |= has_prices or not are_alike
    if kept.sum() < 2:
        return None
    dates, merged = history.dates[ends[0][1:] - 1][kept], np.diff(ends[0])[kept].mean()
    per_year = history.periods_per_year
    if merged > 1:
        per_year = round((per_year or 0) / merged, 1) if are_alike else periods_per_year(dates)
    return history._replace(
        returns=_compounded(history.returns, ends[0])[kept],
        benchmark=_compounded(index.returns, ends[1])[kept, 0],
        dates=dates,
        origin=history.with_periods(slice(ends[0][0], None)).origin,
        periods_per_year=per_year,
    )


def _edges(history: History) -> Any:
    """The dates between periods, latest first, so that the last of a month stands for it."""
    known = history.dates if history.origin is None else np.insert(history.dates, 0, history.origin)
    return known[::-1]


def _unfinished(finer: History, coarser: History, calendar: Calendar) -> int | None:
    """The week or month in whose middle the finer series stops, if it does."""
    last = finer.dates[-1:]
    following = last + np.timedelta64(round(365 / _rate(finer)) + _LONG_WEEKEND, "D")
    is_short = calendar(following)[0] == calendar(last)[0] and last[0] not in coarser.dates
    return int(calendar(last)[0]) if is_short else None


def _is_one_move(history: History, ends: Counts) -> Flags:
    """A weekend and a filled-in holiday are no periods of their own."""
    counts = np.asarray(history.returns.any(axis=1))
    if _rate(history) > 70:
        counts &= np.is_busday(history.dates.astype("datetime64[D]"))
    return np.diff(np.cumsum(np.insert(counts, 0, False))[ends]) <= 1


def _compounded(returns: Floats, ends: Counts) -> Floats:
    grown = np.multiply.reduceat(1 + returns[: ends[-1]], ends[:-1]) - 1
    return np.where((np.diff(ends) == 1)[:, None], returns[ends[:-1]], grown)


def _span(history: History) -> str:
    return " to ".join(np.datetime_as_string(history.dates[[0, -1]], unit="D"))
