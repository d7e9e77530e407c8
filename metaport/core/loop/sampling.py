"""The random start that the published algorithms share."""

import numpy as np

from metaport.core.kernels.arrays import Counts, Floats, Indices, Streams
from metaport.core.kernels.compiling import kernel
from metaport.core.kernels.streams import random_below, random_unit
from metaport.core.loop.batch import Batch
from metaport.core.loop.block import Block


def random_portfolios(block: Block, per_run: int) -> Batch:
    """Candidates of k random assets with weights uniform on [0, 1), `per_run` for each run.

    Under "at most k", the number of assets is drawn too.
    """
    constraints = block.problem.constraints
    batch = Batch.empty(len(block), per_run, constraints.most)
    taken = np.zeros(constraints.n_assets, dtype=np.int64)
    _draw(*batch, constraints.fewest, taken, block.streams)
    return batch


@kernel
def _draw(
    runs: Indices, counts: Counts, assets: Indices, weights: Floats,
    fewest: int, taken: Counts, streams: Streams,
) -> None:  # fmt: skip
    for row in range(len(runs)):
        run = runs[row]
        counts[row] = fewest + random_below(streams, run, assets.shape[1] - fewest + 1)
        for place in range(counts[row]):  # Floyd's sampling: one draw an asset, whatever k is.
            last = len(taken) - counts[row] + place
            asset = random_below(streams, run, last + 1)
            asset = last if taken[asset] == row + 1 else asset
            taken[asset] = row + 1
            assets[row, place], weights[row, place] = asset, random_unit(streams, run)
