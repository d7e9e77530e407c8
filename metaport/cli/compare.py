"""`metaport compare`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from metaport.cli.flags import (
    Json,
    MarketFlags,
    Markets,
    Optimizers,
    PluginFlags,
    Points,
    ProblemFlags,
    SearchFlags,
    StudyFolder,
    Trials,
    WorkerFlags,
    flag,
)
from metaport.cli.groups import Output, typed_command
from metaport.cli.output import progress_on_stderr, study_output
from metaport.cli.study_file import optimizer_entry, read_study_file, use_as_defaults
from metaport.core import defaults
from metaport.core.errors import unknown_name

if TYPE_CHECKING:
    from metaport.core.contracts.problem import Problem

_CONFIG = Option(
    metavar="FILE", help="A TOML file of these settings.", callback=use_as_defaults, is_eager=True
)


def compare(
    *,
    markets: Markets = None,
    optimizers: Optimizers = None,
    trials: Trials = defaults.TRIALS,
    points: Points = defaults.POINTS,
    reference: Annotated[
        str, flag("Finds the best portfolios: any optimizer, or none.", "NAME")
    ] = defaults.REFERENCE,
    out: StudyFolder = Path("metaport-study"),
    config: Annotated[Path | None, _CONFIG] = None,
    json: Json = False,
    model: ProblemFlags,
    search: SearchFlags,
    workers: WorkerFlags,
    reading: MarketFlags,
    files: PluginFlags,
) -> Output:
    """Run optimizers head to head, and write a report."""
    from metaport.api.comparing import plan_work, run_work
    from metaport.studies.plan import distinct_labels

    files.load()
    listed = read_study_file(config) if config else {}
    entries = [{"source": source} for source in markets or ()] or listed.get("markets") or [{}]
    market_labels, problems = zip(
        *(_problem(each, model, reading) for each in entries), strict=True
    )
    choices = optimizers or listed.get("optimizers") or defaults.COMPARED
    labels, texts = zip(*map(optimizer_entry, choices), strict=True)
    work = plan_work(
        dict(zip(distinct_labels(market_labels), problems, strict=True)),
        dict(zip(distinct_labels(labels), texts, strict=True)),
        trials, points, **vars(search),
        reference=None if reference == "none" else reference, command=typed_command.get(),
    )  # fmt: skip
    with progress_on_stderr() as progress:
        study = run_work(work, workers.jobs, workers.scheduler, out, progress)
    return Output(study_output(study, out / "report.html", json), 1 if study.failures else 0)


def _problem(
    entry: dict[str, Any], model: ProblemFlags, reading: MarketFlags
) -> tuple[str, "Problem"]:
    """A market of a study file may have its own label, constraints and reading."""
    known = {"source", "label", *vars(model), *vars(reading)}
    for key in entry.keys() - known:
        raise unknown_name("setting for a market", key, known)
    reading = replace(reading, **{key: entry[key] for key in entry.keys() & vars(reading)})
    model = replace(model, **{key: entry[key] for key in entry.keys() & vars(model)})
    market = reading.load(entry.get("source"))
    return str(entry.get("label", market.name)), model.build(market, reading)
