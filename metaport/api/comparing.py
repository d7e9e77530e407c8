"""Optimizers head to head."""

import logging
import tempfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Literal

from metaport.api.observing import announce_finish, announce_start
from metaport.api.planning import Design, Files, Optimizers, Problems, labelled_problems, plan_work
from metaport.api.results import portfolios_of
from metaport.api.study import Study
from metaport.core import defaults
from metaport.core.errors import PluginError, require_seconds, require_whole
from metaport.core.registry.method import EvaluatorChoice, OptimizerChoice, RepairChoice
from metaport.reports.folder import require_own_report
from metaport.search.outcome import Outcome
from metaport.studies.analysis import Analysis
from metaport.studies.plan import Piece
from metaport.studies.runner import Execution, Progress, Work, run_study
from metaport.studies.store import Store


def compare(
    problems: Problems,
    optimizers: Optimizers = defaults.COMPARED,
    *,
    trials: int = defaults.TRIALS,
    points: int = defaults.POINTS,
    by: Literal["risk-weight", "return"] = "risk-weight",
    k: int | Iterable[int] | None = None,
    budget: int | None = None,
    seconds: float | None = None,
    seed: int = defaults.SEED,
    repair: RepairChoice | None = None,
    evaluator: EvaluatorChoice | None = None,
    reference: OptimizerChoice | None = defaults.REFERENCE,
    control: str | None = None,
    results: Files | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> Study:
    """Run every optimizer on every problem, on equal budgets or in equal times.

    A trial that fails is recorded in `Study.failures`, and the others go on.

    Args:
        problems: One problem, several, or a mapping from label to problem.
        optimizers: Names (with settings, as in `"ga:population=50"`), classes, instances or
            functions; or a mapping from label to one of those. `"ga:population=[20,50]"` gives
            one for each value.
        trials: Independent repeats of each frontier.
        points: Portfolios on each frontier.
        by: What the points are, as in `frontier`.
        k: Run each problem at each of these sizes, in place of its own.
        budget: Evaluations for each point. By default 1000 for each asset.
        seconds: Processor time for each point, in place of a budget. Such trials do not repeat
            exactly.
        seed: Fixes every result, whatever the number of workers.
        repair: Replaces each optimizer's own repair.
        evaluator: Replaces the problem's own evaluator.
        reference: Also run once on each problem, to find the best portfolios. The default
            proves what it can in a few seconds, and `"branch"` tries for a minute. Where risk is
            not a variance it is `exchange`, on five times the budget. With None,
            gaps are to the best that the study itself finds.
        control: The label of one optimizer. Only it is tested against each of the others.
        results: Files of portfolios that were found elsewhere, with the columns optimizer, trial,
            point, asset and weight, and market where there are several.
        jobs: Local worker processes. By default one a core.
        scheduler: The address of a Dask scheduler, to use instead of local workers.
        timeout: A trial that takes more seconds is stopped, and recorded as failed.
        out: The study folder, which also gets the report. The same call resumes it. By default
            a temporary folder that lasts as long as the result.
        progress: Called with the pieces done and the pieces to do.
    """
    design = Design(
        trials=trials, points=points, by=by, budget=budget, seconds=seconds, seed=seed,
        repair=repair, evaluator=evaluator, reference=reference, control=control, results=results,
    )  # fmt: skip
    work = plan_work(labelled_problems(problems, k), optimizers, design)
    return run_work(work, Execution(jobs, scheduler, timeout), out, progress)


def run_work(
    work: Work, execution: Execution, out: str | Path | None, progress: Progress | None
) -> Study:
    if execution.jobs is not None:
        require_whole("The number of jobs", execution.jobs, 1)
    require_seconds("The timeout", execution.timeout)
    if out is not None:
        require_own_report(Path(out))
    temporary = tempfile.TemporaryDirectory(prefix="metaport-") if out is None else None
    store = Store(Path(temporary.name if temporary else str(out)))
    with store.exclusive():
        run_study(work, store, execution, _Reporter(work, progress))
        study = Study(Analysis(work.plan, store), temporary)
        errors = list(dict.fromkeys(failure["error"] for failure in study.failures))
        if not study.runs:
            raise PluginError(" ".join(errors))
        for error in errors:
            logging.getLogger("metaport").warning("Failed: %s", error)
        if out is not None:
            study.write_report()
    return study


class _Reporter:
    """Passes a study's progress on to the hooks and to the caller."""

    def __init__(self, work: Work, progress: Progress | None) -> None:
        self._problems, self._plan = work.problems, work.plan
        self._progress = progress or (lambda done, total: None)
        self._done = self._total = 0

    def planned(self, to_run: int) -> None:
        self._total = to_run
        self._progress(0, to_run)

    def started(self, piece: Piece) -> None:
        if not piece.is_reference:
            problem = self._problems[piece.market.key]
            announce_start(
                problem, piece.optimizer.label, self._plan.goals(piece.market), piece.seed
            )

    def finished(self, piece: Piece, outcome: Outcome | None) -> None:
        market = piece.market
        if outcome and not piece.is_reference:
            goals = self._plan.goals(market)
            portfolios = partial(portfolios_of, outcome, market, goals, market.budget)
            announce_finish(self._problems[market.key], piece.optimizer.label, portfolios)
        self._done += 1
        self._progress(self._done, self._total)
