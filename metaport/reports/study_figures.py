"""The figures of a study. Each function draws one market on one axis."""

from collections.abc import Iterator

from matplotlib.axes import Axes

from metaport.reports.portfolios import draw_unconstrained, label_risk_and_return, shown_risk
from metaport.reports.study_tables import marked
from metaport.reports.style import Look, as_text
from metaport.studies.analysis import Analysis, median_trial
from metaport.studies.measuring import MarketMeasures, Trial


def _series(
    analysis: Analysis, measures: MarketMeasures
) -> Iterator[tuple[str, Look, list[Trial]]]:
    """Each optimizer with a finished trial: its name in the legend, its look and its trials."""
    for position, (label, trials) in enumerate(measures.trials.items()):
        if trials:
            # A leading zero-width space keeps a name that starts with "_" in the legend.
            yield "\u200b" + as_text(marked(analysis, label), 22), Look.at(position), trials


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
