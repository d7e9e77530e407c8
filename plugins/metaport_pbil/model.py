"""Step 2: updates the probability, mean and deviation vectors. Equations 10 to 15."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from metaport.tuned import (
    Batch,
    Counts,
    Floats,
    Indices,
    Streams,
    fill_random_units,
    inline,
    is_in_order,
    kernel,
    random_bits,
)
from metaport_pbil.population import ELITE

Individual: TypeAlias = tuple[int, Indices, Floats]

SCRATCH_ROWS = 6
# Unused assets decay towards 0 for ever. Far below what double precision can add to a weight
# they are set to 0, which spares their draws, their evaluation and slow subnormal arithmetic.
_NEGLIGIBLE = 1e-20


class Model(NamedTuple):
    """P, the mean and σ, by run and asset."""

    probability: Floats
    mean: Floats
    deviation: Floats


class Rates(NamedTuple):
    learning: float  # LR
    negative_learning: float  # NEG_LR
    mutation_chance: float  # PM
    mutation_shift: float  # MUT
    first_weight: float  # PLR rises from this,
    last_weight: float  # to this.
    n_best: int  # M
    clips_mean: bool


GENERATION, LAST_UPDATE = range(2)  # The entries of `progress`.


class _Ranked(NamedTuple):
    """One run's individuals, as rows of `generation`, best first."""

    generation: Batch
    elite: Batch
    rows: Counts
    run: int


def initial_deviation(weights: Floats, mean: Floats) -> Floats:
    """Equation 10, for weights by run, individual and asset."""
    deviation: Floats = np.sqrt(((weights - mean[:, None]) ** 2).mean(axis=1))
    return deviation


@inline
def _blend(old: float, new: float, rate: float) -> float:
    blended = old * (1.0 - rate) + new * rate
    return blended if abs(blended) > _NEGLIGIBLE else 0.0


@inline
def weight_rate(rates: Rates, progress: Counts) -> float:
    """PLR, which rises linearly over the updates that the budget allows."""
    share = min(1.0, progress[GENERATION] / max(progress[LAST_UPDATE], 1))
    return float(rates.first_weight + (rates.last_weight - rates.first_weight) * share)


@inline
def learn_from_best(probability: Floats, best: Floats, rate: float) -> None:
    """Equation 11."""
    for asset in range(len(probability)):
        probability[asset] = _blend(probability[asset], best[asset], rate)


@inline
def learn_against_worst(probability: Floats, best: Floats, worst: Floats, rate: float) -> None:
    """Equation 12, where the best and the worst selection differ."""
    for asset in range(len(probability)):
        applied = rate if best[asset] != worst[asset] else 0.0
        probability[asset] = _blend(probability[asset], best[asset], applied)


@inline
def mutate(
    probability: Floats, chance: float, shift: float, streams: Streams, run: int, draws: Floats
) -> None:
    """Equation 13."""
    fill_random_units(streams, run, draws)
    for asset in range(len(probability)):
        if draws[asset] < chance:
            direction = float(random_bits(streams, run) & np.uint64(1))
            probability[asset] = _blend(probability[asset], direction, shift)


@inline
def _individual(ranked: _Ranked, rank: int) -> Individual:
    row, run, generation, elite = ranked.rows[rank], ranked.run, ranked.generation, ranked.elite
    if row == ELITE:
        return elite.counts[run], elite.assets[run], elite.weights[run]
    return generation.counts[row], generation.assets[row], generation.weights[row]


@inline
def _mark(individual: Individual, selection: Floats) -> None:
    count, assets, _ = individual
    for place in range(count):
        selection[assets[place]] = 1.0


@inline
def _accumulate(individual: Individual, factor: float, totals: Floats) -> None:
    count, assets, weights = individual
    if count == len(totals) and is_in_order(count, assets):
        for asset in range(count):
            totals[asset] += factor * weights[asset]
        return
    for place in range(count):
        totals[assets[place]] += factor * weights[place]


@inline
def _accumulate_spread(
    individual: Individual, centre: Floats, squares: Floats, holders: Floats
) -> None:
    count, assets, weights = individual
    if count == len(centre) and is_in_order(count, assets):
        for asset in range(count):
            squares[asset] += np.square(weights[asset] - centre[asset])
            holders[asset] += 1.0
        return
    for place in range(count):
        squares[assets[place]] += np.square(weights[place] - centre[assets[place]])
        holders[assets[place]] += 1.0


@inline
def learn_mean(mean: Floats, ranked: _Ranked, rate: float, target: Floats) -> None:
    """Equation 14. `target` starts at 0."""
    _accumulate(_individual(ranked, 0), 1.0, target)
    _accumulate(_individual(ranked, 1), 1.0, target)
    _accumulate(_individual(ranked, len(ranked.rows) - 1), -1.0, target)
    for asset in range(len(mean)):
        mean[asset] = _blend(mean[asset], target[asset], rate)


@inline
def clip_mean(mean: Floats) -> None:
    for asset in range(len(mean)):
        mean[asset] = min(max(mean[asset], 0.0), 1.0)


@inline
def learn_deviation(
    deviation: Floats,
    ranked: _Ranked,
    n_best: int,
    rate: float,
    zeros: tuple[Floats, Floats, Floats],
) -> None:
    """Equation 15, with the division by M under the root."""
    centre, squares, holders = zeros
    for rank in range(n_best):
        _accumulate(_individual(ranked, rank), 1 / n_best, centre)
    for rank in range(n_best):
        _accumulate_spread(_individual(ranked, rank), centre, squares, holders)
    for asset in range(len(deviation)):
        total = squares[asset] + (n_best - holders[asset]) * np.square(centre[asset])
        deviation[asset] = _blend(deviation[asset], math.sqrt(total * (1 / n_best)), rate)


@kernel
def update(
    generation: Batch, elite: Batch, rankings: Counts, model: Model, rates: Rates,
    progress: Counts, streams: Streams, scratch: Floats,
) -> None:  # fmt: skip
    best, worst, target, zeros = (
        scratch[0],
        scratch[1],
        scratch[2],
        (scratch[3], scratch[4], scratch[5]),
    )
    rate = weight_rate(rates, progress)
    progress[GENERATION] += 1
    for run in range(len(rankings)):
        for row in range(SCRATCH_ROWS):
            for asset in range(scratch.shape[1]):
                scratch[row, asset] = 0.0
        ranked, probability = _Ranked(generation, elite, rankings[run], run), model.probability[run]
        _mark(_individual(ranked, 0), best)
        _mark(_individual(ranked, len(ranked.rows) - 1), worst)
        learn_from_best(probability, best, rates.learning)
        learn_against_worst(probability, best, worst, rates.negative_learning)
        mutate(probability, rates.mutation_chance, rates.mutation_shift, streams, run, best)
        learn_mean(model.mean[run], ranked, rate, target)
        if rates.clips_mean:
            clip_mean(model.mean[run])
        learn_deviation(model.deviation[run], ranked, rates.n_best, rate, zeros)
