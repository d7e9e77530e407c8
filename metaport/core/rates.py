"""Fractions and rates as people write them: `20%`, `4%/year`."""

import logging
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from metaport.core.errors import InputError, unknown_name

# Words for a rate of one period, given the power of time that it grows with.
RateWriter = Callable[[float, float], str]

_WRITTEN = re.compile(
    r"\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,3})?)\s*(%?)\s*(?:(?:/|per\s)\s*(.+?))?\s*"
)
_TRADING_DAYS = 252.0
_TIMES_A_YEAR = {"year": 1.0, "quarter": 4.0, "month": 12.0, "week": 52.0, "day": _TRADING_DAYS}
_SHORT_FORMS = {"y": "year", "yr": "year", "annum": "year", "q": "quarter", "m": "month"}
_SHORT_FORMS |= {"mo": "month", "w": "week", "wk": "week", "d": "day"}


def _number(found: re.Match[str]) -> float:
    return float(Decimal(found[1].replace(",", ".")).scaleb(-2 if found[2] else 0))


def as_fraction(value: Any) -> Any:
    """`"20%"` and `"0.2"` give 0.2. Anything else is left for the caller to check."""
    found = _WRITTEN.fullmatch(value) if isinstance(value, str) else None
    return _number(found) if found and not found[3] else value


def as_rate(
    name: str, value: Any, periods_per_year: float | None, most_a_year: float, power: float = 1.0
) -> Any:
    """A rate for one period. A bare one that comes to over `most_a_year` gets a notice.

    It grows with this `power` of the time: 0.5 for a volatility.
    """
    found = _WRITTEN.fullmatch(value) if isinstance(value, str) else None
    if isinstance(value, str) and not found:
        raise InputError(f"{name} must be a number, or a rate such as 4%/year, not {value!r}.")
    if found and found[3]:
        return _number(found) * periods_worth(name, found[3], periods_per_year) ** power
    rate = _number(found) if found else value
    if found and found[2] and rate:
        raise InputError(
            f"{name} of {found[1]}% needs a unit: {found[1]}%/year, or {found[1]}%/period for each "
            "period of the data."
        )
    if periods_per_year and isinstance(rate, int | float):
        yearly = rate * periods_per_year**power
        if most_a_year < abs(yearly) < float("inf") and (periods_per_year > 1 or abs(rate) >= 1):
            logging.getLogger("metaport").warning(
                "%s of %g is for one period of the data, which is %s a year. Did you mean %s?",
                name, rate, f"{yearly:,.0%}", as_yearly(rate),
            )  # fmt: skip
    return rate


def as_yearly(rate: float) -> str:
    """The spelling for someone who gave a yearly rate bare, as a fraction or in percent."""
    return f"{rate if abs(rate) >= 1 else 100 * rate:.10g}%/year"


def periods_worth(name: str, written_unit: str, periods_per_year: float | None) -> float:
    """What share of the rate's unit of time one period is."""
    unit = _SHORT_FORMS.get(written_unit.lower(), written_unit.lower())
    if unit == "period":
        return 1.0
    if unit not in _TIMES_A_YEAR:
        raise unknown_name("unit of time", written_unit, [*_TIMES_A_YEAR, "period"])
    if periods_per_year is None:
        raise InputError(
            f"{name} is for a {unit}, but the data has no dates to show how long a period is. Say "
            "so with --periods-per-year, or give the rate for one period."
        )
    if unit == "day" and 180 < periods_per_year <= 400:  # Daily data counts its own days.
        return 1.0
    return _TIMES_A_YEAR[unit] / periods_per_year
