"""`metaport solve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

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
from metaport.cli.output import as_json, check_picture, check_writable, write_file

if TYPE_CHECKING:
    from metaport.api.results import Portfolio
    from metaport.core.contracts.problem import Problem
    from metaport.markets.market import Market
    from metaport.search.shares.terms import Terms


def solve(
    *,
    market: OneMarket = None,
    goal: GoalFlags,
    optimizer: OneOptimizer = None,
    capital: Annotated[
        str | None,
        flag("Give whole shares for this sum, such as 100k, or 'account'.", "X", under=OUTPUT),
    ] = None,
    lot: Annotated[
        int | None, flag("Hold multiples of this many shares.  [default: 1]", "N", under=OUTPUT)
    ] = None,
    csv: Annotated[
        Path | None, flag("Write the weights, and any trades.", "FILE", under=OUTPUT)
    ] = None,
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
    from metaport.api.shares import log_doubts, terms_of, with_shares
    from metaport.core.notices import each_said_once
    from metaport.reports.by_asset import portfolio_csv
    from metaport.reports.holdings import compound_return, holdings_text
    from metaport.reports.mandates import with_note_on_repair
    from metaport.reports.shares import shares_json, shares_table
    from metaport.search.shares.basket import basket_for

    files.load()
    check_picture(plot)
    check_writable(csv)
    loaded, arguments, account = mandate.load_with_account(market, reading)
    terms = terms_of(loaded, capital, lot, account)

    def solved(terms: "Terms | None") -> tuple["Problem", "Portfolio"]:
        problem = model.build(loaded, arguments | (terms.restated() if terms else {}), reading)
        return problem, solving.solve(problem, optimizer=optimizer, **vars(goal), **vars(search))

    def weights_on(terms: "Terms") -> dict[str, float]:
        with each_said_once(is_silent=True):
            return solved(terms)[1].weights

    problem, best = solved(terms)
    basket = basket_for(best.weights, problem.constraints, terms, weights_on) if terms else None
    best = with_shares(best, basket) if basket else best
    if csv:
        write_file(csv, portfolio_csv(best.to_dict(), basket))
    if plot:
        _write_picture(best, cast("Market", problem.market), plot)
    if json:
        assumed: dict[str, Any] = {
            "periods_per_year": problem.market.periods_per_year,
            "risk_free": best.risk_free,
            "compound_return": compound_return(best.weights, problem.market),
        }
        if basket:
            log_doubts(basket)
            assumed |= shares_json(basket)
        return Output(as_json({**best.to_dict(), **assumed}))
    text = holdings_text(best.to_dict(), best.goal, problem, best.risk_free, optimizer)
    text = with_note_on_repair(text, best.repair)
    return Output(f"{text}\n\n{shares_table(basket).to_text()}" if basket else text)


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
