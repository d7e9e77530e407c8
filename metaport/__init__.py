"""Pluggable metaheuristics for cardinality-constrained portfolio selection."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from metaport.api.ask_tell import AskTell as AskTell
    from metaport.api.backtest_result import Backtest as Backtest
    from metaport.api.backtesting import backtest as backtest
    from metaport.api.comparing import compare as compare
    from metaport.api.minimizing import from_minimizer as from_minimizer
    from metaport.api.registering import register as register
    from metaport.api.repairing import Repairer as Repairer
    from metaport.api.repairing import repair_weights as repair_weights
    from metaport.api.results import Frontier as Frontier
    from metaport.api.results import Portfolio as Portfolio
    from metaport.api.solving import frontier as frontier
    from metaport.api.solving import solve as solve
    from metaport.api.study import Study as Study
    from metaport.api.study import load_study as load_study
    from metaport.core.constraints import Constraints as Constraints
    from metaport.core.contracts.evaluator import Evaluator as Evaluator
    from metaport.core.contracts.optimizer import Optimizer as Optimizer
    from metaport.core.contracts.problem import Problem as Problem
    from metaport.core.contracts.repair import Repair as Repair
    from metaport.core.errors import InputError as InputError
    from metaport.core.errors import MetaportError as MetaportError
    from metaport.core.errors import PluginError as PluginError
    from metaport.core.goals.goal import Goal as Goal
    from metaport.core.loop.batch import Scored as Scored
    from metaport.core.loop.block import Run as Run
    from metaport.core.registry.hookspecs import hookimpl as hookimpl
    from metaport.core.registry.method import build_problem as build_problem
    from metaport.markets.loading import load_market as load_market
    from metaport.markets.mandates import load_groups as load_groups
    from metaport.markets.mandates import load_holdings as load_holdings
    from metaport.markets.market import Market as Market
    from metaport.problems.mean_variance import MeanVariance as MeanVariance
    from metaport.problems.series import SeriesProblem as SeriesProblem
    from metaport.problems.unconstrained import unconstrained_frontier as unconstrained_frontier

    __version__: str

# Each name is imported on first use, so that `--help` and plugin discovery stay fast.
_HOMES = {
    "AskTell": "api.ask_tell",
    "Backtest": "api.backtest_result",
    "Constraints": "core.constraints",
    "Evaluator": "core.contracts.evaluator",
    "Frontier": "api.results",
    "Goal": "core.goals.goal",
    "InputError": "core.errors",
    "Market": "markets.market",
    "MeanVariance": "problems.mean_variance",
    "MetaportError": "core.errors",
    "Optimizer": "core.contracts.optimizer",
    "PluginError": "core.errors",
    "Portfolio": "api.results",
    "Problem": "core.contracts.problem",
    "Repair": "core.contracts.repair",
    "Repairer": "api.repairing",
    "Run": "core.loop.block",
    "Scored": "core.loop.batch",
    "SeriesProblem": "problems.series",
    "Study": "api.study",
    "backtest": "api.backtesting",
    "build_problem": "core.registry.method",
    "compare": "api.comparing",
    "from_minimizer": "api.minimizing",
    "frontier": "api.solving",
    "hookimpl": "core.registry.hookspecs",
    "load_groups": "markets.mandates",
    "load_holdings": "markets.mandates",
    "load_market": "markets.loading",
    "load_study": "api.study",
    "register": "api.registering",
    "repair_weights": "api.repairing",
    "solve": "api.solving",
    "unconstrained_frontier": "problems.unconstrained",
}

if not TYPE_CHECKING:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version("metaport")
        if name in ("metrics", "testing", "tuned"):
            return import_module(f"metaport.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'metaport' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"metaport.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*_HOMES, "__version__"]
