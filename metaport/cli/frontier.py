"""`metaport frontier`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Option

from metaport.cli.flags import (
    By,
    Json,
    MarketFlags,
    OneMarket,
    OneOptimizer,
    PluginFlags,
    Points,
    ProblemFlags,
    RiskFree,
    SearchFlags,
    flag,
)
from metaport.cli.groups import Output
from metaport.cli.help import OUTPUT, SEARCH
from metaport.cli.mandate_flags import MandateFlags
from metaport.cli.output import as_json, check_picture, check_writable, write_file
from metaport.core import defaults

if TYPE_CHECKING:
    from metaport.api.results import Frontier


def frontier(
    *,
    market: OneMarket = None,
    optimizer: OneOptimizer = None,
    points: Points = defaults.POINTS,
    by: By = "risk-weight",
    risk_free: RiskFree = 0.0,
    plot: Annotated[
        Path | None, flag("Write a picture: .png, .svg or .pdf.", "FILE", under=OUTPUT)
    ] = None,
    csv: Annotated[
        Path | None, flag("Write the figures and weights.", "FILE", under=OUTPUT)
    ] = None,
    jobs: Annotated[
        int, Option(min=1, metavar="N", help="The most cores to use.", rich_help_panel=SEARCH)
    ] = 1,
    json: Json = False,
    model: ProblemFlags,
    mandate: MandateFlags,
    search: SearchFlags,
    reading: MarketFlags,
    files: PluginFlags,
) -> Output:
    """Trace one optimizer's efficient frontier."""
    from metaport.api import solving
    from metaport.reports.frontier_tables import frontier_csv, frontier_table
    from metaport.reports.mandates import with_note_on_repair

    files.load()
    check_picture(plot)
    check_writable(csv)
    problem = model.build(*mandate.load(market, reading), reading)
    curve = solving.frontier(
        problem,
        optimizer,
        points=points,
        by=cast(Any, by),
        risk_free=risk_free,
        jobs=jobs,
        **vars(search),
    )
    rows = [portfolio.to_dict() for portfolio in curve]
    if csv:
        write_file(csv, frontier_csv(rows))
    if plot:
        _write_picture(curve, plot)
    if json:
        return Output(as_json(curve.to_dict()))
    title = f"{curve.optimizer} on {curve.market}, for each period"
    table = frontier_table(title, rows, curve.risk_name, optimizer, curve._constraints)
    return Output(with_note_on_repair(table.to_text(), curve[0].repair))


def _write_picture(curve: "Frontier", path: Path) -> None:
    from metaport.reports import style
    from metaport.reports.mandates import mandate_in_words

    figure = style.new_figure(12, 4.8)
    curve.plot(figure.add_subplot(1, 2, 1)).set_title(style.as_text(curve.market, 60))
    curve.plot_holdings(figure.add_subplot(1, 2, 2)).set_title("Holdings")
    if words := mandate_in_words(curve._constraints):
        figure.supxlabel(style.as_text(f"Mandate: {words}.", 160), fontsize=9)
    write_file(path, style.rendered(figure, style.picture_format(path)))
