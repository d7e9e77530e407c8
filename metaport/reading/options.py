"""The choices that settle how a market is read, and the limits on its size."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from metaport.core.errors import InputError, require_between, unknown_name
from metaport.core.rates import as_fraction

MOST_ASSETS = 10_000
MOST_VALUES = 100_000_000  # Assets times dates.
MOST_BYTES = 2 * 1024**3

_CHOICES = {
    "kind": ("prices", "returns"),
    "unit": ("fraction", "percent", "gross", "log"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
}


def require_few_assets(count: int, source: str) -> None:
    if count > MOST_ASSETS:
        raise InputError(
            f"{source} has {count} assets, and the limit is {MOST_ASSETS:,}. Keep fewer of them."
        )


@dataclass(frozen=True)
class Options:
    """`load_market` describes each. The steps of reading add to `notices` as they go."""

    kind: str | None = None
    unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    column: str | None = None
    wide: bool = False
    start: Any = None
    end: Any = None
    exclude: tuple[str, ...] = ()
    min_history: float = 0.0
    shrink: bool = False
    mend_covariance: bool = False
    periods_per_year: float | None = None
    known_names: tuple[str, ...] = ()  # Assets that a file may name. They show its code page.
    refuses_errors: bool = False  # A cell such as #DIV/0! is otherwise a missing value.
    keeps_gaps: bool = False  # Keep the dates that some assets lack, as a backtest does.
    notices: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise unknown_name(name.replace("_", " "), str(getattr(self, name)), choices)
        if self.unit and self.kind == "prices":
            raise InputError("--unit describes returns. Leave it out for prices.")
        share = require_between("--min-history", as_fraction(self.min_history), 0, 1)
        object.__setattr__(self, "min_history", share)
        if self.periods_per_year is not None:
            require_between("--periods-per-year", self.periods_per_year, 0.01, 1e8)
        self.period()

    def period(self) -> tuple[np.datetime64, np.datetime64]:
        """The first moment wanted, and the first after it. `2020` or `2020-06` is all of that."""
        start = _as_date("--start", "0001" if self.start is None else self.start)
        return start, _as_date("--end", "9998" if self.end is None else self.end) + 1


def _as_date(flag: str, value: object) -> np.datetime64:
    found = re.fullmatch(r"(\d{4}(?:-\d\d){0,2})(?:[ T]\d\d:.*)?", str(value).strip())
    try:
        return np.datetime64(found[1] if found else "invalid")
    except ValueError:
        raise InputError(f"{flag} must be a date such as 2020-06-30, not {value!r}.") from None
