"""What a portfolio comes to under a mandate, from the mandate as a plan stores it."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from metaport.core.constraints.feasibility import TOLERANCE
from metaport.search.outcome import Outcome
from metaport.studies.plan import MarketPlan

Weights = Mapping[str, float]


class Rebalance(NamedTuple):
    """Named as the attributes of `Portfolio`, which describes them."""

    turnover: float
    cost: float
    groups: dict[str, float]
    previous_weights: dict[str, float] | None

    @classmethod
    def to(cls, weights: Weights, stored: Mapping[str, Any]) -> "Rebalance":
        """`stored` is what `Constraints.as_json` gives."""
        groups = weight_by_group(weights, stored.get("groups", {}))
        if "holdings" not in stored:
            return cls(0.0, 0.0, groups, None)
        previous = dict(sorted(stored["holdings"].items(), key=lambda pair: -pair[1]))
        changes = weight_changes(weights, previous).values()
        sold = math.fsum(-change for change in changes if change < 0)
        return cls(sold, stored["cost"] * math.fsum(map(abs, changes)), groups, previous)


def has_costs(stored: Mapping[str, Any]) -> bool:
    return bool(stored.get("cost"))


def weight_changes(weights: Weights, previous: Weights) -> dict[str, float]:
    """The trades. A difference that is only rounding is none."""
    changes = {
        name: weights.get(name, 0.0) - previous.get(name, 0.0) for name in {**weights, **previous}
    }
    return {name: change for name, change in changes.items() if abs(change) > TOLERANCE}


def weight_by_group(weights: Weights, group_of: Mapping[str, str]) -> dict[str, float]:
    totals = dict.fromkeys(sorted(set(group_of.values())), 0.0)
    for asset in filter(group_of.__contains__, weights):
        totals[group_of[asset]] += weights[asset]
    return totals


def named_weights(outcome: Outcome, assets: Sequence[str]) -> list[dict[str, float]]:
    """Each run's portfolio, largest weight first."""
    pairs = list(zip(outcome.held_assets.tolist(), outcome.held_weights.tolist(), strict=True))
    return [
        {assets[place]: weight for place, weight in sorted(pairs[start:stop], key=lambda p: -p[1])}
        for start, stop in pairwise(outcome.held_starts.tolist())
    ]


def trading_by_point(outcome: Outcome, market: MarketPlan) -> dict[str, list[float]]:
    found = [
        Rebalance.to(each, market.constraints) for each in named_weights(outcome, market.assets)
    ]
    return {"turnover": [each.turnover for each in found], "cost": [each.cost for each in found]}
