"""A mandate as `swap` reads it, and the steps of the search that differ under one.

Each step takes None where there is no mandate. Numba then compiles nothing of the rest.
"""

from typing import NamedTuple

import numpy as np

from metaport import Constraints
from metaport.tuned import (
    Counts,
    Flags,
    Floats,
    JointRules,
    Projection,
    QuadraticModel,
    Tally,
    inline,
    misfit_after,
    project_weights,
    tally_set,
)
from metaport_swap.holding import NOBODY, Holding, rebalance

FLOOR, CAP, OWNED, KINK = range(4)  # The columns of `JointRules.by_asset`.
FEATURES = frozenset({"group_weights", "group_counts", "turnover", "costs"})
_FIRMLY = 0.5  # How far beyond its bound a weight is put, so that a projection leaves it there.


class Face(NamedTuple):
    """Which weights move, and which limits bind. The first six are by place in the set.

    `binds` is by group: −1 at its floor, 1 at its cap, or 0. Its last entry is for the turnover.
    `payers` and `levels` are by group too, and their last entry serves all that do not bind.
    """

    is_free: Flags
    is_selling: Flags
    gradient: Floats
    step: Floats
    movers: Counts
    reduced: Floats
    factor: Floats
    binds: Counts
    payers: Counts
    levels: Floats
    totals: Floats
    total_steps: Floats

    @classmethod
    def empty(cls, most: int, n_groups: int) -> "Face":
        is_free, is_selling = np.zeros((2, most), bool)
        gradient, step, reduced = np.zeros((3, most))
        binds, payers = np.zeros((2, n_groups + 1), np.int64)
        return cls(
            is_free, is_selling, gradient, step, np.zeros(most, np.int64), reduced,
            np.zeros((most, most)), binds, payers, *np.zeros((3, n_groups + 1)),
        )  # fmt: skip


class Terms(NamedTuple):
    """`rate` is the cost for each period. `kept_price` has what the last weighing paid to keep."""

    rules: JointRules
    rate: float
    invested: float
    tally: Tally
    projection: Projection
    face: Face
    kept_price: Floats

    @classmethod
    def of(cls, constraints: Constraints) -> "Terms | None":
        if not constraints.features & FEATURES:
            return None
        rules, trading = JointRules.of(constraints), constraints.trading
        invested = float(rules.by_asset[:, OWNED].sum())
        return cls(
            rules, trading.cost_per_period if trading else 0.0, invested,
            Tally.empty(rules), Projection.empty(rules),
            Face.empty(constraints.most, len(rules.by_group)), np.zeros(1),
        )  # fmt: skip


@inline
def cost_of(terms: Terms | None, holding: Holding) -> float:
    if terms is None:
        return 0.0
    traded = terms.invested
    for place in range(holding.size[0]):
        owned = terms.rules.by_asset[holding.assets[place], OWNED]
        traded += abs(holding.weights[place] - owned) - owned
    return terms.rate * traded


@inline
def make_feasible(terms: Terms | None, model: QuadraticModel, holding: Holding) -> bool:
    """Give the set feasible weights near its present ones, if it has any."""
    if terms is None:
        return rebalance(model, holding)
    size, assets, weights = holding.size[0], holding.assets, holding.weights
    if tally_set(terms.rules, terms.tally, size, assets) > 0.0:
        return False
    for place in range(size):
        weights[place] -= _FIRMLY * (weights[place] == model.floor[assets[place]])
        weights[place] += _FIRMLY * (weights[place] == model.cap[assets[place]])
    project_weights(terms.rules, terms.tally, terms.projection, size, assets, weights)
    return True


@inline
def take_note_of(terms: Terms | None, holding: Holding) -> None:
    if terms is not None:
        tally_set(terms.rules, terms.tally, holding.size[0], holding.assets)


@inline
def would_fit(terms: Terms | None, holding: Holding, place: int, joiner: int) -> bool:
    """Whether the set last taken note of meets the mandate after this exchange."""
    if terms is None:
        return True
    leaver = NOBODY if place == NOBODY else np.int64(holding.assets[place])
    return misfit_after(terms.rules, terms.tally, int(leaver), joiner) == 0.0
