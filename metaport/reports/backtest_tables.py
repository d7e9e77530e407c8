"""A backtest in words and tables."""

import math
from collections.abc import Iterator
from typing import Any

from metaport.backtests.records import Rebalance, Strategy
from metaport.backtests.summary import Summary
from metaport.core.names import some_of
from metaport.markets.market import period_name
from metaport.metrics.sharpe import CONFIDENCE, FEWEST_PERIODS, block_length
from metaport.reports.goals import goal_in_words
from metaport.reports.mandates import SHARE, mandate_in_words, own_repair
from metaport.reports.risks import TRACKING
from metaport.reports.tables import Column, Table, as_percent, csv_bytes, fixed, printable

_RATIO = fixed(2)


def _scale(summary: Summary) -> float:
    """Figures are shown for a year, where that is known."""
    return summary.periods_per_year or 1.0


def title(summary: Summary) -> str:
    goal = goal_in_words(summary.goal, summary.periods_per_year, summary.risk_name == TRACKING)
    risk = f" ({summary.risk_name})" * (summary.risk_name != "variance")
    return f"{goal}{risk} on {summary.market}, walked forward"


def setting(summary: Summary) -> str:
    unit, (fewest, most) = period_name(summary.periods_per_year), summary.eligible
    count, periods = len(summary.strategies[0].rebalances), len(summary.periods)
    span = f", {summary.dates[0]} to {summary.dates[-1]}" if summary.dates else ""
    words = (
        f"{count:,} rebalance{'s' * (count > 1)}, one every {summary.every:,} "
        f"{unit}{'s' * (summary.every > 1)}, each from the {summary.window:,} {unit}s before it "
        f"and among {f'{fewest} to ' * (fewest < most)}{most} assets. Out of sample: "
        f"{periods:,} {unit}{'s' * (periods > 1)}{span}."
    )
    if not any(" k=" in name for name in summary.repairs):
        words += f" It holds {'at most ' * summary.stored['at_most']}{summary.stored['k']}."
    mandate = mandate_in_words(summary.stored)
    return words + f" Mandate: {mandate}." * bool(mandate)


def outcome_table(summary: Summary) -> Table:
    scale, percent = _scale(summary), SHARE if summary.periods_per_year else as_percent(3)
    years = len(summary.periods) / scale

    def row(strategy: Strategy) -> dict[str, Any]:
        promised, traded = strategy.in_sample, bool(strategy.rebalances)
        return {
            "name": strategy.name,
            "promised_return": _times(promised["mean_return"], scale),
            "return": strategy.mean_return * scale,
            "promised_volatility": _times(promised["volatility"], math.sqrt(scale)),
            "volatility": _times(strategy.volatility, math.sqrt(scale)),
            "promised_sharpe": _times(promised["sharpe_ratio"], math.sqrt(scale)),
            "sharpe": _times(strategy.sharpe_ratio, math.sqrt(scale)),
            "drawdown": strategy.max_drawdown,
            "turnover": strategy.turnover / years if traded else None,
            "cost": math.fsum(each.cost for each in strategy.rebalances) / years
            if traded
            else None,
        }

    columns = [
        Column("name", "Strategy"),
        Column("return", "Return", percent),
        Column("promised_return", "(promised)", percent),
        Column("volatility", "Volatility", percent),
        Column("promised_volatility", "(promised)", percent),
        Column("sharpe", "Sharpe", _RATIO if summary.periods_per_year else fixed(3)),
        Column("promised_sharpe", "(promised)", _RATIO if summary.periods_per_year else fixed(3)),
        Column("drawdown", "Drawdown", "{:.1%}".format),
        Column("turnover", "Turnover", "{:.0%}".format if summary.periods_per_year else percent),
        Column("cost", "Costs", percent),
    ]
    note = (
        f"Figures are for {'a year' if summary.periods_per_year else 'one period'}, but for the "
        "greatest drawdown. The return is the mean, after costs.\nWhat was promised is the mean "
        "over the windows, in-sample and before costs. Turnover is the share sold."
    )
    return Table("outcome", "", columns, list(map(row, summary.strategies)), note)


def _times(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor


def differences_table(summary: Summary) -> Table:
    root, shown = math.sqrt(_scale(summary)), "{:+.2f}" if summary.periods_per_year else "{:+.3f}"
    figures = {"difference": "Difference", "low": "From", "high": "To"}
    rows = [
        {"pair": f"{pair['first']} − {pair['second']}"}
        | {key: _times(pair[key], root) for key in figures}
        for pair in summary.differences
    ]
    columns = [Column(key, heading, shown.format) for key, heading in figures.items()]
    note = f"Intervals need at least {FEWEST_PERIODS} periods out of sample."
    if len(summary.periods) >= FEWEST_PERIODS:
        note = (
            f"The intervals hold together with {CONFIDENCE:.0%} confidence, by a bootstrap in "
            f"blocks of {block_length(len(summary.periods))} periods."
        )
    return Table("differences", "", [Column("pair", "Sharpe ratios"), *columns], rows, note)


def verdict(summary: Summary) -> str:
    if winner := summary.winner:
        return f"{winner} has a higher Sharpe ratio than each of the others, beyond chance."
    leads = [
        f"{each.name} is ahead of {' and of '.join(beaten)}"
        for each in summary.strategies
        if (beaten := summary.beaten_by(each.name))
    ]
    if leads:
        return f"The data names no winner. Beyond chance, only {'; '.join(leads)}."
    return "The data names no winner: every difference in Sharpe ratio could be chance."


def cautions(summary: Summary) -> Iterator[str]:
    for strategy in summary.strategies:
        for reason, times in strategy.kept.items():
            first = next(each for each in strategy.rebalances if each.kept == reason)
            yield (
                f"{strategy.name} kept its holdings at {times} of {len(strategy.rebalances)} "
                f"rebalances, first {_when(first)}: {reason}."
            )
        yield from _about_cash_and_sales(summary, strategy)
    if followed := [
        name for name, repair in summary.repairs.items() if own_repair(repair) != repair
    ]:
        yield f"The projection followed the repair of {', '.join(followed)}."
    ended = "No asset's prices end early."
    if summary.n_ended:
        ended = f"Assets whose prices end early: {summary.n_ended}. Each is sold at its last price."
    yield f"{ended} A file of today's survivors flatters any result."


def _about_cash_and_sales(summary: Summary, strategy: Strategy) -> Iterator[str]:
    end = summary.periods.stop
    idle = sum(min(summary.every, end - r.period) for r in strategy.rebalances if not r.weights)
    if idle:
        yield (
            f"{strategy.name} was all in cash for {idle:,} of {len(summary.periods):,} periods, "
            "which lowers its return, its volatility and its drawdown."
        )
    sales = [
        f"{asset} {_when(each)}" for each in strategy.rebalances for asset in each.forced_sales
    ]
    if sales and strategy.name in summary.repairs:
        listed = some_of(sales, 4)
        yield (
            f"{strategy.name} had to sell, for lack of prices and whatever its limits: {listed}. "
            "If that was only a holiday, fill the price in."
        )


def _when(rebalance: Rebalance) -> str:
    return f"on {rebalance.date}" if rebalance.date else f"at period {rebalance.period}"


def as_text(summary: Summary) -> str:
    differences = differences_table(summary)
    parts = [
        printable(f"{title(summary)}\n{setting(summary)}"),
        outcome_table(summary).to_text(),
        differences.to_text() if differences.rows else "",
        printable("\n".join([verdict(summary), *cautions(summary)])),
    ]
    return "\n\n".join(filter(None, parts))


def as_csv(summary: Summary) -> bytes:
    """A line for each strategy and period. That of a rebalance also has its trades and weights."""
    every_weight = (each.weights for strategy in summary.strategies for each in strategy.rebalances)
    assets = list(dict.fromkeys(asset for weights in every_weight for asset in weights))
    heading = [
        "strategy",
        "period",
        "date",
        "return",
        "wealth",
        "drawdown",
        "turnover",
        "cost",
        "kept",
    ]
    lines: list[list[Any]] = [[*heading, *assets]]
    for strategy in summary.strategies:
        trades = {
            each.period: [each.turnover, each.cost, each.kept]
            + [each.weights.get(asset, 0.0) for asset in assets]
            for each in strategy.rebalances
        }
        series = strategy.returns, strategy.wealth[1:], strategy.drawdown[1:]
        dates: list[Any] = [*summary.dates[1:]] or [None] * len(summary.periods)
        for period, *figures in zip(
            summary.periods, dates, *(s.tolist() for s in series), strict=True
        ):
            lines.append(
                [strategy.name, period, *figures, *trades.get(period, [None] * (3 + len(assets)))]
            )
    return csv_bytes(lines)
