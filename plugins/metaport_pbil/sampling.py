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
)


@inline
def sample_selection(probability: Floats, draws: Floats, assets: Indices) -> int:
    """z ~ Bernoulli(P). Every asset is written and only the selected kept, to avoid a branch."""
    count = np.uint32(0)
    for asset in range(len(probability)):
        assets[count] = asset
        count = np.uint32(count + (draws[asset] < probability[asset]))
    return int(count)


@kernel
def sample(
    runs: Indices, counts: Counts, assets: Indices, weights: Floats,
    probability: Floats, mean: Floats, deviation: Floats, streams: Streams, draws: Floats,
) -> None:  # fmt: skip
    for row in range(len(runs)):
        run = runs[row]
        fill_random_units(streams, run, draws)
        counts[row] = sample_selection(probability[run], draws, assets[row])
        for place in range(counts[row]):
            asset = assets[row, place]
            weight = mean[run, asset] + deviation[run, asset] * random_gaussian(streams, run)
            # Clipped: equation 14 can carry the mean outside [0, 1], where redrawing never ends.
            weights[row, place] = min(max(weight, 0.0), 1.0)
