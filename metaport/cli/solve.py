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
    RiskFree,
    SearchFlags,
    number,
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
    risk_weight: Annotated[float | None, number("Least X*risk - (1-X)*return.", "X", GOAL)] = None,
    target_return: Annotated[
        float | None, number("Least risk with at least this return, such as 8%/year.", "RATE", GOAL)
    ] = None,
    risk_free: RiskFree = 0.0,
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
    from metaport.reports.holdings import compound_return, holdings_text

    files.load()
    problem = model.build(reading.load(market), reading)
    best = solving.solve(
        problem, max_sharpe=max_sharpe, min_risk=min_risk, risk_weight=risk_weight,
        target_return=target_return, risk_free=risk_free, optimizer=optimizer, **vars(search),
    )  # fmt: skip
    if json:
        assumed = {
            "periods_per_year": problem.market.periods_per_year,
            "risk_free": best.risk_free,
            "compound_return": compound_return(best.weights, problem.market),
        }
        return Output(as_json({**best.to_dict(), **assumed}))
    return Output(holdings_text(best.to_dict(), best.goal, problem, best.risk_free, optimizer))
