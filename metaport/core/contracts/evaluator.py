"""The Evaluator contract."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from metaport.core.contracts.component import Component
from metaport.core.contracts.problem import Problem
from metaport.core.errors import PluginError
from metaport.core.kernels.arrays import Floats
from metaport.core.loop.batch import Batch


class Evaluator(Component, ABC):
    """Scores a batch of portfolios. The core turns risk and return into each run's objective.

    The core also charges any cost of trading, so the problem that an evaluator is given has none.
    """

    @abstractmethod
    def evaluate(self, problem: Problem, weights: Floats) -> tuple[Floats, Floats]:
        """Return the risk and the expected return of each row of `weights`."""

    def lockstep(self, problem: Problem) -> Callable[[Batch], tuple[Floats, Floats]]:
        """A function that scores batches of `problem`. Override it only for speed."""

        def evaluate_batch(portfolios: Batch) -> tuple[Floats, Floats]:
            risk, gain = self.evaluate(problem, portfolios.to_dense(problem.n_assets))
            if not np.shape(risk) == np.shape(gain) == portfolios.counts.shape:
                raise PluginError(
                    f"returned shapes {np.shape(risk)} and {np.shape(gain)} for "
                    f"{len(portfolios.counts)} portfolios. Return one risk and one return a row"
                )
            return np.array(risk, dtype=float), np.array(gain, dtype=float)

        return evaluate_batch

    def _is_compiled_for(self, problem: Problem) -> bool:
        return False
