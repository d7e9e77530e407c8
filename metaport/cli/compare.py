"""`metaport compare`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from metaport.cli.flags import (
    By,
    Json,
    MarketFlags,
    Markets,
    PluginFlags,
    Points,
    SearchFlags,
    StudyFolder,
    StudyProblemFlags,
    Trials,
    WorkerFlags,
    flag,
)
from metaport.cli.groups import Output, typed_command
from metaport.cli.mandate_flags import MandateFlags
from metaport.cli.output import progress_on_stderr, study_output
from metaport.cli.study_file import optimizer_entry, read_study_file, use_as_defaults
from metaport.core import defaults
from metaport.core.errors import unknown_name

if TYPE_CHECKING:
    from metaport.core.contracts.problem import Problem

_OPTIMIZERS = flag(
    "Repeatable. P=[V,W] gives one for each value.  [default: pbil, ga, pso]",
    "NAME[:P=V,...]", "-o", "--optimizer",
)  # fmt: skip
_CONFIG = Option(
    metavar="FILE", help="A TOML file of these settings.", callback=use_as_defaults, is_eager=True
)


def compare(
    *,
    markets: Markets = None,
    optimizers: Annotated[list[str] | None, _OPTIMIZERS] = None,
    trials: Trials = defaults.TRIALS,
    points: Points = defaults.POINTS,
    by: By = "risk-weight",
    seconds: Annotated[
        float | None, flag("Processor time for each point, in place of a budget.", "S")
    ] = None,
    control: Annotated[
        str | None, flag("Test only this optimizer against each other one.", "NAME")
    ] = None,
    results: Annotated[
        list[Path] | None, flag("A CSV file of portfolios found elsewhere. Repeatable.", "FILE")
    ] = None,
    reference: Annotated[
        str, flag("Finds the best portfolios: any optimizer, or none.", "NAME")
    ] = defaults.REFERENCE,
    out: StudyFolder = Path("metaport-study"),
    config: Annotated[Path | None, _CONFIG] = None,
    json: Json = False,
    model: StudyProblemFlags,
    mandate: MandateFlags,
    search: SearchFlags,
    workers: WorkerFlags,
    reading: MarketFlags,
    files: PluginFlags,
) -> Output:
    """Run optimizers head to head, and write a report."""
    from metaport.api.comparing import run_work
    from metaport.api.planning import Design, plan_work
    from metaport.studies.runner import Execution

    design = Design(
        trials=trials, points=points, by=by, seconds=seconds, **vars(search),
        reference=reference, control=control, results=results,
        encoding=reading.encoding, command=typed_command.get(),
    )  # fmt: skip
    files.load()
    listed = read_study_file(config) if config else {}
    entries = [{"source": source} for source in markets or ()] or listed.get("markets") or [{}]
    problems = [each for entry in entries for each in _problems(entry, model, mandate, reading)]
    choices = optimizers or listed.get("optimizers") or defaults.COMPARED
    work = plan_work(_by_label(problems), _by_label(list(map(optimizer_entry, choices))), design)
    with progress_on_stderr() as progress:
        study = run_work(work, Execution(**vars(workers)), out, progress)
    return Output(study_output(study, json), 1 if study.failures else 0)


def _by_label(labelled: list[tuple[str, Any]]) -> dict[str, Any]:
    from metaport.studies.plan import distinct_labels

    labels, items = zip(*labelled, strict=True)
    return dict(zip(distinct_labels(labels), items, strict=True))


def _problems(
    entry: dict[str, Any], model: StudyProblemFlags, mandate: MandateFlags, reading: MarketFlags
) -> Iterator[tuple[str, "Problem"]]:
    """One for each k and listed value. A study file's market may have its own settings."""
    from metaport.api.planning import varied
    from metaport.core.registry.sweeps import combinations_of

    known = {"source", "label", *vars(model), *vars(mandate), *vars(reading)}
    for key in entry.keys() - known:
        raise unknown_name("setting for a market", key, known)
    reading = replace(reading, **{key: entry[key] for key in entry.keys() & vars(reading)})
    model = replace(model, **{key: entry[key] for key in entry.keys() & vars(model)})
    mandate = replace(mandate, **{key: entry[key] for key in entry.keys() & vars(mandate)})
    market, arguments = mandate.load(entry.get("source"), reading)
    label = str(entry.get("label", market.name))
    sizes: list[Any] = model.k or [None]
    sizes = [size for place, size in enumerate(sizes) if size not in sizes[:place]]
    for problem, settings in combinations_of("problem", model.problem):
        for k in sizes:
            built = replace(model, problem=problem, k=k).build(market, arguments, reading)
            yield varied(label, settings, f"k={k}" * (len(sizes) > 1)), built
