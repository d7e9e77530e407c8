"""Problems whose risk is a function of the portfolio's return series, and their evaluator."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from metaport.core.contracts.evaluator import Evaluator
from metaport.core.contracts.problem import Problem
from metaport.core.errors import PluginError
from metaport.core.kernels.arrays import Floats
from metaport.core.kernels.calling import Call, last_calls, prepared
from metaport.core.kernels.compiling import inline, kernel
from metaport.core.loop.batch import Batch

_CACHED_RETURNS = 1 << 15  # Series are summed and measured this many numbers at a time.
_FEWEST_ROWS = 16


class SeriesProblem(Problem):
    """A risk of the portfolio's return series, rebalanced in each period of the history.

    A subclass defines `series_risk`. The series are summed over the held assets only.

    Attributes:
        ruggedness: Multiplies the budget of a default `solve`, for a risk that is hard to search.
    """

    default_evaluator = "series"
    needs_history = True
    ruggedness: ClassVar[int] = 1
    _has_own_scores: ClassVar[bool] = False

    def __init_subclass__(cls, **keywords: Any) -> None:
        """A class that replaces a method does not inherit the shortcut that stood for it."""
        super().__init_subclass__(**keywords)
        own = vars(cls).keys()
        if own & {"risk", "expected_return"}:
            cls._has_own_scores = True
            if cls.default_evaluator == "series":
                cls.default_evaluator = "numpy"
        if "series_risk" in own and "series_kernel" not in own:
            cls.series_kernel = SeriesProblem.series_kernel  # type: ignore[method-assign]

    @abstractmethod
    def series_risk(self, returns: Floats) -> Floats:
        """The risk of each row of `returns`, which has one column a period, oldest first."""

    def series_kernel(self) -> tuple[Any, ...] | None:
        """Only for speed: a kernel of `(returns, risks, *rest)` that fills `risks`, then `rest`."""
        return None

    def risk(self, weights: Floats) -> Floats:
        return self.series_risk(weights @ np.asarray(self.market.returns).T)

    @cached_property
    def risk_scale(self) -> float:
        """Where no asset moves, its risk is rounding, which is no scale."""
        returns = np.asarray(self.market.returns)
        alone = self.risk(np.eye(self.n_assets))
        return float(max(np.abs(alone).max(), 1e-6 * np.abs(returns).max())) or 1.0


class SeriesEvaluator(Evaluator):
    """Sums a return series over the held assets only, so a portfolio costs K·T and not N·T."""

    def refusal(self, problem: Problem) -> str | None:
        if not isinstance(problem, SeriesProblem) or problem._has_own_scores:
            return f"it needs a SeriesProblem's own scores, and here risk is {problem.risk_name}"
        return super().refusal(problem)

    def evaluate(self, problem: Problem, weights: Floats) -> tuple[Floats, Floats]:
        return self.lockstep(problem)(Batch.from_dense(np.zeros(len(weights), np.uint32), weights))

    def lockstep(self, problem: Problem) -> Callable[[Batch], tuple[Floats, Floats]]:
        assert isinstance(problem, SeriesProblem)
        return _SeriesScoring(problem).score

    def _is_compiled_for(self, problem: Problem) -> bool:
        return getattr(type(problem), "series_kernel", None) is not SeriesProblem.series_kernel


class _SeriesScoring:
    def __init__(self, problem: SeriesProblem) -> None:
        self._problem, self._compiled = problem, problem.series_kernel()
        self._by_asset = np.array(np.asarray(problem.market.returns).T, order="C")
        self._mean, periods = np.array(problem.market.mean), self._by_asset.shape[1]
        self._series = np.empty((max(_CACHED_RETURNS // periods, _FEWEST_ROWS), periods))
        self._scores = np.empty(0), np.empty(0)
        self._parts: list[tuple[Callable[[Batch], None], Callable[[], None]]] = []

    def score(self, portfolios: Batch) -> tuple[Floats, Floats]:
        if (rows := len(portfolios.counts)) != len(self._scores[0]):
            self._scores = np.empty(rows), np.empty(rows)
            self._parts = [self._part(first) for first in range(0, rows, len(self._series))]
        for add_up, measure in self._parts:
            add_up(portfolios)
            measure()
        return self._scores

    def last_calls(self) -> list[Call] | None:
        calls = last_calls(*(call for part in self._parts for call in part))
        # A relay would take a user's kernel that returns False to have failed.
        is_silent = all(str(each.compiled.signature.return_type) == "none" for each in calls or ())
        return calls if is_silent else None

    def _part(self, first: int) -> tuple[Callable[[Batch], None], Callable[[], None]]:
        risks, gains = (each[first : first + len(self._series)] for each in self._scores)
        series = self._series[: len(risks)]
        add_up = prepared(_add_up, first, self._by_asset, self._mean, series, gains)
        if self._compiled:
            return add_up, prepared(self._compiled[0], series, risks, *self._compiled[1:])

        def measure() -> None:
            found = self._problem.series_risk(series)
            if np.shape(found) != risks.shape:
                raise PluginError(
                    f"got shape {np.shape(found)} from series_risk for {len(risks)} series. "
                    "Return one risk a row, as with axis=1"
                )
            risks[:] = found

        return add_up, measure


@inline
def _holding(portfolios: Batch, row: int, place: int, by_asset: Floats) -> tuple[float, Floats]:
    """Its weight and its returns. A place beyond the last has no weight."""
    if place >= portfolios.counts[row]:
        return 0.0, by_asset[0]
    return portfolios.weights[row, place], by_asset[portfolios.assets[row, place]]


@kernel
def _add_up(
    portfolios: Batch, start: int, by_asset: Floats, mean: Floats, series: Floats, gains: Floats
) -> None:
    """Fill `series` and `gains` from the rows that begin at `start`."""
    for row in range(start, start + len(series)):
        own, gain = series[row - start], 0.0
        for place in range(portfolios.counts[row]):
            gain += portfolios.weights[row, place] * mean[portfolios.assets[row, place]]
        gains[row - start] = gain
        for t in range(len(own)):
            own[t] = 0.0
        # Each pass over the series costs a load and a store, which five assets can share.
        for place in range(0, portfolios.counts[row], 5):
            a, first = _holding(portfolios, row, place, by_asset)
            b, second = _holding(portfolios, row, place + 1, by_asset)
            c, third = _holding(portfolios, row, place + 2, by_asset)
            d, fourth = _holding(portfolios, row, place + 3, by_asset)
            e, fifth = _holding(portfolios, row, place + 4, by_asset)
            for t in range(len(own)):
                own[t] += a * first[t] + b * second[t] + c * third[t] + d * fourth[t] + e * fifth[t]
