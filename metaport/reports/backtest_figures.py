"""A backtest's wealth, drawdown and holdings over time."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib import dates as calendar
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from metaport.backtests.records import Strategy
from metaport.backtests.summary import Summary
from metaport.reports.style import COLOURS, INK, Look, label_axes, legend_text, percent

_MOST_NAMED = 9
_OTHERS = "#d9d9d9"
_LOGARITHMIC_FROM = 5.0  # The greatest wealth over the least.


def look_of(summary: Summary, place: int) -> Look:
    """Equal weights and the benchmark are the backdrop."""
    behind = place - len(summary.repairs)
    return Look.at(place) if behind < 0 else Look(("#8a8a8a", INK)[behind], "", ("-", ":")[behind])


def draw_wealth(ax: Axes, summary: Summary) -> Axes:
    series = [strategy.wealth for strategy in summary.strategies]
    _draw_each(ax, summary, series, "Wealth, from 1")
    if 0 < _LOGARITHMIC_FROM * np.min(series) < np.max(series):
        ax.set_yscale("log")
        is_vast = np.max(series) > 300 * np.min(series)
        ax.yaxis.set_major_locator(LogLocator(subs=(1.0,) if is_vast else (1.0, 2.0, 5.0)))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())
    ax.legend(frameon=False, fontsize=8)
    return ax


def draw_drawdown(ax: Axes, summary: Summary) -> Axes:
    _draw_each(ax, summary, [-each.drawdown for each in summary.strategies], "Fall from the peak")
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: percent(value + 0.0)))
    return ax


def draw_holdings(ax: Axes, summary: Summary, strategy: Strategy) -> Axes:
    """The weights that each rebalance set. What is left blank is cash."""
    totals = defaultdict[str, float](float)
    for rebalance in strategy.rebalances:
        for asset, weight in rebalance.weights.items():
            totals[asset] += weight
    named = sorted(totals, key=lambda asset: -totals[asset])[: _MOST_NAMED + (len(totals) == 10)]
    spells = [*strategy.rebalances, strategy.rebalances[-1]]
    layers = [[each.weights.get(asset, 0.0) for each in spells] for asset in named]
    labels, colours = [legend_text(asset, 12) for asset in named], list(COLOURS[: len(named)])
    if others := len(totals) - len(named):
        layers.append([sum(each.weights.values()) for each in spells] - np.sum(layers, axis=0))
        labels, colours = [*labels, f"{others} others"], [*colours, _OTHERS]
    starts = [each.period - summary.window for each in strategy.rebalances]
    times = _times(summary)[[*starts, -1]]
    if layers:
        ax.stackplot(times, layers, labels=labels, colors=colours, step="post", linewidth=0)
    if kept := [place for place, each in enumerate(strategy.rebalances) if each.kept]:
        ax.plot(times[kept], [1.03] * len(kept), "v", color=INK, markersize=3, label="kept")
    ax.legend(frameon=False, fontsize=7, loc="center left", bbox_to_anchor=(1, 0.5), reverse=True)
    ax.yaxis.set_major_formatter(FuncFormatter(percent))
    ax.set(ylim=(0, 1.06))
    _label_time(ax, summary, "Weight")
    return ax


def _draw_each(ax: Axes, summary: Summary, series: list[Any], what: str) -> None:
    for place, (strategy, values) in enumerate(zip(summary.strategies, series, strict=True)):
        colour, _, line = look_of(summary, place)
        label, order = legend_text(strategy.name), 3 if strategy.name in summary.repairs else 2
        ax.plot(
            _times(summary), values, line, color=colour, linewidth=1.1, label=label, zorder=order
        )
    _label_time(ax, summary, what)


def _times(summary: Summary) -> Any:
    if summary.dates:
        return np.array(summary.dates, dtype="datetime64[s]")
    return np.arange(summary.periods.start, summary.periods.stop + 1)


def _label_time(ax: Axes, summary: Summary, what: str) -> None:
    label_axes(ax, "" if summary.dates else "Period", what)
    ax.set_xlim(*_times(summary)[[0, -1]])
    if summary.dates:
        locator = calendar.AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
