"""The picture of a portfolio's wealth over a history, beside its benchmark's."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from metaport.core.errors import InputError
from metaport.core.names import positions_of
from metaport.markets.market import Market, period_name
from metaport.reports.style import COLOURS, INK, label_axes, legend_text


def draw_growth(ax: Axes, weights: Mapping[str, float], market: Market, cost: float = 0.0) -> Axes:
    """The portfolio is rebalanced in each period, at no cost."""
    if market.returns is None:
        raise InputError(f"{market.name} has no history to draw. Use a file of prices or returns.")
    own = market.returns[:, positions_of(weights, market.assets)] @ list(weights.values())
    times = _edges_of_periods(market, len(own))
    for returns, name, colour in (
        (market.benchmark, market.benchmark_name, INK),
        (own, "the portfolio" + ", before costs" * bool(cost), COLOURS[0]),
    ):
        if returns is not None:
            wealth = np.cumprod([1.0, *(1 + returns)])
            ax.plot(times, wealth, color=colour, linewidth=1.3, label=legend_text(str(name), 30))
    if market.dates is None:
        label_axes(ax, period_name(market.periods_per_year).capitalize(), "Growth of 1")
    else:
        label_axes(ax, "", "Growth of 1")
        ax.xaxis.set_major_locator(ticks := AutoDateLocator(minticks=3, maxticks=7))  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ticks))  # type: ignore[no-untyped-call]
    ax.legend(frameon=False)
    return ax


def _edges_of_periods(market: Market, periods: int) -> Any:
    if (dates := market.dates) is None:
        return np.arange(periods + 1)
    origin = dates[0] - (dates[1] - dates[0]) if market.origin is None else market.origin
    return np.insert(dates, 0, origin)
