"""The mean-CVaR problem."""

import logging
from typing import Any

import numpy as np

from metaport import Market, SeriesProblem
from metaport.tuned import Floats, kernel
from metaport_cvar.tail import checked_level, cut_and_excess, too_few_periods


class MeanCvar(SeriesProblem):
    """Risk is CVaR: the mean loss in the worst periods of the market's history.

    Args:
        level: The worst 1 − level of the periods count. A period on the edge counts in part.
    """

    risk_name = "CVaR"

    def __init__(
        self, market: Market, k: int | None = None, *, level: float = 0.95, **constraints: Any
    ) -> None:
        super().__init__(market, k, **constraints)
        self.level = checked_level(level, "CVaR")
        # Not refused, since 0.1.0 took it, and it is the usual way to ask for the worst loss.
        if doubt := too_few_periods("CVaR", self.level, len(np.asarray(market.returns))):
            logging.getLogger("metaport").warning("%s As it is, risk is the worst loss.", doubt)

    def series_risk(self, returns: Floats) -> Floats:
        tail, whole = self._tail(returns.shape[-1])
        worst = np.partition(returns, whole, axis=-1)
        loss: Floats = (
            -(worst[..., :whole].sum(axis=-1) + (tail - whole) * worst[..., whole]) / tail
        )
        return loss

    def series_kernel(self) -> tuple[Any, ...]:
        periods = len(np.asarray(self.market.returns))
        return _mean_of_tails, *self._tail(periods), np.zeros((2, periods))

    def _tail(self, periods: int) -> tuple[float, int]:
        tail = (1 - self.level) * periods
        return tail, min(int(tail), periods - 1)


@kernel
def _mean_of_tails(
    returns: Floats, risks: Floats, tail: float, whole: int, scratch: Floats
) -> None:
    cut = 0.0
    for row in range(len(returns)):
        cut, excess = cut_and_excess(returns[row], whole, cut, scratch)
        risks[row] = excess / tail - cut
