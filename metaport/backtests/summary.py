"""A backtest's strategies side by side, with what the data can say of their differences."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from metaport.backtests.calendar import Calendar
from metaport.backtests.deciding import Rule
from metaport.backtests.records import Strategy
from metaport.core.goals.goal import Goal
from metaport.metrics.sharpe import sharpe_differences


@dataclass(frozen=True)
class Summary:
    """All that the tables and the page show.

    Attributes:
        dates: The day of the first trade and the end of each period, or nothing without dates.
        stored: The first rule's constraints, as `Constraints.as_json` gives them.
        repairs: The name of each rule's repair.
        eligible: The fewest and the most assets that a rebalance could choose from.
        n_ended: The assets that had a price at one rebalance, and have none at the last.
    """

    strategies: tuple[Strategy, ...]
    market: str
    risk_name: str
    goal: Goal
    window: int
    every: int
    periods_per_year: float | None
    dates: list[str]
    stored: dict[str, Any]
    repairs: dict[str, str]
    eligible: tuple[int, int]
    n_ended: int
    seed: int

    @classmethod
    def of(
        cls, strategies: list[Strategy], market: str, risk_name: str, calendar: Calendar,
        rules: dict[str, Rule],
    ) -> "Summary":  # fmt: skip
        history, first, counts = (
            calendar.history,
            next(iter(rules.values())),
            calendar.is_eligible.sum(axis=1),
        )
        ends = range(calendar.window - 1, len(history.returns) if history.dates is not None else 0)
        return cls(
            tuple(strategies), market, risk_name, first.goal, calendar.window, calendar.every,
            history.periods_per_year, [str(calendar.date_of(period)) for period in ends],
            first.stored, {name: rule.method.names["repair"] for name, rule in rules.items()},
            (int(counts.min()), int(counts.max())),
            int((calendar.is_priced.any(axis=0) & ~calendar.is_priced[-1]).sum()), first.seed,
        )  # fmt: skip

    @property
    def periods(self) -> range:
        return range(self.window, self.window + len(self.strategies[0].returns))

    @cached_property
    def differences(self) -> list[dict[str, Any]]:
        rated = [each for each in self.strategies if each.sharpe_ratio is not None]
        if len(rated) < 2:
            return []
        excess = np.transpose([each.returns - each.risk_free for each in rated])
        return [
            {"first": rated[first].name, "second": rated[second].name, "difference": estimate}
            | {"low": low, "high": high}
            for first, second, estimate, low, high in sharpe_differences(excess, self.seed)
        ]

    def beaten_by(self, name: str) -> list[str]:
        """Those whose Sharpe ratio the intervals put below this one's."""
        bounded = [pair for pair in self.differences if pair["low"] is not None]
        return [
            *(pair["second"] for pair in bounded if pair["first"] == name and pair["low"] > 0),
            *(pair["first"] for pair in bounded if pair["second"] == name and pair["high"] < 0),
        ]

    @property
    def winner(self) -> str | None:
        names = [each.name for each in self.strategies]
        return next((name for name in names if len(self.beaten_by(name)) == len(names) - 1), None)

    def to_dict(self) -> dict[str, Any]:
        return {
            "market": self.market,
            "window": self.window,
            "every": self.every,
            "periods_per_year": self.periods_per_year,
            "risk_free": self.strategies[0].risk_free,
            "dates": self.dates[1:] or None,
            "strategies": [each.to_dict() for each in self.strategies],
            "differences": self.differences,
            "winner": self.winner,
        }
