"""The assets to choose from, with their moments."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats, FrozenArrays, frozen
from metaport.core.names import asset_names, means_in_order
from metaport.markets.covariance import checked_covariance
from metaport.reading.histories.history import History, Kind


class Market(FrozenArrays):
    """Assets with their mean returns and covariance, all for one period. Immutable.

    Build one from moments here, or from a name, a file or a table with `load_market`.

    Args:
        mean: One expected return an asset, or None where only risk is known.
        covariance: A symmetric, positive semidefinite matrix. If it is a DataFrame, its labels
            name the assets, and a labelled `mean` is matched to them.
        assets: Their names. By default "1" to "N".
        name: What tables and charts call the market.
        mend_covariance: Replace negative eigenvalues by 0 instead of refusing the matrix.

    Attributes:
        has_mean: False where `mean` is only a filler of zeros.
        returns: The history, one row a period and oldest first, or None.
        dates: The end of each period, or None.
        kind: What was read: `prices`, `returns` or `moments`.
        periods_per_year: The frequency, detected or given, or None. Rates with a unit use it.
        notices: What was assumed or dropped in reading, and why.
        origin: The start of the first period, where prices show it, or None.
        benchmark: The return of an index in each period, or None. It is not among the assets.
        benchmark_name: What that is called.
        mean_is_over: The return that `over_benchmark` has taken off each mean, or None.
        last_prices: Each asset's last price in the file, or None where it had no prices.
        priced_on: The date of each of those, or None.
        is_shrunk: Whether the covariance was estimated with shrinkage.
    """

    returns: Floats | None = None
    dates: "np.ndarray[Any, np.dtype[np.datetime64]] | None" = None
    kind: Kind = "moments"
    periods_per_year: float | None = None
    notices: tuple[str, ...] = ()
    origin: np.datetime64 | None = None
    benchmark: Floats | None = None
    benchmark_name: str | None = None
    mean_is_over: float | None = None
    last_prices: Floats | None = None
    priced_on: "np.ndarray[Any, np.dtype[np.datetime64]] | None" = None
    is_shrunk: bool = False
    unaligned: History | None = None  # For a backtest: the dates that not all assets have, too.

    def __init__(
        self,
        mean: ArrayLike | None,
        covariance: ArrayLike,
        assets: Iterable[object] | None = None,
        name: str = "market",
        *,
        mend_covariance: bool = False,
    ) -> None:
        mean, covariance, labels = _matched_by_name(mean, covariance)
        matrix = _numbers("covariance", covariance)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
            raise InputError(
                f"The covariance must be a square matrix, not of shape {matrix.shape}."
            )
        self.name = name
        self.assets = asset_names(labels if assets is None else assets, len(matrix))
        self.has_mean = mean is not None
        self.mean = (
            frozen(np.zeros(len(matrix))) if mean is None else checked_mean(mean, self.assets)
        )
        matrix, notice = checked_covariance(matrix, self.assets, mend_covariance)
        self.covariance = frozen(matrix)
        self.notices = (notice,) if notice else ()
        self._sealed = True

    @classmethod
    def _of(cls, **attributes: Any) -> "Market":
        """A market from parts that are sound by construction, such as sample moments."""
        market = cls.__new__(cls)
        market.__setstate__({"has_mean": True, **attributes, "_sealed": True})
        return market

    def _with(self, **changes: Any) -> "Market":
        """A copy with some parts replaced. Those that stay are shared, as they cannot change."""
        market = self._of(**changes)
        vars(market).update(vars(self) | {name: vars(market)[name] for name in changes})
        return market

    def over_benchmark(self) -> "Market":
        """A copy whose means are the excess over the benchmark's. The rest stays as it is."""
        if self.benchmark is None:
            raise InputError(f"{self.name} has no benchmark. Give one to load_market.")
        base = float(self.benchmark.mean())
        return self._with(mean=self.mean - (base - (self.mean_is_over or 0.0)), mean_is_over=base)

    @property
    def periods(self) -> int | None:
        """How many returns the moments rest on, where that is known."""
        return None if self.returns is None else len(self.returns)

    @property
    def frequency(self) -> str | None:
        """`daily`, `weekly`, `monthly` and so on, or None where it is unknown."""
        return frequency_name(self.periods_per_year)

    def __setattr__(self, name: str, value: object) -> None:
        if "_sealed" in self.__dict__:
            raise AttributeError("A market is immutable. Build a new one.")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"<Market {self}>"

    def __str__(self) -> str:
        facts = [f"{len(self.assets)} asset{'s' * (len(self.assets) != 1)}"]
        if self.returns is None:
            facts.append("means and covariance" if self.has_mean else "covariance without means")
        else:
            span = " ".join(filter(None, [str(self.periods), self.frequency, "returns"]))
            facts.append(span + (" from prices" if self.kind == "prices" else ""))
        if self.dates is not None:
            facts.append(" to ".join(np.datetime_as_string(self.dates[[0, -1]], unit="D")))
        if self.benchmark_name:
            facts.append(f"with {self.benchmark_name} as its benchmark")
        return f"{self.name}: {', '.join(facts)}"


def frequency_name(periods_per_year: float | None) -> str | None:
    if periods_per_year is None:
        return None
    named = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly", 52: "weekly"}
    if periods_per_year in named:
        return named[int(periods_per_year)]
    return "intraday" if periods_per_year > 400 else "daily" if periods_per_year > 180 else None


def period_name(periods_per_year: float | None) -> str:
    """`week`, `day` and so on, or `period` where that is unknown."""
    frequency = frequency_name(periods_per_year) or ""
    return (
        "day" if frequency == "daily" else frequency[:-2] if frequency.endswith("ly") else "period"
    )


def checked_mean(mean: ArrayLike, assets: Sequence[str]) -> Floats:
    values = _numbers("mean", mean)
    if values.shape != (len(assets),):
        raise InputError(
            f"The mean has shape {values.shape}, but the covariance has {len(assets)} assets. "
            "Give one mean an asset."
        )
    if (unusable := ~np.isfinite(values)).any():
        raise InputError(
            f"The mean of {assets[int(unusable.argmax())]} is NaN or infinite. "
            "Give it a value or leave the asset out."
        )
    return frozen(values)


def _numbers(what: str, values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must hold only numbers ({error}).") from None


def _matched_by_name(mean: Any, covariance: Any) -> tuple[Any, Any, list[object] | None]:
    """Put labelled rows and means in the order of the covariance's columns."""
    if not hasattr(covariance, "columns"):
        if hasattr(mean, "keys"):
            return [value for _, value in mean.items()], covariance, list(mean.keys())
        return mean, covariance, None
    labels = list(covariance.columns)
    if set(covariance.index) == set(labels) and covariance.index.is_unique:
        covariance = covariance.loc[labels]
    if hasattr(mean, "keys"):
        mean, _ = means_in_order(mean, asset_names(labels, len(labels)))
    return mean, covariance, labels
