"""The numbers behind a study's figures, as CSV files for plots of the user's own."""

from collections.abc import Iterator

import numpy as np

from metaport.reports.marks import flag_names
from metaport.reports.tables import csv_bytes
from metaport.studies.analysis import Analysis
from metaport.studies.measuring import MarketMeasures, Trial
from metaport.studies.rebalancing import trading_by_point

_WHOSE = ("market", "optimizer", "trial")


def data_files(analysis: Analysis) -> dict[str, bytes]:
    tables = {"runs": _runs, "points": _points, "convergence": _convergence}
    return {f"{name}.csv": csv_bytes(rows(analysis)) for name, rows in tables.items()}


def _trials(analysis: Analysis) -> Iterator[tuple[MarketMeasures, Trial, list[object], str]]:
    for measures in analysis.markets:
        for label, trials in measures.trials.items():
            flags = flag_names(analysis, measures.market.label, label)
            for trial in trials:
                yield measures, trial, [trial.figures[key] for key in _WHOSE], flags


def _runs(analysis: Analysis) -> Iterator[list[object]]:
    yield [*analysis.runs[0], "machine", "flags"]
    for _, trial, _, flags in _trials(analysis):
        yield [*trial.figures.values(), trial.machine, flags]


def _points(analysis: Analysis) -> Iterator[list[object]]:
    goal = "target_return" if analysis.plan.markets[0].targets else "risk_weight"
    scores = ("objective", "risk", "expected_return")
    trading = ("turnover", "cost") * analysis.plan.has_trading
    yield [
        *_WHOSE,
        "point",
        goal,
        *scores,
        *trading,
        "gap",
        "best_objective",
        "proved",
        "evaluations",
        "flags",
    ]
    for measures, trial, whose, flags in _trials(analysis):
        if outcome := analysis.store.load(trial.piece):
            traded = trading_by_point(outcome, measures.market) if trading else {}
            columns = (
                measures.goal_values,
                *(outcome.best[name] for name in scores),
                *(np.array(traded[name]) for name in trading),
                trial.gaps,
                measures.best["objective"],
                measures.proved,
                outcome.evaluations,
            )
            is_counted = not trial.piece.optimizer.entered
            for point, (*values, used) in enumerate(
                zip(*(c.tolist() for c in columns), strict=True)
            ):
                yield [*whose, point, *values, used if is_counted else None, flags]


def _convergence(analysis: Analysis) -> Iterator[list[object]]:
    yield [*_WHOSE, "evaluations", "mean_gap", "targets_reached", "flags"]
    for measures, trial, whose, flags in _trials(analysis):
        if not trial.piece.optimizer.entered:
            columns = measures.checkpoints, trial.gap_by_checkpoint, trial.targets_by_checkpoint
            for values in zip(*(column.tolist() for column in columns), strict=True):
                yield [*whose, *values, flags]
