"""Step 2: updates the probability, mean and deviation vectors. Equations 10 to 15."""

import math

import numpy as np

from metaport.tuned import (
    Counts,
    Floats,
    Indices,
    Streams,
    fill_random_units,
    inline,
    kernel,
    random_bits,
)
from metaport_pbil.population import ELITE

SCRATCH_ROWS = 6
# Unused assets decay towards 0 for ever. Far below what double precision can add to a weight
# they are set to 0, which spares their draws, their evaluation and slow subnormal arithmetic.
_NEGLIGIBLE = 1e-20


def initial_deviation(weights: Floats, mean: Floats) -> Floats:
    """Equation 10, for weights by run, individual and asset."""
    deviation: Floats = np.sqrt(((weights - mean[:, None]) ** 2).mean(axis=1))
    return deviation


@inline
def _blend(old: float, new: float, rate: float) -> float:
    blended = old * (1.0 - rate) + new * rate
    return blended if abs(blended) > _NEGLIGIBLE else 0.0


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
def _individual(
    row: int, run: int, generation: tuple[Counts, Indices, Floats],
    elite: tuple[Counts, Indices, Floats],
) -> tuple[int, Indices, Floats]:  # fmt: skip
    if row == ELITE:
        return elite[0][run], elite[1][run], elite[2][run]
    return generation[0][row], generation[1][row], generation[2][row]


@inline
def _mark(individual: tuple[int, Indices, Floats], selection: Floats) -> None:
    count, assets, _ = individual
    for place in range(count):
        selection[assets[place]] = 1.0


@inline
def _accumulate(individual: tuple[int, Indices, Floats], factor: float, totals: Floats) -> None:
    count, assets, weights = individual
    for place in range(count):
        totals[assets[place]] += factor * weights[place]


@inline
def _accumulate_spread(
    individual: tuple[int, Indices, Floats], centre: Floats, squares: Floats, holders: Floats
) -> None:
    count, assets, weights = individual
    for place in range(count):
        squares[assets[place]] += (weights[place] - centre[assets[place]]) ** 2
        holders[assets[place]] += 1.0


@kernel
def update(
    counts: Counts, assets: Indices, weights: Floats,
    elite_counts: Counts, elite_assets: Indices, elite_weights: Floats, rankings: Counts,
    probability: Floats, mean: Floats, deviation: Floats,
    rate: float, negative_rate: float, mutation_chance: float, mutation_shift: float,
    weight_rate: float, n_best: int, streams: Streams, scratch: Floats,
) -> None:  # fmt: skip
    generation, elite = (counts, assets, weights), (elite_counts, elite_assets, elite_weights)
    best_selection, worst_selection, target = scratch[0], scratch[1], scratch[2]
    centre, squares, holders = scratch[3], scratch[4], scratch[5]
    for run in range(len(rankings)):
        for row in range(SCRATCH_ROWS):
            for asset in range(scratch.shape[1]):
                scratch[row, asset] = 0.0
        best = _individual(rankings[run, 0], run, generation, elite)
        worst = _individual(rankings[run, -1], run, generation, elite)

        _mark(best, best_selection)
        _mark(worst, worst_selection)
        learn_from_best(probability[run], best_selection, rate)
        learn_against_worst(probability[run], best_selection, worst_selection, negative_rate)
        mutate(probability[run], mutation_chance, mutation_shift, streams, run, best_selection)

        _accumulate(best, 1.0, target)  # Equation 14.
        _accumulate(_individual(rankings[run, 1], run, generation, elite), 1.0, target)
        _accumulate(worst, -1.0, target)
        for asset in range(len(target)):
            mean[run, asset] = _blend(mean[run, asset], target[asset], weight_rate)

        for rank in range(n_best):  # Equation 15, with the division by M under the root.
            _accumulate(
                _individual(rankings[run, rank], run, generation, elite), 1 / n_best, centre
            )
        for rank in range(n_best):
            member = _individual(rankings[run, rank], run, generation, elite)
            _accumulate_spread(member, centre, squares, holders)
        for asset in range(len(target)):
            total = squares[asset] + (n_best - holders[asset]) * centre[asset] ** 2
            spread = math.sqrt(total * (1 / n_best))
            deviation[run, asset] = _blend(deviation[run, asset], spread, weight_rate)
