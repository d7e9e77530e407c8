"""A backtest as one page, which needs no other file and no network."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes

from metaport.backtests.summary import Summary
from metaport.core.errors import InputError
from metaport.reports import backtest_figures as figures
from metaport.reports import backtest_tables as tables
from metaport.reports import style
from metaport.reports.html import Picture, as_address, rendered_page
from metaport.studies.store import write_atomically

_OWN_PAGE = b"<title>metaport backtest</title>"
_WIDTH, _HEIGHT = 4.8, 3.1  # Inches. Narrow enough to read on a phone.


def require_own_page(path: Path) -> None:
    if path.is_dir() or (path.exists() and _OWN_PAGE not in path.read_bytes()[:2000]):
        raise InputError(
            f"{path} is not a page of a backtest, and would be overwritten. Name another file."
        )


def write_page(summary: Summary, path: Path) -> Path:
    require_own_page(path)
    chosen = [each for each in summary.strategies if each.name in summary.repairs]
    page = rendered_page(
        "backtest.html.jinja",
        title=tables.title(summary),
        setting=tables.setting(summary),
        verdict=tables.verdict(summary),
        cautions=list(tables.cautions(summary)),
        outcome=tables.outcome_table(summary),
        differences=tables.differences_table(summary),
        colours={
            strategy.name: figures.look_of(summary, place).colour
            for place, strategy in enumerate(summary.strategies)
        },
        pictures=[
            _picture("Wealth", "After costs.", partial(figures.draw_wealth, summary=summary)),
            _picture("Drawdown", "", partial(figures.draw_drawdown, summary=summary)),
        ],
        holdings=[
            _picture(each.name, "", partial(figures.draw_holdings, summary=summary, strategy=each))
            for each in chosen
        ],
    )
    write_atomically(path, page.encode())
    return path


def _picture(title: str, caption: str, draw: Callable[[Axes], object]) -> Picture:
    figure = style.new_figure(_WIDTH, _HEIGHT)
    draw(figure.add_subplot())
    return Picture(title, caption, as_address(style.rendered(figure, "svg")))
