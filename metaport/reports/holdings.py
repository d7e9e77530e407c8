"""One portfolio as `metaport solve` prints it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from metaport.core.contracts.problem import MarketData, Problem
from metaport.core.goals.goal import Goal
from metaport.core.registry.method import problem_parameters
from metaport.markets.market import frequency_name
from metaport.reports.goals import goal_in_words
from metaport.reports.mandates import costs_in_words, groups_table, weights_table
from metaport.reports.proofs import proof_in_words
from metaport.reports.risks import ROOTS, is_per_period, risk_heading, shown_risk
from metaport.reports.tables import Column, Table, as_percent


def holdings_text(
    portfolio: Mapping[str, Any],
    goal: Goal,
    problem: Problem,
    risk_free: float,
    optimizer: str | None,
) -> str:
    """`portfolio` is what `Portfolio.to_dict` returns, and `optimizer` what the user chose."""
    weights = portfolio["weights"]
    title = goal_in_words(goal, problem.market.periods_per_year, "tracking_error" in portfolio)
    stored = problem.constraints.as_json(problem.market.assets)
    tables = [
        weights_table(f"{title}: {len(weights)} of {problem.n_assets} assets", portfolio, stored),
        *([groups_table(portfolio, stored)] if "groups" in stored else []),
        _figures(portfolio, problem, risk_free, stored),
    ]
    proof = proof_in_words([portfolio], optimizer) or _without_proof(portfolio)
    return "\n\n".join([*(table.to_text() for table in tables), proof])


def _figures(
    portfolio: Mapping[str, Any], problem: Problem, risk_free: float, stored: Mapping[str, Any]
) -> Table:
    per_year, percent = problem.market.periods_per_year, as_percent(4)
    periods = per_year or math.nan
    listed = [
        ("Expected return", _whole_return(portfolio), periods, percent),
        ("Volatility", portfolio["volatility"], math.sqrt(periods), percent),
        ("Sharpe ratio", portfolio["sharpe_ratio"], math.sqrt(periods), "{:.3f}".format),
        ("Risk-free rate", risk_free, periods, percent),
    ]
    if "benchmark_return" in portfolio:
        listed.append(("Excess return", portfolio["expected_return"], periods, percent))
    if problem.covariance is not problem.market.covariance:
        risk = float(shown_risk(portfolio["risk"], problem.risk_name))
        to_yearly = math.sqrt(periods) if problem.risk_name in ROOTS else math.nan
        listed.append((_risk_in_words(problem), risk, to_yearly, percent))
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
    notes = []
    if (compound := compound_return(portfolio["weights"], problem.market)) is not None:
        yearly = (
            percent(math.expm1(min(math.log1p(compound) * periods, 700)))
            if per_year and compound > -1
            else None
        )
        rows.insert(1, {"figure": "Compound return", "period": percent(compound), "year": yearly})
        free = " at no cost" * bool(portfolio["cost"])
        notes.append(
            f"The compound return is what the history gave, rebalanced in each period{free}."
        )
    if per_year and per_year != 1 and portfolio["expected_return"] is not None:
        notes.insert(0, f"The yearly expected return is arithmetic: {per_year:.0f} times the mean.")
    if portfolio["cost"] and portfolio["expected_return"] is not None:
        notes.insert(0, costs_in_words(stored, "The expected return is"))
    if not is_per_period(problem.risk_name):
        notes.append(f"The {problem.risk_name} is over the whole history.")
    return Table("figures", "", columns, rows, "\n".join(notes))


def _whole_return(portfolio: Mapping[str, Any]) -> float | None:
    gain: float | None = portfolio["expected_return"]
    return None if gain is None else gain + portfolio.get("benchmark_return", 0.0)


def compound_return(weights: Mapping[str, float], market: MarketData) -> float | None:
    """The geometric mean return for each period of the history, if there is one."""
    if market.returns is None:
        return None
    returns = market.returns @ [weights.get(asset, 0.0) for asset in market.assets]
    return float(np.expm1(np.log1p(returns).mean())) if returns.min() > -1 else -1.0


def _risk_in_words(problem: Problem) -> str:
    """With the problem's own settings, as in `CVaR, level 0.95`."""
    names = [name for name in problem_parameters(type(problem)) if hasattr(problem, name)]
    settings = (f"{name} {getattr(problem, name)}" for name in names)
    return ", ".join([risk_heading(problem.risk_name), *settings])


def _without_proof(portfolio: Mapping[str, Any]) -> str:
    used = f"{portfolio['evaluations']:,} of {portfolio['budget']:,} evaluations"
    return f"The best found, without a proof{f', in {used}' * (portfolio['evaluations'] > 1)}."
