"""When a backtest rebalances, and which assets it may choose from each time."""

import re
from typing import Any, NamedTuple

import numpy as np

from metaport.core.errors import InputError, require_whole
from metaport.core.kernels.arrays import Flags, Floats
from metaport.core.rates import periods_worth
from metaport.reading.histories.history import History

_SPAN = re.compile(r"\s*(\d+(?:\.\d+)?)\s*([a-zA-Z]*?)s?\s*")
_LEAST_COVERAGE = 0.8  # Of a window's periods, for an asset that skips some.
_USUAL_YEARS = 3


class Calendar(NamedTuple):
    """`history` has 0 for a missing return. The flags have a row for each of `periods`.

    Attributes:
        periods: The first period that each rebalance earns.
        is_priced: Whether an asset has a price on that day.
        is_eligible: Whether it also has a full window behind it.
    """

    history: History
    window: int
    every: int
    periods: range
    is_priced: Flags
    is_eligible: Flags

    @classmethod
    def of(cls, history: History, window: Any, every: Any) -> "Calendar":
        length, per_year = len(history.returns), history.periods_per_year
        usual = min(round(_USUAL_YEARS * (per_year or length)), length // 2)
        window = max(usual, 2) if window is None else _in_periods("--window", window, per_year, 2)
        if every is None:
            every = max(round(per_year / 4) if per_year else window // 12, 1)
        every = _in_periods("--every", every, per_year, 1)
        if window >= length:
            raise InputError(_too_short(window, length, per_year))
        periods, known = range(window, length, every), ~np.isnan(history.returns)
        seen = np.vstack([np.zeros_like(known[0]), known]).cumsum(axis=0)
        ends = np.array(periods)
        is_listed = seen[ends - window + 1] > 0
        is_covered = seen[ends] - seen[ends - window] >= _LEAST_COVERAGE * window
        is_priced = history.returns[ends - 1] > -1  # Neither missing nor worthless.
        filled = history._replace(returns=np.where(known, history.returns, 0.0))
        return cls(filled, window, every, periods, is_priced, is_priced & is_listed & is_covered)

    def part(self, places: range) -> "Calendar":
        """Only these rebalances, and the periods that they see and earn."""
        periods, rows = self.periods[places.start : places.stop], slice(places.start, places.stop)
        first = periods[0] - self.window
        history = self.history.with_periods(slice(first, periods[-1] + self.every))
        shifted = range(self.window, periods[-1] - first + 1, self.every)
        return self._replace(
            history=history, periods=shifted,
            is_priced=self.is_priced[rows], is_eligible=self.is_eligible[rows],
        )  # fmt: skip

    def window_before(self, place: int) -> History:
        """All that a decision may know."""
        period = self.periods[place]
        past = self.history.with_periods(slice(period - self.window, period))
        return past.with_assets(np.flatnonzero(self.is_eligible[place]).tolist())

    def returns_after(self, place: int) -> Floats:
        return self.history.returns[self.periods[place] : self.periods[place] + self.every]

    def date_of(self, period: int) -> str | None:
        """The day on which that period ends."""
        if self.history.dates is None:
            return None
        unit = "s" if (self.history.periods_per_year or 0) > 400 else "D"
        return str(np.datetime_as_string(self.history.dates[period], unit=unit))  # type: ignore[call-overload]


def _in_periods(flag: str, span: Any, periods_per_year: float | None, least: int) -> int:
    found = _SPAN.fullmatch(span) if isinstance(span, str) else None
    if isinstance(span, str) and not (found and (found[2] or found[1].isdecimal())):
        raise InputError(
            f"{flag} must be a number of periods or a span such as 3y or 6m, not {span!r}."
        )
    if not found or not found[2]:
        return require_whole(flag, int(found[1]) if found else span, least)
    if periods_per_year is None and found[2].lower() != "period":
        raise InputError(
            f"{flag} is {span}, but the data has no dates to show how long a period is. Say so "
            "with --periods-per-year, or give a number of periods."
        )
    periods = round(float(found[1]) / periods_worth(flag, found[2], periods_per_year))
    if periods < least:
        raise InputError(f"{flag} of {span} is under {least} of the data's periods. Lengthen it.")
    return periods


def _too_short(window: int, length: int, periods_per_year: float | None) -> str:
    cause = f"A window of {window:,} periods leaves nothing to test on: the history has {length:,}."
    if length < 3:
        return f"{cause} A backtest needs at least 3."
    months = int(12 * (length // 2) / periods_per_year) if periods_per_year else 0
    span = f", or {months}m," if months else ""
    half = f" --window {length // 2}{span} tests on half of it." if length > 3 else ""
    return f"{cause} At most {length - 1} would fit.{half}"
