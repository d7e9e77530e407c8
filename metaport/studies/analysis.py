"""Everything that is said about a stored study, worked out from its folder."""

from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from metaport.metrics.statistics import (
    LEVEL,
    Friedman,
    confidence_interval,
    friedman,
    holm,
    rank_test,
)
from metaport.studies.measuring import MarketMeasures, Trial, measure_market
from metaport.studies.plan import OptimizerPlan, Plan
from metaport.studies.pooling import Pool, pool_archives
from metaport.studies.store import Store

Row = dict[str, Any]

_NOT_AVERAGED = ("market", "optimizer", "trial", "seed")


class Analysis:
    """The measures of a study, and the tables that follow from them."""

    def __init__(self, plan: Plan, store: Store) -> None:
        self.plan = plan
        self.store = store
        self.markets = [measure_market(plan, market, store) for market in plan.markets]

    @cached_property
    def runs(self) -> list[Row]:
        """One row for each finished trial."""
        return [
            trial.figures
            for measures in self.markets
            for trials in measures.trials.values()
            for trial in trials
        ]

    @cached_property
    def failures(self) -> list[Row]:
        """One row for each piece that failed."""
        return [
            {
                "market": p.market.label,
                "optimizer": p.optimizer.label,
                "trial": p.trial,
                "error": why,
            }
            for p in self.plan.pieces()
            if (why := self.store.load_failure(p))
        ]

    @cached_property
    def summary(self) -> list[Row]:
        """One row for each market and optimizer, by rank within the market."""
        return [row for measures in self.markets for row in self.ranking(measures)]

    @cached_property
    def pairs(self) -> list[Row]:
        """One test for each market and pair of optimizers, corrected over the whole study."""
        rows: list[Row] = []
        for measures in self.markets:
            samples = {label: _mean_gaps(own) for label, own in self.complete(measures).items()}
            for first, second in combinations(samples, 2):
                p_value, effect = rank_test(samples[first], samples[second])
                rows.append(
                    {
                        "market": measures.market.label,
                        "first": first,
                        "second": second,
                        "identical": len({*samples[first], *samples[second]}) == 1,
                        "effect_size": effect,
                        "p_value": p_value,
                    }
                )
        for row, adjusted in zip(rows, holm([row["p_value"] for row in rows]), strict=True):
            better = row["first" if row["effect_size"] > 0.5 else "second"]
            row |= {"p_holm": float(adjusted), "better": better if adjusted <= LEVEL else None}
        return rows

    @cached_property
    def across_markets(self) -> tuple[list[str], Friedman] | None:
        """Friedman's test with markets as the unit, given three optimizers and two markets."""
        finished = [self.complete(measures) for measures in self.markets]
        labels = [label for label in finished[0] if all(label in each for each in finished)]
        if len(labels) < 3 or len(finished) < 2:
            return None
        gaps = [[np.mean(_mean_gaps(each[label])) for label in labels] for each in finished]
        return labels, friedman(gaps)

    @cached_property
    def pools(self) -> dict[str, Pool]:
        """The set P of each market, by its label."""
        return {each.market.label: pool_archives(each.trials, self.store) for each in self.markets}

    def complete(self, measures: MarketMeasures) -> dict[str, list[Trial]]:
        """Only these are ranked: the trials that survive a failure are not a fair sample."""
        return {
            label: trials
            for label, trials in measures.trials.items()
            if len(trials) == self.plan.trials
        }

    def ranking(self, measures: MarketMeasures) -> list[Row]:
        rows = [self._summarise(measures, optimizer) for optimizer in self.plan.optimizers]
        ranked = [row for row in rows if row["optimizer"] in self.complete(measures)]
        for row in ranked:
            row["rank"] = 1 + sum(other["mean_gap"] < row["mean_gap"] - 1e-12 for other in ranked)
        return sorted(rows, key=lambda row: row["rank"] or np.inf)

    def _summarise(self, measures: MarketMeasures, optimizer: OptimizerPlan) -> Row:
        trials = measures.trials[optimizer.label]
        row: Row = {
            "market": measures.market.label,
            "optimizer": optimizer.label,
            "rank": None,
            "trials": len(trials),
            "looks_inside": optimizer.looks_inside,
            "reference": "proved" if measures.proved.all() else "best known",
            "proved_points": int(measures.proved.sum()),
            "budget": measures.market.budget * self.plan.points,
        }
        for name in trials[0].figures if trials else ():
            if name not in _NOT_AVERAGED:
                row[name] = float(np.mean([trial.figures[name] for trial in trials]))
        low, high = confidence_interval(_mean_gaps(trials))
        return row | {"mean_gap_low": max(low, 0.0), "mean_gap_high": high}


def _mean_gaps(trials: list[Trial]) -> list[float]:
    """The unit of every test: a trial's points share one run of luck, so each trial counts once."""
    # Rounded, so that trials which found the same portfolios tie.
    return [round(trial.figures["mean_gap"], 12) for trial in trials]
