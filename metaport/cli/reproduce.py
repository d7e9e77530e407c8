"""`metaport reproduce`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument

from metaport.cli.flags import (
    Budget,
    Json,
    MarketFlags,
    Points,
    Seed,
    StudyFolder,
    WorkerFlags,
    flag,
    switch,
)
from metaport.cli.groups import Output, typed_command
from metaport.cli.output import progress_on_stderr, study_output
from metaport.core import defaults

_QUICK_TRIALS = 3


def reproduce(
    *,
    markets: Annotated[
        list[str] | None, Argument(metavar="[MARKET]...", help="Some of the five.  [default: all]")
    ] = None,
    quick: Annotated[bool, switch("--quick", "Only Hang Seng, and three trials.")] = False,
    trials: Annotated[int | None, flag("Repeats of each frontier.  [default: 15]", "N")] = None,
    points: Points = defaults.POINTS,
    budget: Budget = None,
    seed: Seed = defaults.SEED,
    out: StudyFolder = Path("metaport-reproduction"),
    json: Json = False,
    workers: WorkerFlags,
) -> Output:
    """Repeat both experiments of the PBIL-CCPS paper, beside its published values."""
    from metaport.api.comparing import plan_work, run_work
    from metaport.core.errors import unknown_name
    from metaport.problems.mean_variance import MeanVariance
    from metaport.reports import published, reproduction

    names = markets or (["hangseng"] if quick else list(published.TABLE_I))
    for name in set(names) - set(published.TABLE_I):
        raise unknown_name("market in the paper", name, published.TABLE_I)
    loaded = {name: MarketFlags().load(name) for name in names}
    problems = {
        name + reproduction.UNCONSTRAINED: MeanVariance(market, len(market.assets), floor=0)
        for name, market in loaded.items()
    } | {name: MeanVariance(market, 10, floor=0.01) for name, market in loaded.items()}
    if trials is None:
        trials = _QUICK_TRIALS if quick else published.TRIALS
    work = plan_work(
        problems, published.OPTIMIZERS, trials, points, budget, seed,
        repair=None, evaluator=None, reference=defaults.REFERENCE, command=typed_command.get(),
    )  # fmt: skip
    work = replace(work, plan=replace(work.plan, reproduces_paper=True))
    with progress_on_stderr() as progress:
        study = run_work(work, workers.jobs, workers.scheduler, out, progress)
    return Output(study_output(study, out / "report.html", json), 1 if study.failures else 0)
