"""Chooses the asset to decide next, by what deciding it has gained before (pseudo-costs)."""

import math
from typing import NamedTuple

import numpy as np

from metaport.tuned import Floats, inline
from metaport_builtin_branch.bound import FREE, IN, OUT, Model
from metaport_builtin_branch.nodes import ASSET, DISTANCE, PARENT_BOUND, Node
from metaport_builtin_branch.relaxation.scratch import Scratch, share_held

NOBODY = -1
_PRIOR = 0.5  # The mean over all assets counts as this much experience of each.
_WHOLE_DISTANCE = 0.1  # Taking in an asset that is whole already still uses up a place.


class Experience(NamedTuple):
    """By asset and by choice: the bound gained, and the share moved. The last row has the sums."""

    gains: Floats
    distances: Floats

    @classmethod
    def empty(cls, n_assets: int) -> "Experience":
        gains, distances = np.zeros((2, n_assets + 1, OUT + 1))
        gains[-1] = distances[-1] = 1e-9
        return cls(gains, distances)


@inline
def learn(experience: Experience, node: Node, bound: float) -> None:
    """Note what the decision that made `node` has gained."""
    asset, gain = int(node.notes[ASSET]), bound - node.notes[PARENT_BOUND]
    if asset != NOBODY and math.isfinite(gain):
        for row in (asset, len(node.point)):
            experience.gains[row, node.choices[asset]] += max(gain, 0.0)
            experience.distances[row, node.choices[asset]] += node.notes[DISTANCE]
    node.notes[ASSET] = NOBODY


@inline
def _rate(experience: Experience, asset: int, choice: int) -> float:
    gains, distances = experience
    usual = gains[-1, choice] / distances[-1, choice]
    return float((gains[asset, choice] + _PRIOR * usual) / (distances[asset, choice] + _PRIOR))


@inline
def most_telling_asset(model: Model, node: Node, scratch: Scratch, experience: Experience) -> int:
    """The free asset whose two children promise the highest bounds, or NOBODY if none is free."""
    chosen, best = NOBODY, -1.0
    for asset in range(len(node.point)):
        if node.choices[asset] == FREE:
            score, share = 0.0, min(share_held(node, scratch, asset), 1.0)
            if share > 0.0:
                taken = _rate(experience, asset, IN) * (1.0 - share + _WHOLE_DISTANCE)
                left = _rate(experience, asset, OUT) * share
                score = math.sqrt(taken) * (left - min(scratch.quotes.least_costs[asset], 0.0))
            if chosen == NOBODY or score > best:
                chosen, best = asset, score
    return chosen
