"""`metaport backtest`."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from metaport.cli.flags import (
    GoalFlags,
    Json,
    MarketFlags,
    OneMarket,
    PluginFlags,
    SearchFlags,
    StudyProblemFlags,
    WorkerFlags,
    flag,
)
from metaport.cli.groups import Output
from metaport.cli.help import OUTPUT
from metaport.cli.mandate_flags import MandateFlags
from metaport.cli.output import as_json, check_writable, progress_on_stderr, write_file

if TYPE_CHECKING:
    from metaport.markets.market import Market

_WINDOW = "Periods to estimate from, or a span such as 3y.  [default: 3y, or half the history]"
_OPTIMIZERS = flag(
    "Repeatable.  [default: swap, or exchange]", "NAME[:P=V,...]", "-o", "--optimizer"
)


@dataclass
class HistoryFlags(MarketFlags):
    def load(self, source: str | None, *, announce: bool = True) -> "Market":
        from metaport.backtests.whole import whole_market

        market = whole_market(source, **{**vars(self), "exclude": self.exclude or ()})
        for line in (str(market), *market.notices) if announce else ():
            logging.getLogger("metaport").info(line)
        return market


def backtest(
    *,
    market: OneMarket = None,
    window: Annotated[str | None, flag(_WINDOW, "N")] = None,
    every: Annotated[
        str | None, flag("Periods between rebalances, or a span.  [default: 3m]", "N")
    ] = None,
    optimizers: Annotated[list[str] | None, _OPTIMIZERS] = None,
    goal: GoalFlags,
    out: Annotated[Path, flag("The page to write.", "FILE", under=OUTPUT)] = Path(
        "metaport-backtest.html"
    ),
    csv: Annotated[
        Path | None, flag("Write each period's returns and weights.", "FILE", under=OUTPUT)
    ] = None,
    json: Json = False,
    model: StudyProblemFlags,
    mandate: MandateFlags,
    search: SearchFlags,
    workers: WorkerFlags,
    reading: HistoryFlags,
    files: PluginFlags,
) -> Output:
    """Walk a rule forward over a history, out of sample."""
    from metaport.api import backtesting
    from metaport.reports.backtest_page import require_own_page
    from metaport.reports.backtest_tables import as_csv

    files.load()
    page = out / "backtest.html" if out.is_dir() or not out.suffix else out
    check_writable(page)
    check_writable(csv)
    require_own_page(page)
    loaded, arguments = mandate.load(market, reading)
    with progress_on_stderr("Rebalances") as progress:
        found = backtesting.backtest(
            loaded, window, every, k=model.k or None, optimizer=optimizers or None,
            problem=model.problem, progress=progress, **model.limits(loaded, arguments, reading),
            **vars(goal), **vars(search), **vars(workers),
        )  # fmt: skip
    found.write_report(page)
    if csv:
        write_file(csv, as_csv(found._summary))
    if json:
        return Output(as_json({**found.to_dict(), "report": str(page)}))
    return Output(f"{found}\n\nReport: {page}")
