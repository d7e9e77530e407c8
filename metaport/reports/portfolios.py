"""Pictures of one portfolio and of one frontier."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from metaport.core.contracts.problem import Problem
from metaport.markets.market import period_name
from metaport.problems.unconstrained import Curve
from metaport.reports.risks import is_per_period, return_heading, risk_heading, shown_risk
from metaport.reports.style import COLOURS, INK, as_text, label_axes, legend_text, percent

_BREAK, _CHANGE, _BEST = "no efficient portfolio", "the assets change", "best Sharpe ratio"
_NOW, _FREE, _FREE_GROSS = "current holdings", "unconstrained", "unconstrained, no costs"
_OWN_LABELS = {_BREAK, _CHANGE, _BEST, _NOW, _FREE, _FREE_GROSS}


class Point(Protocol):
    """What these pictures need of a portfolio."""

    @property
    def weights(self) -> Mapping[str, float]: ...
    @property
    def risk(self) -> float: ...
    @property
    def expected_return(self) -> float: ...
    @property
    def target_return(self) -> float | None: ...
    @property
    def risk_weight(self) -> float | None: ...
    @property
    def sharpe_ratio(self) -> float | None: ...


def label_risk_and_return(
    ax: Axes, risk_name: str, periods_per_year: float | None = None, *, has_costs: bool = False
) -> None:
    period = f" per {period_name(periods_per_year)}"
    risk = as_text(risk_heading(risk_name)) + period * is_per_period(risk_name)
    label_axes(ax, risk, return_heading(risk_name) + period + ",\nafter costs" * has_costs)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(percent))


def draw_unconstrained(ax: Axes, curve: Curve, *, has_costs: bool = False) -> None:
    """It pays no costs, so it lies above any portfolio that does."""
    if _is_drawn(ax, _FREE, _FREE_GROSS):
        return
    every_tenth = np.linspace(0, len(curve.variance) - 1, 200).astype(int)
    volatility, gain = np.sqrt(curve.variance[every_tenth]), curve.expected_return[every_tenth]
    label = _FREE_GROSS if has_costs else _FREE
    ax.plot(volatility, gain, color=INK, linewidth=1, label=label, zorder=1)


def draw_current_holdings(ax: Axes, problem: Problem) -> None:
    """Where not trading leaves the account. Its cash earns nothing."""
    if (trading := problem.constraints.trading) is None or _is_drawn(ax, _NOW):
        return
    # The risks of other problems are defined only for weights that sum to 1.
    is_variance, held = problem.covariance is problem.market.covariance, trading.holdings[None]
    if held.any() and (is_variance or np.isclose(held.sum(), 1)):
        risk, gain = shown_risk(problem.risk(held), problem.risk_name), held @ problem.market.mean
        ax.plot(risk, gain, "D", color=INK, fillstyle="none", markersize=7, label=_NOW)


def _is_drawn(ax: Axes, *labels: str) -> bool:
    return any(label in labels for label in ax.get_legend_handles_labels()[1])


def draw_weights(
    ax: Axes, weights: Mapping[str, float], previous: Mapping[str, float] | None = None
) -> Axes:
    names = list({**weights, **(previous or {})})
    new, rows = [weights.get(name, 0.0) for name in names], np.arange(len(names))
    if previous:
        old = [previous.get(name, 0.0) for name in names]
        if (cash := 1 - sum(old)) > 1e-9:
            names, old, new = [*names, "(cash)"], [*old, cash], [*new, 0.0]
            rows = np.arange(len(names))
        ax.barh(rows - 0.2, old, 0.4, color=COLOURS[4], label="before")
        ax.barh(rows + 0.2, new, 0.4, color=COLOURS[0], label="after")
        ax.legend(frameon=False)
    else:
        ax.barh(rows, new, color=COLOURS[0])
    ax.set_yticks(rows, [as_text(name) for name in names])
    ax.invert_yaxis()
    ax.xaxis.set_major_formatter(FuncFormatter(percent))
    label_axes(ax, "Weight", "")
    return ax


def breaks_of(points: Sequence[Point]) -> list[tuple[float, float]]:
    """Spans of return with no efficient portfolio: a target there is best met from above."""
    slack = 1e-6 * np.ptp([point.expected_return for point in points])
    spans: dict[float, tuple[float, float]] = {}
    for point in points:
        if point.target_return is not None and point.expected_return > point.target_return + slack:
            end = round(point.expected_return / slack) if slack else 0
            spans.setdefault(end, (point.target_return, point.expected_return))
    return list(spans.values())


def draw_frontier(ax: Axes, points: Sequence[Point], optimizer: str, risk_name: str) -> None:
    already_drawn = ax.get_legend_handles_labels()[1]
    risk = shown_risk([point.risk for point in points], risk_name)
    gain = np.array([point.expected_return for point in points])
    colour = COLOURS[len(set(already_drawn) - _OWN_LABELS) % len(COLOURS)]
    ax.plot(risk, gain, "o", color=colour, markersize=3.5, label=legend_text(optimizer))
    labelled = set(already_drawn)

    def once(label: str) -> str | None:
        is_new = label not in labelled
        labelled.add(label)
        return label if is_new else None

    for place, (point, following) in enumerate(pairwise(points)):
        ends = risk[place : place + 2], gain[place : place + 2]
        if point.weights.keys() == following.weights.keys():  # One set of assets, one smooth arc.
            ax.plot(*ends, color=colour, linewidth=1.2)
        else:
            ax.plot(*ends, ":", color=colour, linewidth=1.2, label=once(_CHANGE))
    for span in breaks_of(points):
        ax.axhspan(*span, color=COLOURS[2], alpha=0.2, lw=0, label=once(_BREAK))
    ratios = [point.sharpe_ratio or 0.0 for point in points]
    if risk_name == "variance" and max(ratios) > 0:
        best = int(np.argmax(ratios))
        ax.plot(risk[best], gain[best], "*", color=INK, markersize=11, label=once(_BEST))
    ax.legend(frameon=False, loc="lower right")


def draw_holdings(ax: Axes, points: Sequence[Point], periods_per_year: float | None) -> Axes:
    """Stacked weights for each point. The 18 largest holdings are named; the rest are pooled."""
    totals: Counter[str] = Counter()
    for point in points:
        totals.update(point.weights)
    named = [asset for asset, _ in totals.most_common(18)]
    layers = [[point.weights.get(asset, 0.0) for point in points] for asset in named]
    labels = [legend_text(asset, 16) for asset in named]
    if len(totals) > len(named):
        layers.append(list(1 - np.sum(layers, axis=0)))
        labels.append(f"{len(totals) - len(named)} others")
    by_return = points[0].target_return is not None
    places = np.array([p.target_return if by_return else p.risk_weight for p in points], float)
    bands = ax.stackplot(places, layers, step="mid", linewidth=0)
    for position, band in enumerate(bands):
        colour = COLOURS[position % len(COLOURS)] if position < len(named) else "#eeeeee"
        band.set(facecolor=colour, edgecolor="white", hatch="///" * (10 <= position < len(named)))
    ax.legend(bands[::-1], labels[::-1], frameon=False, fontsize=8, bbox_to_anchor=(1, 1), loc=2)
    ax.margins(0)
    label_axes(
        ax,
        f"Target return per {period_name(periods_per_year)}" if by_return else "Risk weight λ",
        "Weight",
    )
    ax.yaxis.set_major_formatter(FuncFormatter(percent))
    if by_return:
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter(FuncFormatter(percent))
    return ax
