"""Step 3: draws a generation from the model."""

import numpy as np

from metaport.tuned import (
    Counts,
    Floats,
    Indices,
    Streams,
    fill_random_units,
    inline,
    kernel,
    random_gaussian,
    random_unit,
)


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
def sample_weight(mean: float, deviation: float, streams: Streams, run: int) -> float:
    """Clipped, since equation 14 can carry the mean outside [0, 1], where redrawing never ends."""
    weight = mean + deviation * random_gaussian(streams, run) if deviation > 0.0 else mean
    return min(max(weight, 0.0), 1.0)


@kernel
def sample(
    counts: Counts, assets: Indices, weights: Floats,
    probability: Floats, mean: Floats, deviation: Floats, streams: Streams, draws: Floats,
) -> None:  # fmt: skip
    size = len(counts) // len(probability)
    for emptied in range(len(counts)):
        counts[emptied] = 0
    for run in range(len(probability)):
        fill_random_units(streams, run, draws)
        for asset in range(len(draws)):
            is_usual = probability[run, asset] > 0.5
            rarity = 1.0 - probability[run, asset] if is_usual else probability[run, asset]
            centre, spread = mean[run, asset], deviation[run, asset]
            member, exception = 0, next_exception(draws[asset], rarity, 0, size)
            while True:
                # All before the exception select a usual asset; only it selects a rare one.
                first = member if is_usual else exception
                for selector in range(first, exception if is_usual else min(exception + 1, size)):
                    row = np.uint32(run * size + selector)
                    place = np.uint32(counts[row])
                    counts[row], assets[row, place] = place + 1, asset
                    weights[row, place] = sample_weight(centre, spread, streams, run)
                member = exception + 1
                if member >= size:
                    break
                exception = next_exception(random_unit(streams, run), rarity, member, size)
