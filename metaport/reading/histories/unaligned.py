"""A panel's returns on all its dates, for assets that list late, end early or skip a day.

Each return follows from its own row and earlier ones, so nothing from the future shapes it.
"""

import numpy as np

from metaport.core.kernels.arrays import Flags, Floats
from metaport.reading.cells.dates import periods_per_year
from metaport.reading.histories.history import History, Kind
from metaport.reading.histories.panel import Panel

_DAILY = 180  # Periods a year, at the least.
_LONGEST_CLOSURE = 4  # Rows.


def unaligned_history(panel: Panel, kind: Kind) -> History:
    """A return is NaN without a price at its end, or any before. One after a gap covers that."""
    panel = panel.with_rows(np.asarray((~np.isnan(panel.values)).any(axis=1)))
    values, dates, is_open = panel.values, panel.dates, _are_open(panel)
    dates = None if dates is None else dates[is_open]
    per_year = panel.periods_per_year if dates is None else periods_per_year(dates)
    if kind == "returns":
        return History(tuple(panel.assets), _over_closures(values, is_open), kind, dates, per_year)
    prices, columns = values[is_open], np.arange(values.shape[1])
    rows = np.where(np.isnan(prices), 0, np.arange(len(prices))[:, None])
    with np.errstate(over="ignore"):
        returns = prices[1:] / prices[np.maximum.accumulate(rows)[:-1], columns] - 1
    ends, origin = (None, None) if dates is None else (dates[1:], dates[0])
    return History(tuple(panel.assets), returns, kind, ends, per_year, origin)


def _are_open(panel: Panel) -> Flags:
    """A day on which most of the last day's assets have no value is a weekend or a holiday."""
    known, is_open = ~np.isnan(panel.values), np.ones(len(panel.values), bool)
    if panel.dates is None or len(known) < 2 or periods_per_year(panel.dates) < _DAILY:
        return is_open

    def is_quorate(today: Flags, before: Flags) -> Flags:
        return np.asarray(2 * (today & before).sum(axis=-1) >= before.sum(axis=-1))

    row = 0
    for last in np.flatnonzero(~is_quorate(known[1:], known[:-1])).tolist():
        if last >= row:
            row, stop = last + 1, min(last + 1 + _LONGEST_CLOSURE, len(known))
            while row < stop and not is_quorate(known[row], known[last]):
                is_open[row], row = False, row + 1
    return is_open


def _over_closures(returns: Floats, is_open: Flags) -> Floats:
    """What an asset earned on a closed day goes to the next open one."""
    kept = returns[is_open]
    for row in np.flatnonzero(~is_open):
        if (following := int(is_open[:row].sum())) < len(kept):
            kept[following] = (1 + kept[following]) * (1 + np.nan_to_num(returns[row])) - 1
    return kept
