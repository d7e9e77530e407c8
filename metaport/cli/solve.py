"""`metaport solve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

from metaport.cli.flags import (
    GoalFlags,
    Json,
    MarketFlags,
    OneJob,
    OneMarket,
    OneOptimizer,
    PluginFlags,
    ProblemFlags,
    SearchFlags,
    flag,
)
from metaport.cli.groups import Output
from metaport.cli.help import OUTPUT
from metaport.cli.mandate_flags import MandateFlags
from metaport.cli.output import as_json, check_picture, write_file

if TYPE_CHECKING:
    from metaport.api.results import Portfolio
    from metaport.markets.market import Market


def solve(
    *,
    market: OneMarket = None,
    goal: GoalFlags,
    optimizer: OneOptimizer = None,
    plot: Annotated[
        Path | None,
        flag("Draw the weights and the growth: .png, .svg or .pdf.", "FILE", under=OUTPUT),
    ] = None,
    jobs: OneJob = 1,
    json: Json = False,
    model: ProblemFlags,
    mandate: MandateFlags,
    search: SearchFlags,
    reading: MarketFlags,
    files: PluginFlags,
) -> Output:
    """Find one portfolio."""
    from metaport.api import solving
    from metaport.reports.holdings import compound_return, holdings_text
    from metaport.reports.mandates import with_note_on_repair

    files.load()
    check_picture(plot)
    problem = model.build(*mandate.load(market, reading), reading)
    best = solving.solve(problem, optimizer=optimizer, **vars(goal), **vars(search))
    if plot:
        _write_picture(best, cast("Market", problem.market), plot)
    if json:
        assumed = {
            "periods_per_year": problem.market.periods_per_year,
            "risk_free": best.risk_free,
            "compound_return": compound_return(best.weights, problem.market),
        }
        return Output(as_json({**best.to_dict(), **assumed}))
    text = holdings_text(best.to_dict(), best.goal, problem, best.risk_free, optimizer)
    return Output(with_note_on_repair(text, best.repair))


def _write_picture(best: "Portfolio", market: "Market", path: Path) -> None:
    from metaport.reports import style

    has_history = market.returns is not None
    previous = best.previous_weights or {}
    bars = len(best.weights | previous) * (2 if previous else 1)
    figure = style.new_figure(5 + 7 * has_history, min(max(4.4, 0.2 * bars), 60))
    panels = figure.add_gridspec(1, 1 + has_history, width_ratios=[4, 7][: 1 + has_history])
    best.plot(figure.add_subplot(panels[0])).set_title("Holdings")
    if has_history:
        title = f"{style.as_text(market.name, 60)}, in-sample"
        best.plot_growth(market, figure.add_subplot(panels[1])).set_title(title)
    write_file(path, style.rendered(figure, style.picture_format(path)))
