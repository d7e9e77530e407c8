"""A rule walked forward over a history."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from metaport.api.asking import AskedGoal
from metaport.api.backtest_result import Backtest
from metaport.api.planning import Optimizers, labelled_optimizers, varied
from metaport.backtests.accounts import Terms, account_for
from metaport.backtests.calendar import Calendar
from metaport.backtests.deciding import Rule, equal_weights
from metaport.backtests.records import Strategy
from metaport.backtests.running import Walks
from metaport.backtests.summary import Summary
from metaport.backtests.whole import whole_market
from metaport.core import defaults
from metaport.core.contracts.problem import Problem
from metaport.core.errors import InputError, require_seconds, require_whole, unknown_name
from metaport.core.goals.goal import Goal
from metaport.core.notices import each_said_once
from metaport.core.registry import default_name, registry
from metaport.core.registry.method import (
    EvaluatorChoice,
    RepairChoice,
    instantiate,
    problem_parameters,
    require_problem,
)
from metaport.core.registry.parameters import defaults_of, split_settings
from metaport.markets.loading import load_market
from metaport.reading.histories.history import History
from metaport.search.goals.max_sharpe import require_variance
from metaport.search.single import one_search
from metaport.studies.plan import distinct_labels
from metaport.studies.runner import Execution, Progress

EQUAL_WEIGHTS = "equal weights"


def backtest(
    market: Any = None,
    window: int | str | None = None,
    every: int | str | None = None,
    *,
    k: int | Iterable[int] | None = None,
    optimizer: Optimizers | None = None,
    problem: str | type[Problem] | None = None,
    max_sharpe: bool = False,
    min_risk: bool = False,
    risk_weight: float | str | None = None,
    target_return: float | str | None = None,
    max_volatility: float | str | None = None,
    goal: Goal | None = None,
    risk_free: float | str = 0.0,
    budget: int | None = None,
    seed: int = defaults.SEED,
    repair: RepairChoice | None = None,
    evaluator: EvaluatorChoice | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Backtest:
    """Choose from each window what `solve` would, and hold it until the next rebalance.

    The goals, `budget`, `seed`, `repair` and `evaluator` are as in `solve`.

    Args:
        market: Whatever `load_market` takes or returns. Or a problem, which brings its market, its
            risk and its constraints.
        window: The periods that each decision is estimated from: a number, or a span such as
            `"3y"`. By default three years, or half of the history if that is less.
        every: The periods between rebalances, in the same forms. By default a quarter.
        k: The number of assets, or several to run head to head.
        optimizer: One or several, as in `compare`. By default `swap:kicks=3`, or `exchange` where
            risk is not a variance.
        problem: A name with any settings, such as `"cvar:level=0.9"`, or a class.
        jobs: Local worker processes. By default one a core, once the work proves long enough.
        scheduler: The address of a Dask scheduler, to use instead.
        timeout: The seconds that a rebalance may take, on average over a few.
        progress: Called with the decisions made and the decisions to make.
        settings: The other arguments of `Problem`, such as `cap` and `cost`, and those of
            `load_market`, such as `benchmark` and `shrink`.
    """
    optimizer = settings.pop("optimizers", optimizer)  # As `compare` calls it.
    limits, reading = _sorted(settings)
    if isinstance(market, Problem):
        given = require_problem(market)
        limits = given.constraints.as_json(given.market.assets) | limits
        market, build, own_k = given.market, _builder(problem or given), limits.pop("k")
        k = own_k if k is None else k
    else:
        build = _builder(problem or "mean-variance")
    whole = whole_market(market, **reading)
    calendar = Calendar.of(cast(History, whole.unaligned), window, every)
    if limits.get("max_turnover") is not None and limits.get("holdings") is None:
        limits["holdings"] = {}
    asked = AskedGoal(
        max_sharpe, min_risk, risk_weight, target_return, max_volatility, goal, risk_free
    )
    sizes = list(dict.fromkeys(k if isinstance(k, Iterable) and not isinstance(k, str) else [k]))
    choices = [(None, None)] if optimizer is None else labelled_optimizers(optimizer)
    if not (sizes and choices):
        raise InputError("There is nothing to test. Give at least one k and one optimizer.")
    execution = Execution(
        jobs if jobs is None else require_whole("The number of jobs", jobs, 1),
        scheduler,
        require_seconds("The timeout", timeout),
    )

    with each_said_once():
        problems = [require_problem(build(whole, size, **limits)) for size in sizes]
        goal, rate = asked.on(problems[0])
        if goal.kind == "max_sharpe":
            require_variance(problems[0])
        names, rules = [], []
        for label, choice in choices:
            for each in problems:
                _, method, _ = one_search(
                    _when_invested(each), goal, choice, defaults.WALKING_SOLVER, budget, repair,
                    evaluator,
                )  # fmt: skip
                rules.append(
                    Rule(
                        build, each.constraints.as_json(whole.assets), goal, method, budget,
                        choice is None, require_whole("The seed", seed, 0), whole.is_shrunk,
                    )
                )  # fmt: skip
                names.append(
                    varied(label or method.names["optimizer"], f"k={each.k}" * (len(sizes) > 1))
                )
        *names, equal, index = distinct_labels([*names, EQUAL_WEIGHTS, whole.benchmark_name or ""])
        trading = problems[0].constraints.trading
        start = trading.holdings if trading else np.zeros(len(whole.assets))
        by_name = dict(zip(names, rules, strict=True))
        decisions = Walks(by_name, calendar, start, progress or _unwatched).run(execution)

    decisions[equal] = [equal_weights(calendar, place) for place in range(len(calendar.periods))]
    terms = Terms(start, trading.cost if trading else 0.0, rate, whole.is_shrunk)
    strategies = [account_for(name, calendar, made, terms) for name, made in decisions.items()]
    if whole.benchmark is not None:
        strategies.append(Strategy(index, whole.benchmark[calendar.window :], (), rate))
    return Backtest(Summary.of(strategies, whole.name, problems[0].risk_name, calendar, by_name))


def _unwatched(done: int, total: int) -> None:
    pass


def _sorted(settings: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Into those of the problem and those of the market."""
    of_problem = defaults_of(Problem).keys() - {"market", "k"}
    of_market = defaults_of(load_market, skip=1).keys()
    for name in settings.keys() - of_problem - of_market:
        own = defaults_of(backtest).keys()
        raise unknown_name("argument of backtest", name, of_problem | of_market | own)
    limits = {name: settings[name] for name in settings if name in of_problem}
    return limits, {name: settings[name] for name in settings if name in of_market}


def _builder(problem: str | type[Problem] | Problem) -> Callable[..., Problem]:
    """A function from a market, k and the other constraints to such a problem."""
    if isinstance(problem, str):
        name, settings = split_settings(problem)
        return partial(instantiate, name, registry().find("problem", name).load(), settings)
    if not isinstance(problem, Problem):
        if not (isinstance(problem, type) and issubclass(problem, Problem)):
            raise InputError("problem must be a name, or a subclass of metaport.Problem.")
        return partial(instantiate, default_name(problem), problem, {})
    names = problem_parameters(type(problem)).keys() - {"market", "k", "benchmark"}
    if lost := sorted(name for name in names if not hasattr(problem, name)):
        raise InputError(
            f"{type(problem).__name__} does not keep its parameter {lost[0]} as an attribute, so "
            f"it cannot be built for each window. Keep it, or pass problem='NAME:{lost[0]}=VALUE'."
        )
    settings = {name: getattr(problem, name) for name in names}
    return partial(instantiate, default_name(type(problem)), type(problem), settings)


def _when_invested(problem: Problem) -> Problem:
    """A limit on turnover binds only then, and the method must be fit for that."""
    if (trading := problem.constraints.trading) is None:
        return problem
    spread = replace(trading, holdings=np.full(problem.n_assets, 1 / problem.n_assets))
    return problem._under(replace(problem.constraints, trading=spread))
