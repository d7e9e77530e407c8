"""`metaport compare`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

from metaport.api import defaults
from metaport.cli.flags import (
    Json,
    MarketFlags,
    Markets,
    Optimizers,
    PluginFlags,
    Points,
    ProblemFlags,
    SearchFlags,
    WorkerFlags,
    flag,
)
from metaport.cli.groups import Output
from metaport.cli.output import as_json, progress_on_stderr


def compare(
    *,
    markets: Markets = None,
    optimizers: Optimizers = None,
    trials: Annotated[int, flag("Repeats of each frontier.", "N")] = defaults.TRIALS,
    points: Points = defaults.POINTS,
    reference: Annotated[
        str, flag("Finds the best known portfolios: swap, exact or none.", "NAME")
    ] = defaults.REFERENCE,
    out: Annotated[Path, flag("The study folder; a rerun resumes it.", "DIR")] = Path(
        "metaport-study"
    ),
    json: Json = False,
    model: ProblemFlags,
    search: SearchFlags,
    workers: WorkerFlags,
    reading: MarketFlags,
    files: PluginFlags,
) -> Output:
    """Run optimizers head to head, and write a report."""
    from metaport.api.comparing import plan_work, run_work

    files.load()
    problems = [model.build(reading.load(source)) for source in markets or ["demo"]]
    work = plan_work(
        problems, optimizers or defaults.COMPARED, trials, points, **vars(search),
        reference=None if reference == "none" else reference,
        command=shlex.join(["metaport", *sys.argv[1:]]),
    )  # fmt: skip
    with progress_on_stderr() as progress:
        study = run_work(work, workers.jobs, workers.scheduler, out, progress)
    text = as_json(study.to_dict()) if json else f"{study}\n\nPicture: {out / 'frontiers.png'}"
    return Output(text, 1 if study.failures else 0)
