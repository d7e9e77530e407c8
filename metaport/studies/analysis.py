"""Everything that is said about a stored study, worked out from its folder."""

from functools import cached_property
from typing import Any

import numpy as np

from metaport.studies.measuring import MarketMeasures, Trial, measure_market
from metaport.studies.plan import OptimizerPlan, Plan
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
            row["rank"] = 1 + sum(other["mean_gap"] < row["mean_gap"] for other in ranked)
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
            "budget": measures.market.budget * self.plan.points,
        }
        for name in trials[0].figures if trials else ():
            if name not in _NOT_AVERAGED:
                row[name] = float(np.mean([trial.figures[name] for trial in trials]))
        return row


def median_trial(trials: list[Trial], by: str = "mean_gap") -> Trial:
    """The trial in the middle by one figure; the lower of the two where the number is even."""
    return sorted(trials, key=lambda trial: trial.figures[by])[(len(trials) - 1) // 2]
