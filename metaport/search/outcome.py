"""What one piece found, as the arrays that are stored."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from threadpoolctl import ThreadpoolController

from metaport.core.contracts.problem import Problem
from metaport.core.goals.goal import Goal
from metaport.core.goals.objective import RISKLESS
from metaport.core.kernels.arrays import Counts, Floats, Records
from metaport.core.kernels.stopwatch import Stopwatch
from metaport.core.loop.blocks import search
from metaport.core.loop.ledger import RunRecord
from metaport.core.loop.stepping import BlockSearch
from metaport.core.registry.method import Method
from metaport.search.pilot import forecast_budget


@dataclass(frozen=True)
class Outcome:
    """One run for each goal. The `_starts` arrays say where each run's entries begin and end."""

    held_starts: Counts
    held_assets: Counts
    held_weights: Floats
    improvement_starts: Counts
    improvements: Records
    variance: Floats
    evaluations: Counts
    bounds: Floats
    seconds: float
    cpu_seconds: float

    @cached_property
    def best(self) -> Records:
        """Each run's last improvement: the scores of its portfolio."""
        return self.improvements[self.improvement_starts[1:] - 1]

    def trails(self) -> list[Records]:
        return [self.improvements[start:stop] for start, stop in pairwise(self.improvement_starts)]


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding the loaded libraries takes longer than a whole `swap` search, so it is done once."""
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    """More would fight the other workers, and could change the rounding."""
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


def find_outcome(
    problem: Problem, method: Method, goals: Sequence[Goal], budget: int, seed: int,
    seconds: float | None = None, on_start: Callable[[BlockSearch], object] | None = None,
    threads: int = 1,
) -> Outcome:  # fmt: skip
    with one_blas_thread():
        if seconds is not None:
            budget = forecast_budget(problem, method, goals, budget, seed, seconds)
        with Stopwatch() as stopwatch:
            records = search(problem, method, goals, budget, seed, seconds, on_start, (), threads)
        return outcome_of(problem, records, stopwatch)


def outcome_of(problem: Problem, records: Sequence[RunRecord], stopwatch: Stopwatch) -> Outcome:
    weights = np.array([record.weights for record in records])
    variance = np.einsum("ij,ij->i", weights @ problem.market.covariance, weights)
    rounding = RISKLESS * problem.market.covariance.diagonal().max()
    runs, assets = np.nonzero(weights > 0)
    return Outcome(
        held_starts=np.searchsorted(runs, np.arange(len(records) + 1)),
        held_assets=assets,
        held_weights=weights[runs, assets],
        improvement_starts=np.cumsum([0, *(len(record.improvements) for record in records)]),
        improvements=np.concatenate([record.improvements for record in records]),
        variance=np.where(variance > rounding, variance, 0.0),
        evaluations=np.array([record.evaluations for record in records]),
        bounds=np.array([record.bound for record in records], dtype=float),
        **stopwatch.read()._asdict(),
    )
