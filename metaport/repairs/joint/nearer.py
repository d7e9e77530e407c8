"""Exchanges of assets that bring a projected portfolio nearer to its candidate.

The shifts and the pull are prices, at which each asset has a worth of its own. An exchange cannot
gain more than the joiner's worth less the leaver's, so only those that might are tried.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from metaport.core.constraints.joint.fit import NOBODY, JointRules, misfit_after, tally_set
from metaport.core.constraints.joint.mending import Choice, exchange
from metaport.core.kernels.arrays import Floats, Indices
from metaport.core.kernels.compiling import inline, kernel
from metaport.repairs.joint.shifts import SHIFT, Projection, pulled
from metaport.repairs.joint.weights import project_weights
from metaport.repairs.simplex import distance_gain

_TRIED = 12  # Exchanges in each round, the most promising first.
_MOST_ROUNDS = 100
_NOISE = 1e-13


class Trials(NamedTuple):
    """Scratch space. A row of `promising` is a bound on the gain, a leaver and a joiner."""

    worths: Floats
    promising: Floats
    assets: Indices
    weights: Floats

    @classmethod
    def empty(cls, n_assets: int) -> "Trials":
        worths, weights = np.zeros((2, n_assets + 1))  # The last worth is NOBODY's.
        return cls(worths, np.zeros((_TRIED, 3)), np.zeros(n_assets, np.uint32), weights)


@inline
def _take_worths(
    rules: JointRules, work: Projection, values: Floats, pull: float, worths: Floats
) -> None:
    for asset in range(len(values)):
        own, shifted = (
            rules.by_asset[asset],
            values[asset] + work.groups[rules.group_of[asset], SHIFT],
        )
        weight = pulled(shifted, pull, own[0], own[1], own[2])
        worths[asset] = weight * (2.0 * shifted - weight) + 2.0 * pull * min(weight, own[2])


@inline
def _list_promising(rules: JointRules, choice: Choice, count: int, trials: Trials) -> None:
    worths, promising, least = (
        trials.worths,
        trials.promising,
        0.0 if count < rules.most else math.inf,
    )
    for rank in range(_TRIED):
        promising[rank, 0] = _NOISE
    for place in range(count):
        least = min(least, worths[choice.members[place]])
    for joiner in range(NOBODY, len(choice.is_member)):
        is_member = joiner != NOBODY and choice.is_member[joiner]
        if is_member or worths[joiner] - least <= promising[-1, 0]:
            continue
        for place in range(NOBODY, count):
            leaver: Any = NOBODY if place == NOBODY else np.int64(choice.members[place])
            gain, rank = worths[joiner] - worths[leaver], _TRIED - 1
            if gain <= promising[-1, 0] or (leaver != NOBODY and rules.held[leaver]):
                continue
            if misfit_after(rules, choice.tally, leaver, joiner) == 0.0:
                while rank > 0 and gain > promising[rank - 1, 0]:
                    for column in range(3):
                        promising[rank, column] = promising[rank - 1, column]
                    rank -= 1
                promising[rank, 0], promising[rank, 1], promising[rank, 2] = gain, leaver, joiner


@inline
def _line_up_trial(
    choice: Choice, count: int, leaver: int, joiner: int, values: Floats, trials: Trials
) -> int:
    """In the order that `exchange` would leave."""
    size = 0
    for place in range(count + 1):
        asset = np.int64(choice.members[place]) if place < count else joiner
        if asset not in (leaver, NOBODY):
            trials.assets[size], trials.weights[size] = asset, values[asset]
            size += 1
    return size


@kernel
def exchange_for_nearer(
    rules: JointRules, choice: Choice, work: Projection, trials: Trials, values: Floats,
    count: int, weights: Floats, pull: float,
) -> int:  # fmt: skip
    """Improve the projected `choice` and its `weights` in place. Returns their new count."""
    nearest = distance_gain(values, count, choice.members, weights)
    for _ in range(_MOST_ROUNDS):
        _take_worths(rules, work, values, pull, trials.worths)
        _list_promising(rules, choice, count, trials)
        before = nearest
        for rank in range(_TRIED):
            if trials.promising[rank, 0] <= _NOISE or nearest > before:
                break
            leaver, joiner = int(trials.promising[rank, 1]), int(trials.promising[rank, 2])
            size = _line_up_trial(choice, count, leaver, joiner, values, trials)
            if tally_set(rules, choice.tally, size, trials.assets) == 0.0:
                pull = project_weights(
                    rules, choice.tally, work, size, trials.assets, trials.weights
                )
                gain = distance_gain(values, size, trials.assets, trials.weights)
                if gain > nearest + _NOISE * (1.0 + abs(nearest)):
                    nearest, count = gain, exchange(choice, count, leaver, joiner)
                    for place in range(count):
                        weights[place] = trials.weights[place]
        if nearest == before:
            break
    return count
