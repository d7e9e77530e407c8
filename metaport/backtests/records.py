"""What a backtest found for one strategy. All figures are for one period of the data."""

import math
from collections import Counter
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from metaport.core.kernels.arrays import Floats

_ROUNDING = 1e-12  # A volatility below this share of the return is none.


@dataclass(frozen=True)
class Rebalance:
    """One decision.

    Attributes:
        period: The first period that it earns, counted from 0.
        date: The day of the trades, on which the period before ends.
        weights: After the trades, largest first. What they lack of 1 is cash.
        turnover: The share sold, apart from assets that could no longer be chosen.
        cost: The share of the wealth that all its trades cost.
        expected_return: In its window, before costs. None where the holdings were kept.
        volatility: The same.
        objective: What the optimizer reached there.
        optimal: Whether that is proved.
        kept: Why the holdings were kept, where the window had no answer.
        forced_sales: The holdings that were sold because they could no longer be chosen.
    """

    period: int
    date: str | None
    weights: dict[str, float]
    turnover: float
    cost: float
    expected_return: float | None
    volatility: float | None
    objective: float | None
    optimal: bool
    kept: str | None
    forced_sales: list[str]


@dataclass(frozen=True)
class Strategy:
    """`returns` are after costs, one for each period from the first rebalance on."""

    name: str
    returns: Floats = field(compare=False, repr=False)
    rebalances: tuple[Rebalance, ...] = field(repr=False)
    risk_free: float

    @property
    def wealth(self) -> Floats:
        """From 1, before the first trade."""
        return np.cumprod(np.concatenate([[1.0], 1 + self.returns]))

    @property
    def drawdown(self) -> Floats:
        """The fall of each wealth from the highest before it."""
        return 1 - self.wealth / np.maximum.accumulate(self.wealth)

    @property
    def max_drawdown(self) -> float:
        return float(self.drawdown.max())

    @property
    def mean_return(self) -> float:
        return float(self.returns.mean())

    @property
    def compound_return(self) -> float:
        return float(self.wealth[-1] ** (1 / len(self.returns)) - 1)

    @property
    def volatility(self) -> float | None:
        return float(self.returns.std(ddof=1)) if len(self.returns) > 1 else None

    @property
    def sharpe_ratio(self) -> float | None:
        return self._ratio(self.mean_return, self.volatility)

    @property
    def turnover(self) -> float:
        """The sum over the rebalances."""
        return math.fsum(each.turnover for each in self.rebalances)

    @property
    def cost(self) -> float:
        """The share of the final wealth that costs have taken."""
        return 1 - math.prod(1 - each.cost for each in self.rebalances)

    @property
    def kept(self) -> dict[str, int]:
        """How often the holdings were kept, by reason."""
        return dict(Counter(each.kept for each in self.rebalances if each.kept))

    @property
    def in_sample(self) -> dict[str, float | None]:
        """What the windows promised: the means over the rebalances that had an answer."""
        pairs = [(each.expected_return, each.volatility) for each in self.rebalances]
        figures = {
            "mean_return": [gain for gain, _ in pairs],
            "volatility": [volatility for _, volatility in pairs],
            "sharpe_ratio": [self._ratio(*pair) for pair in pairs],
        }
        known = {name: [x for x in each if x is not None] for name, each in figures.items()}
        return {name: float(np.mean(each)) if each else None for name, each in known.items()}

    def figures(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _FIGURES}

    def to_dict(self) -> dict[str, Any]:
        """Ready for JSON."""
        rebalances = list(map(asdict, self.rebalances))
        return self.figures() | {"returns": self.returns.tolist(), "rebalances": rebalances}

    def _ratio(self, gain: float | None, volatility: float | None) -> float | None:
        if gain is None or not volatility or volatility < _ROUNDING * abs(gain):
            return None
        return (gain - self.risk_free) / volatility


_FIGURES = (
    "name", "mean_return", "compound_return", "volatility", "sharpe_ratio", "max_drawdown",
    "turnover", "cost", "in_sample", "kept",
)  # fmt: skip
