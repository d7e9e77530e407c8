"""What reading a history ends with."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats
from metaport.core.names import positions_listed
from metaport.reading.options import Options

Kind: TypeAlias = Literal["prices", "returns", "moments"]


class History(NamedTuple):
    """Simple returns, one row a period and oldest first.

    Each of `dates` ends a period. `origin` begins the first, where prices show it. `last_prices`
    has each asset's own last price, and `priced_on` its date. Where dates were dropped since some
    asset lacks them, `unaligned` has them all. Only such a history has NaN for a return.
    """

    assets: tuple[str, ...]
    returns: Floats
    kind: Kind
    dates: Any = None
    periods_per_year: float | None = None
    origin: Any = None
    benchmark: Floats | None = None
    benchmark_name: str | None = None
    last_prices: Floats | None = None
    priced_on: Any = None
    unaligned: "History | None" = None

    def with_periods(self, rows: slice) -> "History":
        first, stop, _ = rows.indices(len(self.returns))
        if self.last_prices is not None and 0 < stop < len(self.returns):
            prices = self.last_prices / np.prod(1 + self.returns[stop:], axis=0)
            is_exact = self.dates is None or (self.priced_on == self.dates[-1]).all()
            priced_on = None if self.dates is None else np.repeat(self.dates[stop - 1], len(prices))
            self = self._replace(last_prices=prices if is_exact else None, priced_on=priced_on)
        return self._replace(
            returns=self.returns[rows],
            dates=None if self.dates is None else self.dates[rows],
            origin=self.dates[first - 1] if first and self.origin is not None else self.origin,
            benchmark=None if self.benchmark is None else self.benchmark[rows],
        )

    def between(self, limits: Any) -> "History":
        """The periods that end from the first of two dates up to just before the second."""
        rows = slice(*np.searchsorted(self.dates, np.array(limits, dtype=self.dates.dtype)))
        unaligned = self.unaligned and self.unaligned.between(limits)
        return self.with_periods(rows)._replace(unaligned=unaligned)

    def with_assets(self, kept: Sequence[int]) -> "History":
        assets = tuple(self.assets[place] for place in kept)
        return self._replace(
            assets=assets,
            returns=self.returns[:, kept],
            last_prices=None if self.last_prices is None else self.last_prices[list(kept)],
            priced_on=None if self.priced_on is None else self.priced_on[list(kept)],
            unaligned=self.unaligned and self.unaligned.with_assets(kept),
        )


def kept_assets(assets: Sequence[str], options: Options) -> list[int]:
    excluded = set(positions_listed(options.exclude, assets))
    if len(excluded) == len(assets):
        raise InputError("Every asset is excluded. Keep at least one.")
    return [place for place in range(len(assets)) if place not in excluded]
