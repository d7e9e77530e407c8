"""The figures of a study. Each function draws on one axis."""

import math
from collections.abc import Iterator
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from metaport.core.kernels.arrays import Floats, Records
from metaport.markets.market import period_name
from metaport.metrics.statistics import LEVEL
from metaport.reports.axes import gap_axis, logarithmic, visible
from metaport.reports.marks import marked
from metaport.reports.portfolios import draw_unconstrained, label_risk_and_return
from metaport.reports.risks import return_heading, shown_risk
from metaport.reports.style import INK, Look, as_text, label_axes, legend_text, percent
from metaport.studies.analysis import Analysis
from metaport.studies.measuring import MarketMeasures, Trial, median_trial
from metaport.studies.rebalancing import has_costs


def _name(analysis: Analysis, label: str, measures: MarketMeasures | None = None) -> str:
    market = measures.market.label if measures else None
    return legend_text(marked(analysis, label, market), 24)


def _look(analysis: Analysis, label: str) -> Look:
    return Look.at([optimizer.label for optimizer in analysis.plan.optimizers].index(label))


def _rows_for(ax: Axes, names: list[str], more_inches: float) -> list[float]:
    """Label a row for each name, from the top, and grow the figure to hold them."""
    heights = np.array([0.45 + 0.55 * len(name.split("\n")) for name in names])
    rows = heights.cumsum() - heights / 2
    ax.set_yticks(rows, names, fontsize=9)
    ax.set_ylim(heights.sum() + 0.1, -0.1)
    _grow_to(ax, more_inches + 0.27 * heights.sum())
    return list(rows)


def _grow_to(ax: Axes, inches: float) -> None:
    figure = cast(Figure, ax.figure)
    if len(figure.axes) == 1:
        figure.set_figheight(max(figure.get_figheight(), inches))


def _series(
    analysis: Analysis, measures: MarketMeasures, *, with_effort: bool = False
) -> Iterator[tuple[str, Look, list[Trial]]]:
    """Each optimizer with a finished trial: its name in the legend, its look and its trials."""
    for label, trials in measures.trials.items():
        if trials and not (with_effort and trials[0].piece.optimizer.entered):
            yield _name(analysis, label, measures), _look(analysis, label), trials


def _draw_line(ax: Axes, x: Floats, y: Floats, name: str, look: Look) -> None:
    # Markers tell the lines apart without colour. Each starts elsewhere, so none hides another.
    every = (len(ax.lines) % 7 if len(x) > 14 else 0, max(1, len(x) // 6))
    ax.plot(
        x, y, color=look.colour, marker=look.marker, ls=look.line, markevery=every, ms=4.5, lw=1.3,
        label=name,
    )  # fmt: skip


def _checkpoints(analysis: Analysis, measures: MarketMeasures, trials: list[Trial]) -> Floats:
    """In equal times, a line ends where its optimizer's evaluations did."""
    spent = measures.checkpoints.astype(float)
    if analysis.plan.seconds is None:
        return spent
    used = max(trial.figures["evaluations"] for trial in trials) / analysis.plan.points
    return spent[: np.searchsorted(spent, used) + 1]


def draw_frontiers(ax: Axes, analysis: Analysis, measures: MarketMeasures) -> None:
    def places(found: Records) -> tuple[Floats, Floats]:
        met = found[~measures.misses(found)]
        return shown_risk(met["risk"], measures.market.risk_name), met["expected_return"]

    market, is_net = measures.market, has_costs(measures.market.constraints)
    name = "optimal" if measures.proved.all() else "best known"
    ax.plot(*places(measures.best), ".-", color=INK, lw=0.9, markersize=3, label=name, zorder=3)
    for name, look, trials in _series(analysis, measures):
        if outcome := analysis.store.load(median_trial(trials).piece):
            ax.plot(
                *places(outcome.best), look.marker, color=look.colour, fillstyle="none",
                markersize=5, label=name,
            )  # fmt: skip
    if measures.unconstrained:  # It may run far beyond the portfolios, which set the view.
        ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
        draw_unconstrained(ax, measures.unconstrained, has_costs=is_net)
        ax.lines[-1].set(color="#888888", linestyle=":")
    label_risk_and_return(ax, market.risk_name, market.periods_per_year, has_costs=is_net)


def draw_boxes(ax: Axes, analysis: Analysis, measures: MarketMeasures) -> None:
    """One row an optimizer, the best at the top."""
    ranked = [row["optimizer"] for row in analysis.ranking(measures) if row["trials"]]
    rows = _rows_for(ax, [_name(analysis, label, measures) for label in ranked], 0.6)
    for row, label in zip(rows, ranked, strict=True):
        gaps = visible([trial.figures["mean_gap"] for trial in measures.trials[label]])
        least, low, middle, high, most = np.quantile(gaps, [0, 0.25, 0.5, 0.75, 1])
        look = _look(analysis, label)
        ax.plot([least, most], [row, row], color=INK, lw=0.8)
        ax.barh(row, high - low, 0.6, low, color=look.colour, alpha=0.45, edgecolor=INK, lw=0.8)
        ax.plot([middle, middle], [row - 0.3, row + 0.3], color=INK, lw=1.4, zorder=4)
        ax.plot(gaps, np.full(len(gaps), row), look.marker, color=look.colour, markersize=3.5)
    label_axes(ax, "Mean gap of a trial", "")
    gap_axis(ax.xaxis)
    ax.tick_params(axis="x", labelsize=9)


def draw_gaps(ax: Axes, analysis: Analysis, measures: MarketMeasures) -> None:
    for name, look, trials in _series(analysis, measures):
        gaps = np.mean([trial.gaps for trial in trials], axis=0)
        _draw_line(ax, measures.goal_values, visible(gaps), name, look)
    label_axes(ax, "Target return" if measures.market.targets else "Risk weight λ", "Mean gap")
    if measures.market.targets:
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter(FuncFormatter(percent))
    gap_axis(ax.yaxis)


def draw_convergence(ax: Axes, analysis: Analysis, measures: MarketMeasures) -> None:
    for name, look, trials in _series(analysis, measures, with_effort=True):
        spent = _checkpoints(analysis, measures, trials)
        by_trial = [trial.gap_by_checkpoint[: len(spent)] for trial in trials]
        low, middle, high = visible(np.quantile(by_trial, [0.1, 0.5, 0.9], axis=0))
        ax.fill_between(spent, low, high, color=look.colour, alpha=0.15, linewidth=0)
        _draw_line(ax, spent, middle, name, look)
    label_axes(ax, "Evaluations a point", "Mean gap")
    ax.set_xscale("log")
    gap_axis(ax.yaxis)


def draw_targets(ax: Axes, analysis: Analysis, measures: MarketMeasures) -> None:
    for name, look, trials in _series(analysis, measures, with_effort=True):
        spent = _checkpoints(analysis, measures, trials)
        reached = np.mean([trial.targets_by_checkpoint for trial in trials], axis=0)
        _draw_line(ax, spent, reached[: len(spent)], name, look)
    label_axes(ax, "Evaluations a point", "Gap targets reached")
    top = max(ax.dataLim.ymax, 0.01)
    ax.set(xscale="log", ylim=(-0.03 * top, 1.05 * top))
    ax.yaxis.set_major_formatter(FuncFormatter(percent))


def draw_quality_against_time(ax: Axes, analysis: Analysis, measures: MarketMeasures) -> None:
    for name, look, trials in _series(analysis, measures, with_effort=True):
        seconds = [max(trial.figures["seconds"], 1e-4) for trial in trials]
        gaps = visible([trial.figures["mean_gap"] for trial in trials])
        ax.plot(seconds, gaps, look.marker, color=look.colour, alpha=0.8, markersize=5, label=name)
    machines = as_text(" and ".join(sorted(measures.machines)), 48)
    label_axes(ax, "Seconds a frontier", "Mean gap")
    ax.set_title(machines, fontsize=8)
    logarithmic(ax.xaxis, *ax.xaxis.get_data_interval(), "{:g}".format)
    gap_axis(ax.yaxis)


def draw_contributions(ax: Axes, analysis: Analysis, measures: MarketMeasures) -> None:
    """The paper's Figure 3."""
    pool = analysis.pools[measures.market.label]
    rows, height = np.arange(len(pool.edges) - 1), 0.84 / len(pool.counts)
    for place, (label, counts) in enumerate(pool.counts.items()):
        look, name = _look(analysis, label), _name(analysis, label, measures)
        offset = 0.42 - (place + 0.5) * height
        ax.barh(rows + offset, counts, height, color=look.colour, label=name)
    _grow_to(ax, 0.6 + 0.3 * len(pool.counts))
    step = float(pool.edges[1] - pool.edges[0]) or 1e-4
    decimals = max(0, -1 - math.floor(math.log10(step)))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.set_yticks(np.arange(len(pool.edges)) - 0.5, [f"{e:.{decimals}%}" for e in pool.edges])
    label_axes(
        ax,
        "Portfolios in P",
        f"{return_heading(measures.market.risk_name)} per "
        f"{period_name(measures.market.periods_per_year)}"
        + (",\nafter costs" if has_costs(measures.market.constraints) else ""),
    )


def draw_critical_difference(ax: Axes, analysis: Analysis) -> None:
    """One row an optimizer, at its mean rank. A bar joins those that Nemenyi's test cannot part."""
    assert analysis.across_markets is not None
    labels, test = analysis.across_markets
    ranked = sorted(zip(test.mean_ranks.tolist(), labels, strict=True))
    rows = _rows_for(ax, [_name(analysis, label) for _, label in ranked], 1.5)
    for row, (rank, label) in zip(rows, ranked, strict=True):
        look = _look(analysis, label)
        ax.plot([rank, rank], [row, -0.6], color=look.colour, linewidth=0.8)
        ax.plot(rank, row, look.marker, color=look.colour, markersize=7)
    # Nemenyi's test may part two only where Friedman's has found a difference.
    reach = test.critical_difference if test.p_value <= LEVEL else np.inf
    bars, reached = 0, -np.inf
    for start, _ in ranked:
        end = max(rank for rank, _ in ranked if rank - start <= reach)
        if end > max(reached, start):
            ax.plot([start, end], [-0.6 - 0.3 * bars] * 2, color=INK, linewidth=3.5)
            bars, reached = bars + 1, end
    ax.set(xlim=(0.7, len(ranked) + 0.3), ylim=(ax.get_ylim()[0], -0.9 - 0.3 * bars))
    ax.set_xticks(range(1, len(ranked) + 1, 1 + len(ranked) // 13))
    label_axes(ax, f"Mean rank\n(critical difference {test.critical_difference:.2f})", "")
