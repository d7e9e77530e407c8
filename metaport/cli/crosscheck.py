"""`metaport crosscheck`."""

from pathlib import Path
from typing import Annotated

from metaport.cli.flags import (
    Json,
    MarketFlags,
    OneJob,
    OneMarket,
    Optimizers,
    PluginFlags,
    Points,
    ProblemFlags,
    Seed,
    flag,
)
from metaport.cli.groups import Output
from metaport.cli.help import OUTPUT, SEARCH
from metaport.cli.mandate_flags import MandateFlags
from metaport.cli.output import as_json, check_picture, progress_on_stderr, write_file
from metaport.core import defaults


def crosscheck(
    *,
    market: OneMarket = None,
    optimizers: Optimizers = None,
    points: Points = 10,
    budget: Annotated[
        int | None, flag("Evaluations a point.  [default: 100 for each asset]", "N", under=SEARCH)
    ] = None,
    seed: Seed = defaults.SEED,
    evaluator: Annotated[
        str | None, flag("The evaluator to put to the test.", "NAME", under=SEARCH)
    ] = None,
    plot: Annotated[Path, flag("The overlay picture.", "FILE", under=OUTPUT)] = Path(
        "crosscheck.png"
    ),
    jobs: OneJob = 1,
    json: Json = False,
    model: ProblemFlags,
    mandate: MandateFlags,
    reading: MarketFlags,
    files: PluginFlags,
) -> Output:
    """Run the same frontiers through pymoo, and compare them with ours."""
    from importlib.metadata import entry_points

    from metaport.reports import style
    from metaport.reports.crosscheck import agreement_text, draw_overlay
    from metaport.search.reach import require_mean

    files.load()
    check_picture(plot)
    problem = require_mean(model.build(*mandate.load(market, reading), reading), "A cross-check")
    # All that knows pymoo is a plugin, which metaport may find but never import.
    run_crosscheck = entry_points(group="metaport.crosscheck")["pymoo"].load()
    with progress_on_stderr() as progress:
        result = run_crosscheck(
            problem, optimizers or defaults.COMPARED, points, budget, seed, evaluator, progress
        )
    figure = style.new_figure(7, 5)
    draw_overlay(figure.add_subplot(), result, problem)
    write_file(plot, style.rendered(figure, style.picture_format(plot)))
    return Output(as_json(result) if json else agreement_text(result), 0 if result["agree"] else 1)
