"""Writes a study's report: one HTML page, with its tables and figures beside it as files."""

import base64
import math
import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from matplotlib.axes import Axes

from metaport.core.constraints import in_words
from metaport.reports import reproduction, style
from metaport.reports import study_figures as figures
from metaport.reports import study_tables as tables
from metaport.studies.analysis import Analysis
from metaport.studies.measuring import MarketMeasures
from metaport.studies.store import write_atomically
from metaport.studies.verdict import verdict

_MARKET_FIGURES = (
    ("frontiers", figures.draw_frontiers, "Frontiers", "Each optimizer's median trial."),
    ("gaps", figures.draw_gaps, "Gap along the frontier", "The mean over the trials."),
    (
        "convergence",
        figures.draw_convergence,
        "Convergence",
        "The median trial. The band runs from the 10th to the 90th percentile.",
    ),
    (
        "targets",
        figures.draw_targets,
        "Targets reached",
        "An ECDF over all runs and 11 target gaps, from 10% to 0.0001%.",
    ),
    ("time", figures.draw_quality_against_time, "Quality against time", "One mark a trial."),
    (
        "contributions",
        figures.draw_contributions,
        "Contributions",
        "Portfolios in the pooled nondominated set P, by return.",
    ),
)
_MARKET_TABLES = (tables.measures_table, tables.pairwise_table, tables.contribution_table)


class Picture(NamedTuple):
    title: str
    caption: str
    address: str


def write_report(analysis: Analysis, folder: Path) -> Path:
    if preface := reproduction.paper_tables(analysis):
        write_atomically(
            folder / "figure-3.png", style.rendered(reproduction.figure_3(analysis), "png")
        )
    for stem in ("ranks", *(name for name, *_ in _MARKET_FIGURES)):
        for outdated in (folder / "figures").glob(f"{stem}-[0-9]*-*.svg"):
            outdated.unlink()
    ranks = tables.friedman_table(analysis)
    whole_study = [make(analysis) for make in (tables.ranking_table, *_MARKET_TABLES)]
    for table in (*preface, *whole_study, ranks):
        write_atomically(folder / "tables" / f"{table.name}.csv", table.to_csv())
        write_atomically(folder / "tables" / f"{table.name}.tex", table.to_latex().encode())
    write_atomically(folder / "tables" / "runs.csv", tables.runs_table(analysis).to_csv())
    _write_overview(analysis, folder / "frontiers.png")

    diagram = None
    if ranks.rows:
        draw = partial(figures.draw_critical_difference, analysis=analysis)
        path = folder / "figures" / "ranks-0-all-markets.svg"
        address = _write_figure(analysis, draw, path, 1.5 + 0.42 * len(ranks.rows))
        caption = "A black bar joins optimizers that these markets cannot tell apart."
        diagram = Picture("Critical difference", caption, address)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("metaport.reports", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    optimizers = analysis.plan.optimizers
    page = environment.get_template("report.html.jinja").render(
        verdict=verdict(analysis),
        plan=analysis.plan,
        in_words=in_words,
        colours={
            name: style.Look.at(place).colour
            for place, each in enumerate(optimizers)
            for name in (each.label, tables.marked(analysis, each.label))
        },
        inside_note=tables.inside_note(analysis),
        failures=Counter((each["optimizer"], each["error"]) for each in analysis.failures),
        preface=preface,
        markets=[
            _market_section(analysis, measures, number, folder)
            for number, measures in enumerate(analysis.markets, 1)
        ],
        ranks=ranks,
        diagram=diagram,
    )
    write_atomically(folder / "report.html", page.encode())
    return folder / "report.html"


def _market_section(
    analysis: Analysis, measures: MarketMeasures, number: int, folder: Path
) -> dict[str, Any]:
    slug = re.sub(r"[^a-z0-9]+", "-", measures.market.label.lower()).strip("-")[:40]
    pictures = []
    for name, draw, title, caption in _MARKET_FIGURES if any(measures.trials.values()) else ():
        path = folder / "figures" / f"{name}-{number}-{slug}.svg"
        address = _write_figure(analysis, partial(draw, analysis=analysis, measures=measures), path)
        pictures.append(Picture(title, caption, address))
    return {
        "plan": measures.market,
        "setting": tables.setting_of(analysis, measures),
        "ranking": tables.ranking_table(analysis, measures),
        "pictures": pictures,
        "tables": [make(analysis, measures) for make in _MARKET_TABLES],
    }


def _write_figure(
    analysis: Analysis, draw: Callable[[Axes], None], path: Path, height: float = 3.1
) -> str:
    """Narrow enough to read on a phone, with the legend below. Returns its data address."""
    figure = style.new_figure(4.5, height)
    ax = figure.add_subplot()
    draw(ax)
    handles, names = ax.get_legend_handles_labels()
    note = tables.inside_note(analysis).replace(", so", ",\nso")
    lines = 2.5 * bool(note)
    if names:
        columns = 2 if max(map(len, names)) > 14 else 3
        # The legend fills column by column, and a wrapped name takes several lines.
        heights = [1.3 + name.count("\n") for name in names]
        lines += max(sum(part) for part in _columns(heights, columns))
        figure.legend(
            handles, names, loc="outside lower center", ncols=columns, frameon=False, fontsize=9,
            title=note or None, title_fontsize=8, columnspacing=1.2, handletextpad=0.4,
        )  # fmt: skip
    elif note:
        figure.supxlabel(note, fontsize=8)
    figure.set_figheight(height + 0.15 * lines)
    content = style.rendered(figure, "svg")
    write_atomically(path, content)
    return "data:image/svg+xml;base64," + base64.b64encode(content).decode()


def _columns(heights: list[float], count: int) -> list[list[float]]:
    length = math.ceil(len(heights) / count)
    return [heights[start : start + length] for start in range(0, len(heights), length)]


def _write_overview(analysis: Analysis, path: Path) -> None:
    markets = [measures for measures in analysis.markets if any(measures.trials.values())]
    columns = min(len(markets), 3)
    rows = math.ceil(len(markets) / columns)
    figure = style.new_figure(5.5 * columns, 4.2 * rows)
    for place, measures in enumerate(markets, 1):
        ax = figure.add_subplot(rows, columns, place)
        figures.draw_frontiers(ax, analysis, measures)
        ax.set_title(style.as_text(measures.market.label, 50))
        ax.legend(frameon=False, loc="lower right", fontsize=9)
    if note := tables.inside_note(analysis):
        figure.supxlabel(note, fontsize=8)
    write_atomically(path, style.rendered(figure, "png"))
