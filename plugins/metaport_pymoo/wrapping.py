"""A pymoo algorithm as a metaport optimizer."""

import copy
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.problems.static import StaticProblem

from metaport import InputError, Optimizer, Scored
from metaport.tuned import Batch, Block, Floats, Lockstep, LockstepOptimizer, Scores


class Driver:
    """Steps a fresh copy of one pymoo algorithm over genes from 0 to 1."""

    def __init__(
        self, algorithm: Any, n_genes: int, n_objectives: int, rng: np.random.Generator
    ) -> None:
        seed = int(rng.integers(1, 2**32))  # CMA-ES reads 0 as "no seed".
        self._global_state = np.random.RandomState(seed).get_state()
        self._problem = Problem(n_var=n_genes, n_obj=n_objectives, xl=0.0, xu=1.0)
        self._algorithm = copy.deepcopy(algorithm)  # Instances share their default operators.
        self._asked: Any = None
        with self._own_global_state():
            self._algorithm.setup(self._problem, termination=NoTermination(), seed=seed)

    @contextmanager
    def _own_global_state(self) -> Iterator[None]:
        """CMA-ES draws from NumPy's global generator, so each run gets its own state of that."""
        outer = np.random.get_state()  # noqa: NPY002
        np.random.set_state(self._global_state)  # noqa: NPY002
        try:
            yield
        finally:
            self._global_state = np.random.get_state()  # noqa: NPY002
            np.random.set_state(outer)  # noqa: NPY002

    def ask(self) -> Floats | None:
        with self._own_global_state():
            self._asked = self._algorithm.ask() if self._algorithm.has_next() else None
        return None if self._asked is None else np.array(self._population().get("X"), dtype=float)

    def tell(self, objectives: Floats) -> None:
        scored = StaticProblem(self._problem, F=objectives)
        evaluator: Evaluator = self._algorithm.evaluator
        evaluator.eval(scored, self._population(), skip_already_evaluated=False)
        with self._own_global_state():
            self._algorithm.tell(infills=self._asked)

    def _population(self) -> Any:
        single = isinstance(self._asked, Individual)  # As MOEA/D asks after its first batch.
        return Population.create(self._asked) if single else self._asked


class SingleObjective(Optimizer):
    """One pymoo run for each goal. Its genes are left as they are; only their scores are told."""

    @abstractmethod
    def algorithm(self) -> Any:
        """The pymoo algorithm, before its `setup`."""

    def start(self) -> None:
        self._driver = Driver(self.algorithm(), self.run.n_assets, 1, self.run.rng)

    def ask(self) -> Floats | None:
        if self.run.n_assets == 1:  # Nothing to search, and CMA-ES needs two genes.
            return None if self.run.evaluations else np.ones(1)
        return self._driver.ask()

    def tell(self, scored: Scored) -> None:
        if self.run.n_assets > 1:
            # Of order 1, since pymoo and CMA-ES have absolute tolerances.
            self._driver.tell(scored.objective[:, None] / self.run.problem.risk_scale)


class WholeFrontier(LockstepOptimizer):
    """One two-objective pymoo run for the whole frontier, on the sum of its points' budgets."""

    shares_portfolios = True

    @abstractmethod
    def algorithm(self) -> Any:
        """The pymoo algorithm, before its `setup`."""

    def lockstep(self, block: Block) -> Lockstep:
        return _FrontierRun(
            Driver(self.algorithm(), block.problem.n_assets, 2, block.rngs[0]), block
        )


class _FrontierRun:
    def __init__(self, driver: Driver, block: Block) -> None:
        self._driver, self._block = driver, block

    def ask(self) -> Batch | None:
        genes = self._driver.ask()
        if genes is None:
            return None
        payers = (self._block.evaluations.sum() + np.arange(len(genes))) % len(self._block)
        return Batch.from_dense(payers.astype(np.uint32), genes)

    def tell(self, portfolios: Batch, scores: Scores) -> None:
        if np.isfinite(scores.objective).all():  # A short last batch would crash some algorithms.
            self._driver.tell(np.column_stack([scores.risk, -scores.expected_return]))


class _Wrapped:
    def __init__(self, source: Any, name: str) -> None:
        self.source, self.name = source, name

    def algorithm(self) -> Any:
        return self.source() if callable(self.source) else self.source


class _WrappedSingle(_Wrapped, SingleObjective):
    pass


class _WrappedFrontier(_Wrapped, WholeFrontier):
    pass


def from_pymoo(
    algorithm: Any | Callable[[], Any], *, whole_frontier: bool = False, name: str | None = None
) -> Optimizer:
    """Wrap any pymoo algorithm for `solve`, `frontier`, `compare` or `register`.

    Args:
        algorithm: An algorithm that has not been set up, or a function that makes one.
        whole_frontier: True for a multi-objective algorithm, which is then run once on risk and
            return, with the budgets of all the points.
        name: By default `pymoo-` and the algorithm's class.
    """
    made = algorithm() if callable(algorithm) else algorithm
    if not hasattr(made, "infill") or made.problem is not None:
        raise InputError("from_pymoo needs a pymoo algorithm that has not been set up or run.")
    wrapper = _WrappedFrontier if whole_frontier else _WrappedSingle
    return wrapper(algorithm, name or f"pymoo-{type(made).__name__.lower()}")
