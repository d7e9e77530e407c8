"""What `backtest` returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metaport.backtests.records import Strategy
from metaport.backtests.summary import Summary
from metaport.core.errors import unknown_name
from metaport.reports import backtest_tables

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Backtest:
    """Strategies walked forward over one history. It can be indexed by a name or a position."""

    _summary: Summary = field(compare=False)

    @property
    def strategies(self) -> tuple[Strategy, ...]:
        """Each optimizer at each k, then equal weights, then any benchmark.

        Each has the attributes that its JSON has keys, and `wealth` and `drawdown`.
        """
        return self._summary.strategies

    @property
    def differences(self) -> list[dict[str, Any]]:
        """For each pair of strategies, the difference in Sharpe ratio, and its interval."""
        return self._summary.differences

    @property
    def winner(self) -> str | None:
        """The strategy whose Sharpe ratio the intervals put above every other's, if any."""
        return self._summary.winner

    def __iter__(self) -> Iterator[Strategy]:
        return iter(self.strategies)

    def __len__(self) -> int:
        return len(self.strategies)

    def __getitem__(self, name: str | int) -> Strategy:
        by_name = {strategy.name: strategy for strategy in self}
        if isinstance(name, str) and name not in by_name:
            raise unknown_name("strategy", name, by_name)
        return by_name[name] if isinstance(name, str) else self.strategies[name]

    def to_dict(self) -> dict[str, Any]:
        """Ready for JSON."""
        return self._summary.to_dict()

    def to_frame(self) -> "pd.DataFrame":
        """The returns: one row a period, and one column a strategy."""
        import pandas as pd

        summary = self._summary
        index = pd.Index(summary.periods, name="period")
        if summary.dates:
            index = pd.DatetimeIndex(summary.dates[1:], name="date")
        return pd.DataFrame({strategy.name: strategy.returns for strategy in self}, index)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each strategy's wealth."""
        from metaport.reports import backtest_figures, style

        return backtest_figures.draw_wealth(style.axes_or_new(ax), self._summary)

    def write_report(self, path: str | PathLike[str]) -> Path:
        """One page of HTML, which needs no other file. It replaces only such a page."""
        from metaport.reports.backtest_page import write_page

        return write_page(self._summary, Path(path))

    def __repr__(self) -> str:
        return backtest_tables.as_text(self._summary)
