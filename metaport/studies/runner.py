"""Runs the pieces of a plan that the folder does not hold yet."""

import logging
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import loky

from metaport.core import defaults
from metaport.core.contracts.problem import Problem
from metaport.core.loop.interrupts import hearing_interrupts
from metaport.core.registry.method import Method
from metaport.problems.unconstrained import unconstrained_frontier
from metaport.search.choosing import budget_for
from metaport.search.outcome import Outcome
from metaport.studies import entered, workers
from metaport.studies.cluster import run_on_cluster
from metaport.studies.errand import Failure
from metaport.studies.lagging import Lagging
from metaport.studies.packing import packed
from metaport.studies.plan import MarketPlan, Piece, Plan
from metaport.studies.sources import Sources
from metaport.studies.store import Store
from metaport.studies.task import Result, Task

Progress = Callable[[int, int], None]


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
        entries: Portfolios found elsewhere, by the same kind of key.
        sources: The modules that the plan depends on.
    """

    plan: Plan
    problems: Mapping[str, Problem]
    methods: Mapping[str, Method]
    entries: Mapping[str, entered.Entry]
    sources: Sources


class Execution(NamedTuple):
    """How the pieces are run. None of it changes a result."""

    jobs: int | None = None
    scheduler: str | None = None
    timeout: float | None = None


def run_study(work: Work, store: Store, execution: Execution, observer: Observer) -> None:
    """The caller holds the folder."""
    plan = work.plan
    problems = {key: packed(problem, "The problem") for key, problem in work.problems.items()}
    methods = {key: packed(m, repr(m.names["optimizer"])) for key, m in work.methods.items()}
    overrides = packed(work.sources.overrides, "What was set on a module")
    store.adopt(plan)
    missing = _missing_pieces(work, store)
    observer.planned(len(missing))

    def tasks() -> workers.Tasks[Piece, Result]:
        for piece in missing:
            observer.started(piece)
            market, is_trial = piece.market, not piece.is_reference
            yield piece, Task(
                problem=problems[market.key],
                method=methods[piece.optimizer.keys[market.key]],
                goals=plan.goals(market),
                budget=market.budget if is_trial else _reference_budget(work, piece),
                seconds=plan.seconds if is_trial else None,
                seed=piece.seed,
                timeout=execution.timeout if is_trial else None,
                digests=work.sources.digests,
                folders=work.sources.folders,
                overrides=overrides,
            )  # fmt: skip

    lagging = Lagging((plan.seconds or 0) * plan.points)
    jobs = min(execution.jobs or loky.cpu_count(), len(missing))
    if execution.scheduler and missing:
        results = run_on_cluster(tasks(), lagging.begun, execution.scheduler)
    elif jobs == 1 and not _needs_a_worker(work, execution):
        results = workers.run_here(tasks(), lagging.begun)
    else:
        results = workers.run_locally(tasks(), lagging.begun, jobs)
    unchecked = {market.key: market for market in plan.markets}
    with lagging, closing(results):
        for piece, result in results:
            lagging.ended(piece)
            if isinstance(result, Failure):
                store.save_failure(piece, *result)
                observer.finished(piece, None)
            else:
                store.save(piece, result)
                observer.finished(piece, result.outcome)
            # Not before, or the workers would wait while this process compiles.
            if market := unchecked.pop(piece.market.key, None):
                _store_unconstrained(work, market, store)
    for market in unchecked.values():
        _store_unconstrained(work, market, store)


def _missing_pieces(work: Work, store: Store) -> list[Piece]:
    """Those that need a search. Entered portfolios are scored on the way."""
    pieces = {piece.key: piece for piece in work.plan.pieces()}
    missing = [piece for piece in pieces.values() if not store.has(piece)]
    if reused := len(pieces) - len(missing):
        logging.getLogger("metaport").info(
            "Reusing %d of %d results from %s.", reused, len(pieces), store.folder
        )
    for piece in (each for each in missing if each.optimizer.entered):
        market, entry = piece.market, work.entries[piece.optimizer.keys[piece.market.key]]
        setting = entered.Setting(work.problems[market.key], work.plan.goals(market))
        outcome = entered.scored(entry.trials[piece.trial], setting)
        store.save(piece, Result(outcome, versions=work.plan.versions))
    return [piece for piece in missing if not piece.optimizer.entered]


def _reference_budget(work: Work, piece: Piece) -> int:
    budget = budget_for(work.problems[piece.market.key], piece.market.budget)
    return min(defaults.REFERENCE_BUDGETS * budget, defaults.MOST_EVALUATIONS)


def _needs_a_worker(work: Work, execution: Execution) -> bool:
    """To shield this process from a plugin, to stop a trial, or to time nothing else with it."""
    is_timed = execution.timeout is not None or work.plan.seconds is not None
    return is_timed or not all(method.is_built_in for method in work.methods.values())


def _store_unconstrained(work: Work, market: MarketPlan, store: Store) -> None:
    problem = work.problems[market.key]
    if problem.covariance is problem.market.covariance and not store.has_unconstrained(market):
        with hearing_interrupts():  # Numba's compiler can swallow Ctrl-C.
            curve = unconstrained_frontier(problem.market)
        store.save_unconstrained(market, curve)
