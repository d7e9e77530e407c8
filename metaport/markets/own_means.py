"""Expected returns that the user gives, and whether they can be in the covariance's units."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from metaport.core.names import means_in_order, name_finder
from metaport.core.rates import periods_worth
from metaport.markets.market import Market, checked_mean
from metaport.reading.options import Options

# A mean over its volatility. For a year it is seldom above 1, and for a day seldom below 0.01.
_HIGHEST_RATIO, _LOWEST_RATIO, _HIGHEST_YEARLY_RATIO = 1.2, 0.008, 3.0


def with_means(market: Market, mean: Any, all_assets: Sequence[str], options: Options) -> Market:
    """`mean` is a file, a mapping by name, or in the order of `all_assets`, before any left."""
    factor = 1.0
    if isinstance(mean, str | Path):
        from metaport.reading.by_asset.means import read_means  # Late: pandas is slow to import.

        path = Path(mean)
        mean, unit = read_means(path, all_assets, options)
        # A bare covariance is taken to be for the same period as its means.
        if unit and (market.periods_per_year or market.returns is not None):
            factor = periods_worth(f"Each mean in {path}", unit, market.periods_per_year)
        if factor != 1:
            options.notices.append(f"The means in {path} are for a {unit}, and were converted.")
    if not hasattr(mean, "keys"):
        mean = dict(zip(all_assets, checked_mean(mean, all_assets), strict=True))
    means, extra = means_in_order(mean, market.assets)
    left_out = name_finder(
        list(dict.fromkeys([*all_assets, *",".join(options.exclude).split(",")]))
    )
    if unknown := [name for name in extra if left_out(name) is None]:
        listed = ", ".join(unknown[:5])
        options.notices.append(f"Means without a covariance were left out: {listed}.")
    own = factor * checked_mean(means, market.assets)
    return market._with(mean=own, has_mean=True, mean_is_over=None)


def has_own_means(market: Any) -> bool:
    """Whether it has a history, and means that are not that history's."""
    if market.returns is None:
        return False
    means = market.mean + (getattr(market, "mean_is_over", None) or 0.0)
    return not np.allclose(means, market.returns.mean(axis=0), 1e-9, 1e-15)


def doubt_about_units(market: Market) -> list[str]:
    volatility = np.sqrt(market.covariance.diagonal())
    ratios = np.abs(market.mean[volatility > 0]) / volatility[volatility > 0]
    if not market.has_mean or not ratios.any():
        return []
    typical, per_year = float(np.median(ratios)), market.periods_per_year or 0
    if typical > _HIGHEST_RATIO or typical * per_year**0.5 > _HIGHEST_YEARLY_RATIO:
        cause = "the means are in percent, or for a longer period"
    elif ratios.max() < _LOWEST_RATIO:
        cause = "the covariance is of percentages, or for a longer period"
    else:
        return []
    remedy = "Give both as fractions for one period"
    if per_year > 1:
        remedy += ", or head the means 'yearly'"
    return [
        f"The means and the covariance seem to be in different units: a typical mean is "
        f"{typical:.2g} times its volatility. Perhaps {cause}. {remedy}."
    ]
