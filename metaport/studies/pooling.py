"""The paper's pooled set P: who contributes the portfolios that no other optimizer beats."""

from typing import NamedTuple

import numpy as np

from metaport.core.kernels.arrays import Counts, Floats
from metaport.metrics.archives import nondominated
from metaport.studies.measuring import Trial, archive_of, median_trial, rounded
from metaport.studies.store import Store

_INTERVALS = 5


class Pool(NamedTuple):
    """By optimizer: the size of its median H, and its portfolios in P for each return interval."""

    archive_sizes: dict[str, int]
    edges: Floats
    counts: dict[str, Counts]


def pool_archives(trials: dict[str, list[Trial]], store: Store) -> Pool:
    """Pool each optimizer's H of median MeanPE. A portfolio found by several counts for each."""
    archives = {}
    for label, own in trials.items():
        has_errors = own and all(np.isfinite(trial.figures["mean_pe_h"]) for trial in own)
        if own and (
            found := store.load(median_trial(own, "mean_pe_h" if has_errors else "mean_gap").piece)
        ):
            archives[label] = archive_of(found)
    if not archives:
        return Pool({}, np.zeros(_INTERVALS + 1), {})
    sizes = {label: len(archive) for label, archive in archives.items()}
    pooled = np.concatenate(list(archives.values()))
    owners = np.repeat(np.arange(len(sizes)), list(sizes.values()))
    kept = nondominated(
        rounded(pooled["risk"]), rounded(pooled["expected_return"]), keep_equal=True
    )
    gain, owners = pooled["expected_return"][kept], owners[kept]
    edges = np.linspace(gain.min(), gain.max(), _INTERVALS + 1)
    intervals = np.searchsorted(edges[1:-1], gain, side="right")
    counts = {
        label: np.bincount(intervals[owners == owner], minlength=_INTERVALS)
        for owner, label in enumerate(sizes)
    }
    return Pool(sizes, edges, counts)
