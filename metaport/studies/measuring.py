"""Measures each stored trial against the best known portfolios, one trial in memory at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from metaport.core.kernels.arrays import Counts, Flags, Floats, Records
from metaport.core.loop.ledger import IMPROVEMENT
from metaport.metrics.archives import front_indicators, nondominated
from metaport.metrics.frontier_errors import cura_errors, mean_and_median, percentage_errors
from metaport.metrics.gaps import HIT_TOLERANCE, gap_scales, relative_gaps
from metaport.problems.unconstrained import Curve
from metaport.search.outcome import Outcome
from metaport.studies.plan import MarketPlan, Piece, Plan
from metaport.studies.store import Store

# The gaps whose attainment the ECDF counts: 10% down to the hit tolerance, two a decade.
TARGET_GAPS = np.logspace(-1, -6, 11)
_CHECKPOINTS = 40


@dataclass(frozen=True)
class Trial:
    """The measures of one piece. `figures` holds those that are single numbers."""

    piece: Piece
    figures: dict[str, Any]
    gaps: Floats
    gap_by_checkpoint: Floats
    targets_by_checkpoint: Floats


@dataclass(frozen=True)
class MarketMeasures:
    """A market's best known portfolios, and its finished trials by optimizer."""

    market: MarketPlan
    risk_weights: Floats
    best: Records
    proved: Flags
    unconstrained: Curve | None
    checkpoints: Counts
    trials: dict[str, list[Trial]]


def median_trial(trials: list[Trial], by: str = "mean_gap") -> Trial:
    """The trial in the middle by one figure; the lower of the two where the number is even."""
    return sorted(trials, key=lambda trial: trial.figures[by])[(len(trials) - 1) // 2]


def rounded(values: Floats) -> Floats:
    """To 12 digits of the largest, so that one portfolio summed in two orders counts as one."""
    return (values / float(np.abs(values).max() or 1.0)).round(12)


def archive_of(outcome: Outcome) -> Records:
    """The paper's set H: every improvement of every run, less the dominated and the repeats."""
    found = outcome.improvements
    return found[nondominated(rounded(found["risk"]), rounded(found["expected_return"]))]


def measure_market(plan: Plan, market: MarketPlan, store: Store) -> MarketMeasures:
    def finished(with_reference: bool) -> Iterator[tuple[Piece, Outcome]]:
        for piece in plan.pieces():
            wanted = piece.market is market and (with_reference or not piece.is_reference)
            if wanted and (outcome := store.load(piece)):
                yield piece, outcome

    best = np.zeros(plan.points, IMPROVEMENT)
    best["objective"] = np.inf
    bounds = np.full(plan.points, -np.inf)
    for _, outcome in finished(with_reference=True):
        better = outcome.best["objective"] < best["objective"]
        best[better] = outcome.best[better]
        bounds = np.fmax(bounds, outcome.bounds)
    measures = MarketMeasures(
        market=market,
        risk_weights=np.arange(plan.points) / (plan.points - 1),
        best=best,
        proved=bounds >= best["objective"],
        unconstrained=store.load_unconstrained(market),
        checkpoints=np.unique(np.geomspace(1, market.budget, _CHECKPOINTS).round().astype(int)),
        trials={optimizer.label: [] for optimizer in plan.optimizers},
    )
    for piece, outcome in finished(with_reference=False):
        measures.trials[piece.optimizer.label].append(_measure_trial(piece, outcome, measures))
    return measures


def _measure_trial(piece: Piece, outcome: Outcome, measures: MarketMeasures) -> Trial:
    best, found, archive = measures.best, outcome.best, archive_of(outcome)
    scales = gap_scales(measures.risk_weights, best["risk"], best["expected_return"])
    gaps = relative_gaps(found["objective"], best["objective"], scales)
    hypervolume, igd_plus = front_indicators(
        found["risk"], found["expected_return"], best["risk"], best["expected_return"]
    )
    figures = {
        "market": piece.market.label,
        "optimizer": piece.optimizer.label,
        "trial": piece.trial,
        "seed": piece.seed,
        "mean_objective": float(found["objective"].mean()),
        "mean_gap": float(gaps.mean()),
        "worst_gap": float(gaps.max()),
        "hit_rate": float((gaps <= HIT_TOLERANCE).mean()),
        **_frontier_errors(found, archive, measures.unconstrained),
        "h_size": len(archive),
        "hypervolume": hypervolume,
        "igd_plus": igd_plus,
        "evaluations": int(outcome.evaluations.sum()),
        "seconds": outcome.seconds,
        "cpu_seconds": outcome.cpu_seconds,
    }
    # A run's first evaluation is always an improvement, so every checkpoint has one behind it.
    so_far = [
        trail["objective"][np.searchsorted(trail["evaluation"], measures.checkpoints, "right") - 1]
        for trail in outcome.trails()
    ]
    progress = relative_gaps(np.transpose(so_far), best["objective"], scales)
    reached = (progress[:, :, None] <= TARGET_GAPS).mean(axis=(1, 2))
    return Trial(piece, figures, gaps, progress.mean(axis=1), reached)


def _frontier_errors(found: Records, archive: Records, curve: Curve | None) -> dict[str, float]:
    names = ("mean_pe", "median_pe", "mean_pe_h", "median_pe_h")
    cura_names = ("cura_distance", "cura_variance_error", "cura_return_error")
    if curve is None:
        return dict.fromkeys(names + cura_names, np.nan)
    values = [
        *mean_and_median(percentage_errors(found["risk"], found["expected_return"], curve)),
        *mean_and_median(percentage_errors(archive["risk"], archive["expected_return"], curve)),
        *cura_errors(found["risk"], found["expected_return"], curve),
    ]
    return dict(zip(names + cura_names, values, strict=True))
