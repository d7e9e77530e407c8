"""`metaport solve`."""

from typing import Annotated

from metaport.cli.flags import (
    Json,
    MarketFlags,
    OneJob,
    OneMarket,
    OneOptimizer,
    PluginFlags,
    ProblemFlags,
    SearchFlags,
    flag,
    switch,
)
from metaport.cli.groups import Output
from metaport.cli.help import GOAL
from metaport.cli.output import as_json


def solve(
    *,
    market: OneMarket = None,
    max_sharpe: Annotated[
        bool, switch("--max-sharpe", "Best Sharpe ratio (the default).", under=GOAL)
    ] = False,
    min_risk: Annotated[bool, switch("--min-risk", "Least risk.", under=GOAL)] = False,
    risk_weight: Annotated[
        float | None, flag("Least X*risk - (1-X)*return.", "X", under=GOAL)
    ] = None,
    target_return: Annotated[
        float | None, flag("Least risk with at least this return for each period.", "R", under=GOAL)
    ] = None,
    risk_free: Annotated[float, flag("The risk-free rate for each period.", "R", under=GOAL)] = 0.0,
    optimizer: OneOptimizer = None,
    jobs: OneJob = 1,
    json: Json = False,
    model: ProblemFlags,
    search: SearchFlags,
    reading: MarketFlags,
    files: PluginFlags,
) -> Output:
    """Find one portfolio."""
    from metaport.api import solving
    from metaport.reports.holdings import holdings_text

    files.load()
    problem = model.build(reading.load(market))
    best = solving.solve(
        problem, max_sharpe=max_sharpe, min_risk=min_risk, risk_weight=risk_weight,
        target_return=target_return, risk_free=risk_free, optimizer=optimizer, **vars(search),
    )  # fmt: skip
    if json:
        return Output(
            as_json({**best.to_dict(), "periods_per_year": problem.market.periods_per_year})
        )
    return Output(holdings_text(best.to_dict(), best.goal, problem, risk_free, optimizer))
