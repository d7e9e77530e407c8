"""The mean-VaR problem."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from metaport import InputError, Market, SeriesProblem
from metaport.tuned import Floats, kernel
from metaport_cvar.tail import checked_level, cut_and_excess, periods_in_tail, too_few_periods


class MeanValueAtRisk(SeriesProblem):
    """Risk is VaR: the ⌈(1 − level)·T⌉-th worst loss in the market's history."""

    risk_name = "VaR"
    ruggedness = 10  # Even one set of assets has many local optima.

    def __init__(
        self, market: Market, k: int | None = None, *, level: float = 0.95, **constraints: Any
    ) -> None:
        super().__init__(market, k, **constraints)
        self.level = checked_level(level, "VaR")
        if fault := too_few_periods("VaR", self.level, len(np.asarray(market.returns))):
            raise InputError(fault)

    def series_risk(self, returns: Floats) -> Floats:
        rank = self._rank(returns.shape[-1])
        return -np.partition(returns, rank, axis=-1)[..., rank]

    def series_kernel(self) -> tuple[Any, ...]:
        periods = len(np.asarray(self.market.returns))
        return _loss_of_rank, self._rank(periods), np.zeros((2, periods))

    @cached_property
    def risk_scale(self) -> float:
        """VaR is not convex: a portfolio can have more than any of its assets."""
        return float(np.abs(np.asarray(self.market.returns)).max()) or 1.0

    def _rank(self, periods: int) -> int:
        return math.ceil(periods_in_tail(self.level, periods)) - 1


@kernel
def _loss_of_rank(returns: Floats, risks: Floats, rank: int, scratch: Floats) -> None:
    cut = 0.0
    for row in range(len(returns)):
        cut = cut_and_excess(returns[row], rank, cut, scratch)[0]
        risks[row] = -cut
