"""Step 3: draws a generation from the model."""

from typing import NamedTuple

import numpy as np

from metaport.tuned import (
    Batch,
    Floats,
    Indices,
    Streams,
    fill_random_gaussians,
    fill_random_units,
    inline,
    kernel,
    random_gaussian,
    random_unit,
)
from metaport_pbil.model import Model

_UNSELECTED = -1.0


class Usual(NamedTuple):
    """Room to list the assets that are more often selected than not.

    Attributes:
        weights: What each gets if its σ is 0, as is common once a run has converged.
        varying: The places of the others. `mean` and `deviation` are theirs.
    """

    assets: Indices
    weights: Floats
    varying: Indices
    mean: Floats
    deviation: Floats

    @classmethod
    def empty(cls, n_assets: int) -> "Usual":
        (assets, varying), (weights, *gaussians) = (
            np.zeros((2, n_assets), np.uint32),
            np.zeros((3, n_assets)),
        )
        return cls(assets, weights, varying, *gaussians)


@inline
def next_exception(draw: float, probability: float, member: int, size: int) -> int:
    """The first individual from `member` on to whom a rare event happens, or `size` if none.

    One uniform draw, read against the geometric distribution, stands for a whole row of Bernoulli
    trials. Most assets end with P near 0 or 1, so most cost one draw a generation.
    """
    if draw >= probability * (size - member):
        return size
    chance = probability
    while member < size and draw >= chance:
        draw -= chance
        chance *= 1.0 - probability
        member += 1
    return member


@inline
def sample_weight(mean: float, deviation: float, gaussian: float) -> float:
    """Clipped, since redrawing may never end where equation 14 carries the mean outside [0, 1]."""
    return min(max(mean + deviation * gaussian, 0.0), 1.0)


@inline
def _list_usual(model: Model, run: int, usual: Usual) -> tuple[int, int]:
    """Returns how many there are, and how many of them vary."""
    count = n_varying = np.uint32(0)
    for asset in range(model.mean.shape[1]):
        mean, deviation = model.mean[run, asset], model.deviation[run, asset]
        usual.assets[count], usual.weights[count] = asset, sample_weight(mean, 0.0, 0.0)
        usual.varying[n_varying] = count
        usual.mean[n_varying], usual.deviation[n_varying] = mean, deviation
        is_usual = model.probability[run, asset] > 0.5
        count = np.uint32(count + is_usual)
        n_varying = np.uint32(n_varying + (is_usual & (deviation > 0.0)))
    return int(count), int(n_varying)


@inline
def _select_usual(
    usual: Usual, count: int, draws: Floats, candidates: Batch, row: int, streams: Streams
) -> None:
    """`draws` has room for those that vary."""
    assets, weights = candidates.assets[row], candidates.weights[row]
    candidates.counts[row] = count
    for place in range(count):
        assets[place], weights[place] = usual.assets[place], usual.weights[place]
    fill_random_gaussians(streams, candidates.runs[row], draws)
    for each in range(len(draws)):
        draws[each] = sample_weight(usual.mean[each], usual.deviation[each], draws[each])
    for each in range(len(draws)):
        weights[usual.varying[each]] = draws[each]


@inline
def _without_unselected(count: int, assets: Indices, weights: Floats) -> int:
    kept = np.uint32(0)
    for place in range(count):
        asset, weight = assets[place], weights[place]
        assets[kept], weights[kept] = asset, weight
        kept = np.uint32(kept + (weight != _UNSELECTED))
    return int(kept)


@kernel
def sample(
    model: Model,
    usual: Usual,
    streams: Streams,
    draws: Floats,
    selects_all: bool,
    candidates: Batch,
) -> None:
    """Every individual selects the usual assets and no others, and then the exceptions are made.

    Where k equals N the repair must bring an unselected asset back at 0, so it stays listed.
    """
    probability, mean, deviation = model
    _, counts, assets, weights = candidates
    size = len(counts) // len(probability)
    for run in range(len(probability)):
        n_usual, n_varying = _list_usual(model, run, usual)
        for row in range(run * size, (run + 1) * size):
            _select_usual(usual, n_usual, draws[:n_varying], candidates, row, streams)
        fill_random_units(streams, run, draws)
        place = 0  # Among the usual assets.
        for asset in range(len(draws)):
            is_usual = probability[run, asset] > 0.5
            rarity = 1.0 - probability[run, asset] if is_usual else probability[run, asset]
            member = next_exception(draws[asset], rarity, 0, size)
            while member < size:
                row = run * size + member
                if is_usual:
                    weights[row, place] = 0.0 if selects_all else _UNSELECTED
                else:
                    gaussian = random_gaussian(streams, run)
                    weight = sample_weight(mean[run, asset], deviation[run, asset], gaussian)
                    assets[row, counts[row]], weights[row, counts[row]] = asset, weight
                    counts[row] += 1
                member = next_exception(random_unit(streams, run), rarity, member + 1, size)
            place += is_usual
    for row in range(0 if selects_all else len(counts)):
        counts[row] = _without_unselected(counts[row], assets[row], weights[row])
