"""Describes problems and optimizers for a plan, with the keys of their results."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from metaport.core.contracts.following import Followed
from metaport.core.contracts.problem import Problem
from metaport.core.registry.method import Method, parameters_of
from metaport.studies.entered import Entry
from metaport.studies.fingerprint import Fingerprint
from metaport.studies.plan import MarketPlan, OptimizerPlan


def plan_market(
    label: str, unit: str, problem: Problem, budget: int | None, targets: list[float] | None,
    digest: Fingerprint,
) -> MarketPlan:  # fmt: skip
    market = problem.market
    # Moments that were estimated differ in the last bit between machines and thread counts, so
    # where there is a history they enter only through rounded totals, which tell estimators apart.
    moments = (market.mean, market.covariance)
    totals = [f"{abs(values).sum():.9e}" for values in (*moments, market.covariance.diagonal())]
    if market.returns is not None and not np.allclose(
        market.mean, market.returns.mean(axis=0), 1e-9, 1e-15
    ):
        totals.append(digest.of(market.mean))  # The user's own.
    data = digest.of(market.assets, moments if market.returns is None else (market.returns, totals))
    settings = {
        name: value
        for name, value in vars(problem).items()
        if name != "market" and not isinstance(getattr(type(problem), name, None), cached_property)
    }
    if (benchmark := getattr(market, "benchmark", None)) is not None:
        settings["market.benchmark"] = benchmark
    return MarketPlan(
        label=label,
        key=digest.of(data, type(problem), settings)[:24],
        data_sha256=data,
        description=str(market),
        problem=type(problem).__name__,
        risk_name=problem.risk_name,
        assets=list(market.assets),
        constraints=problem.constraints.as_json(market.assets),
        periods_per_year=market.periods_per_year,
        budget=budget,
        targets=targets,
        mean_is_over=problem._mean_is_over,
        unit=unit,
    )


def plan_optimizer(label: str, methods: Mapping[str, Method], digest: Fingerprint) -> OptimizerPlan:
    """`methods` has the optimizer's method on each market, by the market's key."""
    first = next(iter(methods.values()))
    followed = [key for key, method in methods.items() if isinstance(method.repair, Followed)]
    return OptimizerPlan(
        label=label,
        keys={
            market: digest.of(method.optimizer, method.repair, method.evaluator)[:24]
            for market, method in methods.items()
        },
        parameters={name: repr(value) for name, value in parameters_of(first.optimizer).items()},
        repair=(methods[followed[0]] if followed else first).names["repair"],
        evaluator=first.names["evaluator"],
        looks_inside=first.optimizer.looks_inside,
        followed_on=followed,
    )


def plan_entered(label: str, entries: Mapping[str, Entry], digest: Fingerprint) -> OptimizerPlan:
    """`entries` has its portfolios on each market, by the market's key."""
    return OptimizerPlan(
        label=label,
        keys={market: digest.of(market, entry.trials)[:24] for market, entry in entries.items()},
        parameters={"results": ", ".join(sorted({entry.source for entry in entries.values()}))},
        repair="none",
        evaluator="the problem's own",
        looks_inside=False,
        entered={market: len(entry.trials) for market, entry in entries.items()},
    )
