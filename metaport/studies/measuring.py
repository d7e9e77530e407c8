"""Measures each stored trial against the best known portfolios, one trial in memory at a time."""

import hashlib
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
from metaport.studies.conduct import Conduct
from metaport.studies.plan import MarketPlan, Piece, Plan
from metaport.studies.rebalancing import trading_by_point
from metaport.studies.store import Store
from metaport.studies.task import Result

# The gaps whose attainment the ECDF counts: 10% down to the hit tolerance, two a decade.
TARGET_GAPS = np.logspace(-1, -6, 11)
_CHECKPOINTS, _LAST_CHECKPOINT = 40, 10**18
_CHANCE_IMPROVEMENTS = 4  # On a tiny problem, two short trails can be equal by luck.


@dataclass(frozen=True)
class Trial:
    """The measures of one piece.

    Attributes:
        figures: Those that are single numbers.
        trail_digest: Of its improvements, which another trial has only if it repeats this one.
        shows_a_search: It has enough improvements for such a repeat not to be chance.
    """

    piece: Piece
    figures: dict[str, Any]
    gaps: Floats
    gap_by_checkpoint: Floats
    targets_by_checkpoint: Floats
    conduct: Conduct
    machine: str | None
    trail_digest: bytes
    shows_a_search: bool


@dataclass(frozen=True)
class MarketMeasures:
    """A market's best known portfolios, and its finished trials by optimizer."""

    market: MarketPlan
    goal_values: Floats
    best: Records
    proved: Flags
    unconstrained: Curve | None
    checkpoints: Counts
    trials: dict[str, list[Trial]]

    @property
    def machines(self) -> set[str]:
        return {trial.machine for own in self.trials.values() for trial in own if trial.machine}

    def gaps_of(self, found: Records) -> Floats:
        """Its last axis is the points."""
        best, by_return = self.best, self.market.targets is not None
        risk_weights = np.ones(len(best)) if by_return else self.goal_values
        scales = gap_scales(risk_weights, best["risk"], best["expected_return"])
        gaps = relative_gaps(found["objective"], best["objective"], scales)
        if not self.market.targets:
            return gaps
        # The objective of a miss is a penalty, whose size says nothing of the portfolio. The last
        # target is the highest return of all, so there the nearness of a miss is what counts.
        of_misses, highest = np.ones(gaps.shape), self.market.targets[-1]
        scale = float(np.abs(self.goal_values).max()) or 1.0
        of_misses[..., -1] = (highest - found["expected_return"][..., -1]) / scale
        return np.where(self.misses(found), of_misses, gaps).clip(0, 1)

    def misses(self, found: Records) -> Flags:
        """Where a return target is met, the objective is the risk."""
        missed: Flags = (found["objective"] != found["risk"]) & (self.market.targets is not None)
        return missed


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
    pieces = [piece for piece in plan.pieces() if piece.market is market]
    best = np.zeros(plan.points, IMPROVEMENT)
    best["objective"] = np.inf
    bounds = np.full(plan.points, -np.inf)
    most_used, fewest_used = 1, dict[str, int]()
    for piece in pieces:
        if outcome := store.load(piece):
            better = outcome.best["objective"] < best["objective"]
            best[better] = outcome.best[better]
            bounds = np.fmax(bounds, outcome.bounds)
            if plan.seconds and not piece.is_reference:
                label, used = piece.optimizer.label, outcome.evaluations.tolist()
                most_used = max(most_used, *used)
                fewest_used[label] = min(fewest_used.get(label, most_used), *used)
    last = min(market.budget or most_used, _LAST_CHECKPOINT)
    measures = MarketMeasures(
        market=market,
        goal_values=np.array([goal.value for goal in plan.goals(market)]),
        best=best,
        proved=bounds >= best["objective"],
        unconstrained=store.load_unconstrained(market),
        checkpoints=np.unique(np.geomspace(1, last, _CHECKPOINTS).round().astype(int)),
        trials={each.label: [] for each in plan.optimizers if market.key in each.keys},
    )
    for piece in pieces:
        if not piece.is_reference and (result := store.load_result(piece)):
            label = piece.optimizer.label
            trial = _measure_trial(piece, result, measures, fewest_used.get(label, np.inf))
            if plan.has_trading:
                trading = trading_by_point(result.outcome, market)
                trial.figures.update({f"mean_{n}": float(np.mean(trading[n])) for n in trading})
            measures.trials[label].append(trial)
    return measures


def _measure_trial(piece: Piece, result: Result, measures: MarketMeasures, shared: float) -> Trial:
    """Trials of equal times differ in length, so trails are compared over `shared` evaluations."""
    outcome = result.outcome
    best, found, archive = measures.best, outcome.best, archive_of(outcome)
    gaps = measures.gaps_of(found)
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
        "miss_rate": float(measures.misses(found).mean()),
        **_frontier_errors(found, archive, measures.unconstrained),
        "h_size": len(archive),
        "hypervolume": hypervolume,
        "igd_plus": igd_plus,
        "evaluations": np.nan if piece.optimizer.entered else int(outcome.evaluations.sum()),
        "uncounted_evaluations": result.conduct.own_evaluations,
        "seconds": outcome.seconds,
        "cpu_seconds": outcome.cpu_seconds,
    }
    # A run's first evaluation is always an improvement, so every checkpoint has one behind it.
    so_far = [
        trail[np.searchsorted(trail["evaluation"], measures.checkpoints, "right") - 1]
        for trail in outcome.trails()
    ]
    progress = measures.gaps_of(np.transpose(so_far))
    trail = outcome.improvements[outcome.improvements["evaluation"] <= shared]
    return Trial(
        piece=piece,
        figures=figures,
        gaps=gaps,
        gap_by_checkpoint=progress.mean(axis=1),
        targets_by_checkpoint=(progress[:, :, None] <= TARGET_GAPS).mean(axis=(1, 2)),
        conduct=result.conduct,
        machine=result.machine,
        trail_digest=hashlib.sha256(trail.tobytes()).digest(),
        shows_a_search=len(trail) >= 2 * len(found) + _CHANCE_IMPROVEMENTS,
    )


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
