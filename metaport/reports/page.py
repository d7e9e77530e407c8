"""Writes a study's report: one HTML page, with its tables and figures beside it as files."""

import math
import re
import textwrap
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metaport.core.constraints import in_words
from metaport.reports import reproduction, style
from metaport.reports import study_figures as figures
from metaport.reports import study_tables as tables
from metaport.reports.folder import PAGE, require_own_report, write_files
from metaport.reports.html import Picture, as_address, rendered_page
from metaport.reports.latex import to_latex
from metaport.reports.marks import flag_notes, marked
from metaport.reports.study_data import data_files
from metaport.reports.study_mandates import mandate_tables
from metaport.studies.analysis import Analysis
from metaport.studies.measuring import MarketMeasures
from metaport.studies.verdict import verdict

_HEIGHT, _WIDTH = 3.1, 4.5  # Inches. Narrow enough to read on a phone, or in a paper's column.


class _Kind(NamedTuple):
    """A figure that each market has. One that `needs_effort` has no entered results in it."""

    name: str
    draw: Callable[..., None]
    title: str
    caption: str
    needs_effort: bool = False


_MARKET_FIGURES = (
    _Kind("boxes", figures.draw_boxes, "Trials", "Quartiles and range, with one mark a trial."),
    _Kind("frontiers", figures.draw_frontiers, "Frontiers", "Each optimizer's median trial."),
    _Kind("gaps", figures.draw_gaps, "Gap along the frontier", "The mean over the trials."),
    _Kind(
        "convergence", figures.draw_convergence, "Convergence",
        "The median trial. The band runs from the 10th to the 90th percentile.", needs_effort=True,
    ),
    _Kind(
        "targets", figures.draw_targets, "Gap targets reached",
        "An ECDF over all runs and 11 gaps, from 10% to 0.0001%.", needs_effort=True,
    ),
    _Kind(
        "time", figures.draw_quality_against_time, "Quality against time", "One mark a trial.",
        needs_effort=True,
    ),
    _Kind(
        "contributions", figures.draw_contributions, "Contributions",
        "Portfolios in the pooled nondominated set P, by return.",
    ),
)  # fmt: skip
_MARKET_TABLES = (
    tables.spread_table,
    tables.measures_table,
    tables.pairwise_table,
    tables.contribution_table,
)


def write_report(analysis: Analysis, folder: Path) -> Path:
    require_own_report(folder)
    files = {f"tables/{name}": content for name, content in data_files(analysis).items()}
    preface, ranks = reproduction.paper_tables(analysis), tables.friedman_table(analysis)
    whole_study = [make(analysis) for make in (tables.ranking_table, *_MARKET_TABLES)]
    mandates = mandate_tables(analysis.plan.markets, names_markets=True)
    for table in (*preface, *whole_study, ranks, *mandates):
        files[f"tables/{table.name}.csv"] = table.to_csv()
        files[f"tables/{table.name}.tex"] = to_latex(table).encode()
    if preface:
        files["figure-3.png"] = style.rendered(reproduction.figure_3(analysis), "png")
    files["frontiers.png"] = style.rendered(_overview(analysis), "png")

    diagram = None
    if ranks.rows:
        draw = partial(figures.draw_critical_difference, analysis=analysis)
        figure = _single_figure(draw, flag_notes(analysis))
        caption = "A black bar joins optimizers that these markets cannot tell apart."
        address = _add_figure(files, "ranks-0-all-markets", figure)
        diagram = Picture("Critical difference", caption, address)
    places = {each.label: place for place, each in enumerate(analysis.plan.optimizers)}
    page = rendered_page(
        "report.html.jinja",
        verdict=verdict(analysis),
        plan=analysis.plan,
        in_words=in_words,
        colours={
            marked(analysis, label, where): style.Look.at(places[label]).colour
            for market, label in analysis.flags
            for where in (market, None)
        },
        failures=Counter((each["optimizer"], each["error"]) for each in analysis.failures),
        preface=preface,
        markets=[
            _market_section(analysis, measures, number, files)
            for number, measures in enumerate(analysis.markets, 1)
        ],
        ranks=ranks,
        units=tables.units_note(analysis) if len(analysis.units) < len(analysis.markets) else "",
        diagram=diagram,
    )
    return write_files(folder, files | {PAGE: page.encode()})


def _market_section(
    analysis: Analysis, measures: MarketMeasures, number: int, files: dict[str, bytes]
) -> dict[str, Any]:
    slug = re.sub(r"[^a-z0-9]+", "-", measures.market.label.lower()).strip("-")[:40]
    shown = [trials[0].piece.optimizer for trials in measures.trials.values() if trials]
    pictures = []
    for kind in _MARKET_FIGURES:
        if any(not (kind.needs_effort and optimizer.entered) for optimizer in shown):
            draw = partial(kind.draw, analysis=analysis, measures=measures)
            figure = _single_figure(draw, flag_notes(analysis, measures))
            address = _add_figure(files, f"{kind.name}-{number}-{slug}", figure)
            pictures.append(Picture(kind.title, kind.caption, address))
    return {
        "plan": measures.market,
        "setting": tables.setting_of(analysis, measures),
        "ranking": tables.ranking_table(analysis, measures),
        "pictures": pictures,
        "tables": [
            *(make(analysis, measures) for make in _MARKET_TABLES),
            *mandate_tables([measures.market], names_markets=False),
        ],
    }


def _add_figure(files: dict[str, bytes], stem: str, figure: Figure) -> str:
    """Returns its data address."""
    files[f"figures/{stem}.pdf"] = style.rendered(figure, "pdf")
    figure.set_layout_engine("none")  # Laying out takes half the time, and once is enough.
    files[f"figures/{stem}.svg"] = style.rendered(figure, "svg")
    return as_address(files[f"figures/{stem}.svg"])


def _single_figure(draw: Callable[[Axes], None], notes: list[str]) -> Figure:
    figure = style.new_figure(_WIDTH, _HEIGHT)
    draw(figure.add_subplot())
    _add_legend(figure, notes)
    return figure


def _overview(analysis: Analysis) -> Figure:
    markets = [measures for measures in analysis.markets if any(measures.trials.values())]
    columns = min(len(markets), 3)
    rows = math.ceil(len(markets) / columns)
    figure = style.new_figure(5.5 * columns, 4.2 * rows)
    for place, measures in enumerate(markets, 1):
        ax = figure.add_subplot(rows, columns, place)
        figures.draw_frontiers(ax, analysis, measures)
        ax.set_title(style.as_text(measures.market.label, 50))
    _add_legend(figure, flag_notes(analysis))
    return figure


def _add_legend(figure: Figure, notes: list[str]) -> None:
    """Below the axes, with the notes on flags. The figure grows by what they take."""
    entries = {
        name: handle
        for ax in figure.axes
        for handle, name in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    scale = figure.get_figwidth() / _WIDTH
    note = "\n".join(textwrap.fill(note.partition(". ")[0], int(76 * scale)) for note in notes)
    lines = 0.9 * len(note.splitlines())
    if entries:
        longest = max(len(line) for name in entries for line in name.split("\n"))
        columns = int((2 if longest > 14 else 3) * scale)
        # The legend fills column by column, and a wrapped name takes several lines.
        heights = np.array([1.3 + name.count("\n") for name in entries])
        lines += max(part.sum() for part in np.array_split(heights, columns))
        figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False,
            fontsize=9, title=note or None, title_fontsize=7.5, columnspacing=1.2,
            handletextpad=0.4,
        )  # fmt: skip
    elif note:
        figure.supxlabel(note, fontsize=7.5, multialignment="left")
    figure.set_figheight(figure.get_figheight() + 0.15 * lines)
