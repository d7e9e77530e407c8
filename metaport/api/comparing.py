"""Optimizers head to head."""

import logging
import tempfile
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from metaport.api.observing import announce_finish, announce_start
from metaport.api.results import portfolios_of
from metaport.api.study import Study
from metaport.core import defaults
from metaport.core.contracts.problem import Problem
from metaport.core.errors import InputError, PluginError, require_whole
from metaport.core.goals.goal import risk_weight_goals
from metaport.core.registry.method import (
    EvaluatorChoice,
    Method,
    OptimizerChoice,
    RepairChoice,
    choose_method,
)
from metaport.search.choosing import budget_for, plainly_named
from metaport.search.outcome import Outcome
from metaport.search.reach import require_mean
from metaport.studies.analysis import Analysis
from metaport.studies.fingerprint import Fingerprint
from metaport.studies.plan import (
    Piece,
    Plan,
    distinct_labels,
    package_versions,
    plan_market,
    plan_optimizer,
)
from metaport.studies.runner import Work, run_study
from metaport.studies.store import Store

Progress = Callable[[int, int], None]
Optimizers = OptimizerChoice | Iterable[OptimizerChoice] | Mapping[str, OptimizerChoice]
Problems = Problem | Iterable[Problem] | Mapping[str, Problem]


def compare(
    problems: Problems,
    optimizers: Optimizers = defaults.COMPARED,
    *,
    trials: int = defaults.TRIALS,
    points: int = defaults.POINTS,
    budget: int | None = None,
    seed: int = defaults.SEED,
    repair: RepairChoice | None = None,
    evaluator: EvaluatorChoice | None = None,
    reference: OptimizerChoice | None = defaults.REFERENCE,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> Study:
    """Run every optimizer on every problem, on equal budgets.

    A trial that fails is recorded in `Study.failures`, and the others go on.

    Args:
        problems: One problem, several, or a mapping from label to problem.
        optimizers: Names (with settings, as in `"ga:population=50"`), classes, instances or
            functions; or a mapping from label to one of those.
        trials: Independent repeats of each frontier.
        points: Risk weights on each frontier.
        budget: Evaluations for each point. By default 1000 for each asset.
        seed: Fixes every result, whatever the number of workers.
        repair: Replaces each optimizer's own repair.
        evaluator: Replaces the problem's own evaluator.
        reference: Also run once on each problem, to find the best portfolios. The default
            proves what it can in a few seconds, and `"branch"` tries for a minute. With None,
            gaps are to the best that the study itself finds.
        jobs: Local worker processes. By default one a core.
        scheduler: The address of a Dask scheduler, to use instead of local workers.
        out: The study folder, which also gets the report. The same call resumes it. By default
            a temporary folder that lasts as long as the result.
        progress: Called with the pieces done and the pieces to do.
    """
    work = plan_work(
        problems, optimizers, trials, points, budget, seed, repair, evaluator, reference
    )
    return run_work(work, jobs, scheduler, out, progress)


def plan_work(
    problems: Problems, optimizers: Optimizers, trials: int, points: int, budget: int | None,
    seed: int, repair: RepairChoice | None, evaluator: EvaluatorChoice | None,
    reference: OptimizerChoice | None, command: str | None = None,
) -> Work:  # fmt: skip
    """Check every choice before any search."""
    problem_labels, chosen_problems = _labelled("problem", problems)
    optimizer_labels, choices = _labelled("optimizer", optimizers)
    grid = [[choose_method(p, c, repair, evaluator) for p in chosen_problems] for c in choices]
    digest = Fingerprint()
    labels = problem_labels or distinct_labels([p.market.name for p in chosen_problems])
    markets = [
        plan_market(
            label, require_mean(problem, "A comparison"), budget_for(problem, budget), digest
        )
        for label, problem in zip(labels, chosen_problems, strict=True)
    ]
    by_key = {market.key: problem for market, problem in zip(markets, chosen_problems, strict=True)}
    labels = optimizer_labels or distinct_labels([row[0].names["optimizer"] for row in grid])
    rows = [{m.key: method for m, method in zip(markets, row, strict=True)} for row in grid]
    if references := _reference_methods(by_key, reference):
        rows.append(references)
        labels.append(next(iter(references.values())).names["optimizer"])
    planned = [plan_optimizer(label, row, digest) for label, row in zip(labels, rows, strict=True)]
    methods = {p.keys[key]: row[key] for p, row in zip(planned, rows, strict=True) for key in row}
    plan = Plan(
        markets=markets,
        optimizers=planned[: len(choices)],
        reference=planned[-1] if references else None,
        trials=require_whole("The number of trials", trials, 1),
        points=require_whole("The number of points", points, 2),
        seed=require_whole("The seed", seed, 0),
        versions=package_versions(),
        command=command,
    )
    return Work(plan, by_key, methods, digest.packages)


def run_work(
    work: Work, jobs: int | None, scheduler: str | None, out: str | Path | None,
    progress: Progress | None,
) -> Study:  # fmt: skip
    jobs = None if jobs is None else require_whole("The number of jobs", jobs, 1)
    temporary = tempfile.TemporaryDirectory(prefix="metaport-") if out is None else None
    store = Store(Path(temporary.name if temporary else str(out)))
    with store.exclusive():
        run_study(work, store, jobs, scheduler, _Reporter(work, progress))
        study = Study(Analysis(work.plan, store), temporary)
        errors = list(dict.fromkeys(failure["error"] for failure in study.failures))
        if not study.runs:
            raise PluginError(" ".join(errors))
        for error in errors:
            logging.getLogger("metaport").warning("Failed: %s", error)
        if out is not None:
            study.write_report()
    return study


def _labelled(kind: str, given: Any) -> tuple[list[str], list[Any]]:
    """The labels, if the user gave any, and the items."""
    labels = [str(label) for label in given] if isinstance(given, Mapping) else []
    if isinstance(given, Mapping):
        given = given.values()
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not items:
        raise InputError(f"There is no {kind} to compare. Give at least one.")
    return labels, items


def _reference_methods(
    problems: Mapping[str, Problem], reference: OptimizerChoice | None
) -> dict[str, Method]:
    if reference is None:
        return {}
    # The default, now or in 0.1.0, is dropped where it does not apply. Any other must work.
    is_default = reference in (defaults.REFERENCE, "swap")
    return {
        key: plainly_named(choose_method(problem, reference))
        for key, problem in problems.items()
        if not is_default or problem.covariance is not None
    }


class _Reporter:
    """Passes a study's progress on to the hooks and to the caller."""

    def __init__(self, work: Work, progress: Progress | None) -> None:
        self._problems = work.problems
        self._goals = risk_weight_goals(work.plan.points)
        self._progress = progress or (lambda done, total: None)
        self._done = self._total = 0

    def planned(self, to_run: int) -> None:
        self._total = to_run
        self._progress(0, to_run)

    def started(self, piece: Piece) -> None:
        if not piece.is_reference:
            problem = self._problems[piece.market.key]
            announce_start(problem, piece.optimizer.label, self._goals, piece.seed)

    def finished(self, piece: Piece, outcome: Outcome | None) -> None:
        market = piece.market
        if outcome and not piece.is_reference:
            portfolios = partial(portfolios_of, outcome, market.assets, self._goals, market.budget)
            announce_finish(self._problems[market.key], piece.optimizer.label, portfolios)
        self._done += 1
        self._progress(self._done, self._total)
