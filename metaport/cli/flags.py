"""The flags that several commands share."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from metaport.cli.help import CONSTRAINTS, GOAL, MARKET, OUTPUT, READING, SEARCH
from metaport.core import defaults
from metaport.core.errors import InputError

if TYPE_CHECKING:
    from metaport.core.contracts.problem import Problem
    from metaport.markets.market import Market

_MARKETS = "demo (the default), hangseng, dax, ftse, sp100, nikkei, a file, or a folder of files."
_PROBLEMS = "Or cvar, var, mad, semivariance, drawdown or tracking, with any settings."


def flag(text: str, metavar: str | None = None, *names: str, under: str | None = None) -> Any:
    return Option(*names, help=text, metavar=metavar, rich_help_panel=under)


def switch(name: str, text: str, under: str | None = None) -> Any:
    return Option(name, help=text, rich_help_panel=under)


def number(text: str, metavar: str, under: str) -> Any:
    """A flag that also takes a percent or a unit. Its text goes on to the function that knows."""
    return Option(help=text, metavar=metavar, rich_help_panel=under, parser=lambda given: given)


OneMarket = Annotated[str | None, Argument(metavar="[MARKET]", help=_MARKETS)]
Markets = Annotated[list[str] | None, Argument(metavar="[MARKET]...", help=_MARKETS)]
OneOptimizer = Annotated[
    str | None,
    flag(
        "With any settings.  [default: a short branch, or exchange]",
        "NAME[:P=V,...]",
        "-o",
        "--optimizer",
        under=SEARCH,
    ),
]
Optimizers = Annotated[
    list[str] | None,
    flag("Repeatable.  [default: pbil, ga, pso]", "NAME[:P=V,...]", "-o", "--optimizer"),
]
RiskFree = Annotated[
    float,
    number("For the Sharpe ratio, such as 4%/year. A bare one is for a period.", "RATE", GOAL),
]
Points = Annotated[int, flag(f"Points on a frontier, up to {defaults.MOST_POINTS:,}.", "N")]
By = Annotated[str, flag("Trace by risk-weight or by return.", "WAY")]
Budget = Annotated[
    int | None,
    flag("Evaluations a point.  [default: 1000 or more for each asset]", "N", under=SEARCH),
]
Seed = Annotated[int, flag("Fixes every result.", "N", under=SEARCH)]
Trials = Annotated[int, flag("Independent repeats of each frontier.", "N")]
StudyFolder = Annotated[
    Path, flag("The study folder. The same command resumes it.", "DIR", under=OUTPUT)
]
OneJob = Annotated[
    int,
    Option(min=1, metavar="N", help="The most cores to use. It needs one.", rich_help_panel=SEARCH),
]
_Sizes = Annotated[
    list[int] | None,
    flag("Assets to hold. Repeatable.  [default: 10]", "N", "-k", under=CONSTRAINTS),
]
Json = Annotated[bool, switch("--json", "Print one JSON object and nothing else.", under=OUTPUT)]
Plugins = Annotated[
    list[Path] | None,
    flag("A Python file of plugins. Repeatable.", "FILE", "--plugin", under=SEARCH),
]


@dataclass
class GoalFlags:
    """Named as the arguments of `solve`."""

    max_sharpe: Annotated[
        bool, switch("--max-sharpe", "Best Sharpe ratio (the default).", under=GOAL)
    ] = False
    min_risk: Annotated[
        bool, switch("--min-risk", "Least risk (the default in tracking).", under=GOAL)
    ] = False
    risk_weight: Annotated[float | None, number("Least X*risk - (1-X)*return.", "X", GOAL)] = None
    target_return: Annotated[
        float | None, number("Least risk with at least this return, such as 8%/year.", "RATE", GOAL)
    ] = None
    max_volatility: Annotated[
        float | None,
        number("Highest return with at most this volatility, such as 12%/year.", "RATE", GOAL),
    ] = None
    risk_free: RiskFree = 0.0


@dataclass
class MarketFlags:
    """Named as the arguments of `load_market`."""

    cov: Annotated[
        Path | None, flag("A covariance matrix, instead of MARKET.", "FILE", under=MARKET)
    ] = None
    mean: Annotated[
        Path | None, flag("Your own expected returns, by name.", "FILE", under=MARKET)
    ] = None
    benchmark: Annotated[
        str | None, flag("An index to track: a column, or a file.", "ASSET|FILE", under=MARKET)
    ] = None
    start: Annotated[str | None, flag("The first date to use.", "DATE", under=MARKET)] = None
    end: Annotated[str | None, flag("The last date to use.", "DATE", under=MARKET)] = None
    exclude: Annotated[
        list[str] | None, flag("Leave it out. Repeatable.", "ASSET,...", under=MARKET)
    ] = None
    min_history: Annotated[
        float, number("Leave out assets with values on under this share of the dates.", "X", MARKET)
    ] = 0.0
    shrink: Annotated[bool, switch("--shrink", "Use Ledoit-Wolf shrinkage.", under=MARKET)] = False
    mend_covariance: Annotated[
        bool,
        switch("--mend-covariance", "Mend one that is not positive semidefinite.", under=MARKET),
    ] = False
    periods_per_year: Annotated[
        float | None, flag("For data without dates, such as 12.", "N", under=MARKET)
    ] = None
    kind: Annotated[str | None, flag("What the numbers are.", "prices|returns", under=READING)] = (
        None
    )
    unit: Annotated[
        str | None, flag("Of returns: fraction, percent, gross or log.", "UNIT", under=READING)
    ] = None
    date_order: Annotated[
        str | None, flag("Day, month and year.", "dmy|mdy|ymd", under=READING)
    ] = None
    decimal: Annotated[str | None, flag("The decimal mark.", ".|,", under=READING)] = None
    encoding: Annotated[
        str | None, flag("The text encoding, such as cp1250.", "NAME", under=READING)
    ] = None
    sheet: Annotated[str | None, flag("The sheet of a workbook.", "NAME", under=READING)] = None
    column: Annotated[
        str | None, flag("The field to use, such as Close, or its number.", "NAME", under=READING)
    ] = None
    wide: Annotated[bool, switch("--wide", "Take every column as an asset.", under=READING)] = False

    def load(self, source: str | None, *, announce: bool = True) -> "Market":
        """Load a market, and say on stderr what was read."""
        from metaport.markets.loading import load_market

        market = load_market(source, **{**vars(self), "exclude": self.exclude or ()})
        for line in (str(market), *market.notices) if announce else ():
            logging.getLogger("metaport").info(line)
        return market


@dataclass
class ProblemFlags:
    k: Annotated[
        int | None, flag("Assets to hold.  [default: 10]", "N", "-k", under=CONSTRAINTS)
    ] = None
    at_most: Annotated[bool, switch("--at-most", "Hold at most k assets.", under=CONSTRAINTS)] = (
        False
    )
    floor: Annotated[
        float, number("Least weight of a held asset, as 0.05 or 5%.", "X", CONSTRAINTS)
    ] = 0.01
    cap: Annotated[float, number("Greatest weight of an asset.", "X", CONSTRAINTS)] = 1.0
    bounds: Annotated[
        Path | None, flag("A table of asset, floor and cap.", "FILE", under=CONSTRAINTS)
    ] = None
    hold: Annotated[
        list[str] | None, flag("Must be held. Repeatable.", "ASSET,...", under=CONSTRAINTS)
    ] = None
    problem: Annotated[str, flag(_PROBLEMS, "NAME", under=GOAL)] = "mean-variance"

    def build(self, market: "Market", mandate: dict[str, Any], reading: MarketFlags) -> "Problem":
        from metaport.core.registry.method import build_problem

        return build_problem(
            self.problem, market, k=self.k, **self.limits(market, mandate, reading)
        )

    def limits(
        self, market: "Market", mandate: dict[str, Any], reading: MarketFlags
    ) -> dict[str, Any]:
        """The arguments of a problem, but for k."""
        limits: dict[str, Any] = {"floor": self.floor, "cap": self.cap, **mandate}
        if self.bounds:
            from metaport.reading.by_asset.bounds import read_bounds
            from metaport.reading.options import Options

            options = Options(encoding=reading.encoding)
            known = list(dict.fromkeys(filter(None, [*market.assets, market.benchmark_name])))
            for name, listed in read_bounds(Path(self.bounds), known, options).items():
                listed = {asset: listed[asset] for asset in market.assets if asset in listed}
                limits[name] = dict.fromkeys(market.assets, limits[name]) | listed
            for notice in options.notices:
                logging.getLogger("metaport").info(notice)
        if reading.benchmark in ",".join(self.hold or ()).split(","):
            raise InputError(f"{reading.benchmark} is the benchmark, so it cannot be held.")
        return limits | {"at_most": self.at_most, "hold": self.hold or ()}


@dataclass
class StudyProblemFlags(ProblemFlags):
    k: _Sizes = None  # type: ignore[assignment]


@dataclass
class SearchFlags:
    budget: Budget = None
    seed: Seed = defaults.SEED
    repair: Annotated[
        str | None, flag("Replaces the optimizer's own repair.", "NAME", under=SEARCH)
    ] = None
    evaluator: Annotated[
        str | None, flag("Replaces the problem's own evaluator.", "NAME", under=SEARCH)
    ] = None


@dataclass
class WorkerFlags:
    jobs: Annotated[int | None, flag("Local workers.  [default: all cores]", "N", under=SEARCH)] = (
        None
    )
    scheduler: Annotated[
        str | None, flag("A Dask scheduler to use instead.", "URL", under=SEARCH)
    ] = None
    timeout: Annotated[
        float | None, flag("Fail a trial or rebalance that takes more seconds.", "S", under=SEARCH)
    ] = None


@dataclass
class PluginFlags:
    plugin: Plugins = None

    def load(self) -> None:
        for path in self.plugin or []:
            from metaport.api.registering import load_plugin_file

            load_plugin_file(path)
