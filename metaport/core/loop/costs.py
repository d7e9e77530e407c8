"""Charges the cost of trading, so that no evaluator has to know of it."""

from collections.abc import Callable

import numpy as np

from metaport.core.constraints.trading import Trading
from metaport.core.contracts.evaluator import Evaluator
from metaport.core.contracts.problem import Problem
from metaport.core.kernels.arrays import Floats
from metaport.core.kernels.calling import Call, last_calls, prepared
from metaport.core.kernels.compiling import kernel
from metaport.core.loop.batch import Batch

Scoring = Callable[[Batch], tuple[Floats, Floats]]


def scoring(evaluator: Evaluator, problem: Problem) -> Scoring:
    """A function from a batch to its risks and its returns after costs."""
    evaluate, trading = evaluator.lockstep(problem._before_costs()), problem.constraints.trading
    return _Charging(evaluate, trading).score if trading and trading.cost else evaluate


def net_return(problem: Problem, weights: Floats) -> Floats:
    """Right also for a problem whose own `expected_return` knows nothing of costs."""
    return problem._before_costs().expected_return(weights) - problem.constraints.cost_of(weights)


class _Charging:
    def __init__(self, evaluate: Scoring, trading: Trading) -> None:
        self._evaluate, self._rate = evaluate, trading.cost_per_period
        self._holdings, self._net = np.array(trading.holdings), np.empty(0)
        self._charge = self._charging()

    def score(self, portfolios: Batch) -> tuple[Floats, Floats]:
        risk, gross = self._evaluate(portfolios)
        if len(gross) != len(self._net):
            self._net = np.empty(len(gross))
            self._charge = self._charging()
        self._charge(portfolios, gross)
        return risk, self._net

    def last_calls(self) -> list[Call] | None:
        return last_calls(self._evaluate, self._charge)

    def _charging(self) -> Callable[..., None]:
        invested = float(self._holdings.sum())
        return prepared(_charge, self._holdings, invested, self._rate, self._net)


@kernel
def _charge(
    portfolios: Batch, gross: Floats, holdings: Floats, invested: float, rate: float, net: Floats
) -> None:
    _, counts, assets, weights = portfolios
    for row in range(min(len(counts), len(net))):
        traded = invested  # As if all were sold, until a holding turns up in the row.
        for place in range(counts[row]):
            owned = holdings[assets[row, place]]
            traded += abs(weights[row, place] - owned) - owned
        net[row] = gross[row] - rate * traded
