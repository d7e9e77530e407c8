"""Runs the pieces of a plan that the folder does not hold yet."""

import logging
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Protocol

import loky

from metaport.core.contracts.problem import Problem
from metaport.core.registry.method import Method
from metaport.problems.unconstrained import unconstrained_frontier
from metaport.search.outcome import Outcome
from metaport.studies import workers
from metaport.studies.plan import MarketPlan, Piece, Plan
from metaport.studies.store import Store
from metaport.studies.task import Failure, Task, packed


class Observer(Protocol):
    def planned(self, to_run: int) -> None: ...
    def started(self, piece: Piece) -> None: ...
    def finished(self, piece: Piece, outcome: Outcome | None) -> None: ...


@dataclass(frozen=True)
class Work:
    """A plan with the live objects behind it.

    Attributes:
        problems: By market key.
        methods: By the optimizer's key for a market.
        packages: Digests of the packages whose code the plan depends on.
    """

    plan: Plan
    problems: Mapping[str, Problem]
    methods: Mapping[str, Method]
    packages: dict[str, str]

    def is_built_in(self) -> bool:
        """Whether all the code ships with metaport, so that it needs no worker to shield us."""
        from importlib.metadata import distribution

        own = {point.module.partition(".")[0] for point in distribution("metaport").entry_points}
        parts: list[object] = list(self.problems.values())
        for method in self.methods.values():
            optimizer = method.optimizer
            parts += [getattr(optimizer, "function", optimizer), method.repair, method.evaluator]
        return all(part.__module__.partition(".")[0] in own for part in parts)


def run_study(
    work: Work, store: Store, jobs: int | None, scheduler: str | None, observer: Observer
) -> None:
    """The caller holds the folder."""
    plan = work.plan
    problems = {key: packed(problem, "The problem") for key, problem in work.problems.items()}
    methods = {key: packed(m, repr(m.names["optimizer"])) for key, m in work.methods.items()}
    store.adopt(plan)
    pieces = {piece.key: piece for piece in plan.pieces()}
    missing = [piece for piece in pieces.values() if not store.has(piece)]
    if reused := len(pieces) - len(missing):
        logging.getLogger("metaport").info(
            "Reusing %d of %d results from %s.", reused, len(pieces), store.folder
        )
    observer.planned(len(missing))

    def tasks() -> workers.Tasks:
        for piece in missing:
            observer.started(piece)
            market = piece.market
            method = methods[piece.optimizer.keys[market.key]]
            task = Task(
                problems[market.key], method, plan.points, market.budget, piece.seed, work.packages
            )
            yield piece, task

    jobs = min(jobs or loky.cpu_count(), len(missing))
    if scheduler and missing:
        results = workers.run_on_cluster(tasks(), scheduler)
    elif jobs == 1 and work.is_built_in():
        results = workers.run_here(tasks())
    else:
        results = workers.run_locally(tasks(), jobs)
    unchecked = {market.key: market for market in plan.markets}
    with closing(results):
        for piece, result in results:
            if isinstance(result, Failure):
                store.save_failure(piece, *result)
                observer.finished(piece, None)
            else:
                store.save(piece, result, plan.versions)
                observer.finished(piece, result)
            # Not before, or the workers would wait while this process compiles.
            if market := unchecked.pop(piece.market.key, None):
                _store_unconstrained(work, market, store)
    for market in unchecked.values():
        _store_unconstrained(work, market, store)


def _store_unconstrained(work: Work, market: MarketPlan, store: Store) -> None:
    problem = work.problems[market.key]
    if problem.covariance is problem.market.covariance and not store.has_unconstrained(market):
        store.save_unconstrained(market, unconstrained_frontier(problem.market))
