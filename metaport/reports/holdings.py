"""One portfolio as `metaport solve` prints it."""

import math
from collections.abc import Mapping
from typing import Any

from metaport.core.contracts.problem import Problem
from metaport.core.goals.goal import Goal
from metaport.markets.market import frequency_name
from metaport.reports.proofs import proof_in_words
from metaport.reports.tables import Column, Table, as_percent
from metaport.search.goals import kind_of_goal


def holdings_text(
    portfolio: Mapping[str, Any],
    goal: Goal,
    problem: Problem,
    risk_free: float,
    optimizer: str | None,
) -> str:
    """`portfolio` is what `Portfolio.to_dict` returns, and `optimizer` what the user chose."""
    weights = portfolio["weights"]
    holdings = Table(
        "holdings",
        f"{kind_of_goal(goal).in_words(goal.value)}: {len(weights)} of {problem.n_assets} assets",
        [Column("asset", "Asset"), Column("weight", "Weight", "{:.2%}".format)],
        [{"asset": asset, "weight": weight} for asset, weight in weights.items()],
    )
    figures = _figures(portfolio, problem, risk_free)
    proof = proof_in_words([portfolio], optimizer) or _without_proof(portfolio)
    return "\n\n".join([holdings.to_text(), figures.to_text(), proof])


def _figures(portfolio: Mapping[str, Any], problem: Problem, risk_free: float) -> Table:
    per_year, percent = problem.market.periods_per_year, as_percent(4)
    periods = per_year or math.nan
    listed = [
        ("Expected return", portfolio["expected_return"], periods, percent),
        ("Volatility", portfolio["volatility"], math.sqrt(periods), percent),
        ("Sharpe ratio", portfolio["sharpe_ratio"], math.sqrt(periods), "{:.3f}".format),
        *([("Risk-free rate", risk_free, periods, percent)] if risk_free else []),
    ]
    if problem.covariance is None:
        listed.append((problem.risk_name, portfolio["risk"], math.nan, percent))
    rows = [
        {
            "figure": name,
            "period": None if value is None else shown(value),
            "year": None if value is None or math.isnan(factor) else shown(value * factor),
        }
        for name, value, factor, shown in listed
    ]
    columns = [
        Column("figure", "In-sample"),
        Column("period", (frequency_name(per_year) or "per period").capitalize(), str),
    ]
    if per_year and per_year != 1:
        columns.append(Column("year", f"Yearly ({per_year:.0f} periods)", str))
    return Table("figures", "", columns, rows)


def _without_proof(portfolio: Mapping[str, Any]) -> str:
    used = f"{portfolio['evaluations']:,} of {portfolio['budget']:,} evaluations"
    return f"The best found, without a proof{f', in {used}' * (portfolio['evaluations'] > 1)}."
