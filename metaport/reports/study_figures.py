"""The figures of a study. Each function draws on one axis."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from metaport.core.kernels.arrays import Floats
from metaport.metrics.gaps import HIT_TOLERANCE
from metaport.reports.portfolios import draw_unconstrained, label_risk_and_return, shown_risk
from metaport.reports.study_tables import marked
from metaport.reports.style import INK, Look, as_text, label_axes, percent
from metaport.studies.analysis import Analysis
from metaport.studies.measuring import MarketMeasures, Trial, median_trial


def _name(analysis: Analysis, label: str) -> str:
    # A leading zero-width space keeps a name that starts with "_" in the legend.
    return "\u200b" + as_text(marked(analysis, label), 22)


def _series(
    analysis: Analysis, measures: MarketMeasures
) -> Iterator[tuple[str, Look, list[Trial]]]:
    """Each optimizer with a finished trial: its name in the legend, its look and its trials."""
    for position, (label, trials) in enumerate(measures.trials.items()):
        if trials:
            yield _name(analysis, label), Look.at(position), trials


def _draw_line(ax: Axes, x: Floats, y: Floats, name: str, look: Look) -> None:
    # Markers tell the lines apart without colour. Each starts elsewhere, so none hides another.
    every = (len(ax.lines) % 7 if len(x) > 14 else 0, max(1, len(x) // 6))
    ax.plot(
        x, y, color=look.colour, marker=look.marker, markevery=every, ms=4.5, lw=1.3, label=name
    )


def _gap_axis(ax: Axes) -> None:
    """Logarithmic. Gaps within the hit tolerance are drawn on its lower edge."""
    ax.set_yscale("log")
    ax.set_ylim(0.6 * HIT_TOLERANCE, max(3 * ax.dataLim.ymax, 100 * HIT_TOLERANCE))
    ax.yaxis.set_major_locator(LogLocator(numticks=9))
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.yaxis.set_major_formatter(
        FuncFormatter(lambda gap, _: "reached" if gap < 1.5 * HIT_TOLERANCE else percent(gap))
    )
    ax.minorticks_off()


def _visible(gaps: object) -> Floats:
    return np.asarray(gaps, dtype=float).clip(min=HIT_TOLERANCE)


def draw_frontiers(ax: Axes, analysis: Analysis, measures: MarketMeasures) -> None:
    risk_name = measures.market.risk_name
    if measures.unconstrained:
        draw_unconstrained(ax, measures.unconstrained)
    for name, look, trials in _series(analysis, measures):
        if outcome := analysis.store.load(median_trial(trials).piece):
            ax.plot(
                shown_risk(outcome.best["risk"], risk_name), outcome.best["expected_return"],
                look.marker, color=look.colour, fillstyle="none", markersize=5, label=name,
            )  # fmt: skip
    label_risk_and_return(ax, risk_name)


def draw_gaps(ax: Axes, analysis: Analysis, measures: MarketMeasures) -> None:
    for name, look, trials in _series(analysis, measures):
        gaps = np.mean([trial.gaps for trial in trials], axis=0)
        _draw_line(ax, measures.risk_weights, _visible(gaps), name, look)
    label_axes(ax, "Risk weight λ", "Mean gap")
    _gap_axis(ax)


def draw_convergence(ax: Axes, analysis: Analysis, measures: MarketMeasures) -> None:
    spent = measures.checkpoints.astype(float)
    for name, look, trials in _series(analysis, measures):
        by_trial = [trial.gap_by_checkpoint for trial in trials]
        low, middle, high = _visible(np.quantile(by_trial, [0.1, 0.5, 0.9], axis=0))
        ax.fill_between(spent, low, high, color=look.colour, alpha=0.2, linewidth=0)
        _draw_line(ax, spent, middle, name, look)
    label_axes(ax, "Evaluations a point", "Mean gap")
    ax.set_xscale("log")
    _gap_axis(ax)


def draw_targets(ax: Axes, analysis: Analysis, measures: MarketMeasures) -> None:
    for name, look, trials in _series(analysis, measures):
        reached = np.mean([trial.targets_by_checkpoint for trial in trials], axis=0)
        _draw_line(ax, measures.checkpoints.astype(float), reached, name, look)
    label_axes(ax, "Evaluations a point", "Targets reached")
    ax.set(xscale="log", ylim=(-0.03, 1.03))
    ax.yaxis.set_major_formatter(FuncFormatter(percent))


def draw_quality_against_time(ax: Axes, analysis: Analysis, measures: MarketMeasures) -> None:
    for name, look, trials in _series(analysis, measures):
        seconds = [max(trial.figures["seconds"], 1e-4) for trial in trials]
        gaps = _visible([trial.figures["mean_gap"] for trial in trials])
        ax.plot(seconds, gaps, look.marker, color=look.colour, alpha=0.8, markersize=5, label=name)
    label_axes(ax, "Seconds a frontier", "Mean gap")
    ax.set(xscale="log", xlim=(ax.dataLim.xmin / 3.3, ax.dataLim.xmax * 3.3))
    if ax.dataLim.xmax < 10 * ax.dataLim.xmin:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: f"{seconds:g}"))
    _gap_axis(ax)


def draw_contributions(ax: Axes, analysis: Analysis, measures: MarketMeasures) -> None:
    """The paper's Figure 3."""
    pool = analysis.pools[measures.market.label]
    rows, height = np.arange(len(pool.edges) - 1), 0.84 / len(pool.counts)
    for place, (label, counts) in enumerate(pool.counts.items()):
        colour = Look.at(list(measures.trials).index(label)).colour
        offset = 0.42 - (place + 0.5) * height
        ax.barh(rows + offset, counts, height, color=colour, label=_name(analysis, label))
    ax.set_yticks(np.arange(len(pool.edges)) - 0.5, [f"{100 * e:.3g}%" for e in pool.edges])
    label_axes(ax, "Portfolios in P", "Expected return per period")


def draw_critical_difference(ax: Axes, analysis: Analysis) -> None:
    """One row an optimizer, at its mean rank. A bar joins those that Nemenyi's test cannot part."""
    assert analysis.across_markets is not None
    labels, test = analysis.across_markets
    positions = {optimizer.label: place for place, optimizer in enumerate(analysis.plan.optimizers)}
    ranked = sorted(zip(test.mean_ranks.tolist(), labels, strict=True))
    for row, (rank, label) in enumerate(ranked):
        look = Look.at(positions[label])
        ax.plot([rank, rank], [row, -0.6], color=look.colour, linewidth=0.8)
        ax.plot(rank, row, look.marker, color=look.colour, markersize=7)
    bars, reached = 0, -np.inf
    for start, _ in ranked:
        end = max(rank for rank, _ in ranked if rank - start <= test.critical_difference)
        if end > max(reached, start):
            ax.plot([start, end], [-0.6 - 0.3 * bars] * 2, color=INK, linewidth=3.5)
            bars, reached = bars + 1, end
    ax.set_yticks(range(len(ranked)), [_name(analysis, label) for _, label in ranked])
    ax.set(xlim=(0.7, len(ranked) + 0.3), ylim=(len(ranked) - 0.5, -0.9 - 0.3 * bars))
    ax.set_xticks(range(1, len(ranked) + 1))
    label_axes(ax, f"Mean rank (critical difference {test.critical_difference:.2f})", "")
