"""Writes a study's pictures."""

from pathlib import Path

from metaport.reports import study_figures, style
from metaport.studies.analysis import Analysis
from metaport.studies.store import write_atomically


def write_report(analysis: Analysis, folder: Path) -> Path:
    columns = min(len(analysis.markets), 3)
    rows = -(-len(analysis.markets) // columns)
    figure = style.new_figure(5.5 * columns, 4.2 * rows)
    for place, measures in enumerate(analysis.markets, 1):
        ax = figure.add_subplot(rows, columns, place)
        study_figures.draw_frontiers(ax, analysis, measures)
        ax.set_title(style.as_text(measures.market.label, 50))
        ax.legend(frameon=False, loc="lower right")
    write_atomically(folder / "frontiers.png", style.rendered(figure, "png"))
    return folder / "frontiers.png"
