"""Intervals for differences in Sharpe ratio, by a studentised circular block bootstrap.

Whole blocks of periods are drawn, for all series alike, which keeps their correlation with each
other and with their own past. The intervals share one critical value, so they hold all together.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from metaport.core.kernels.arrays import Counts, Floats

CONFIDENCE = 0.95
FEWEST_PERIODS = 24
_DRAWS, _AT_ONCE = 2000, 100
_ALIKE = 1e-6  # Series that part by less than this differ by a solver's tolerance.


class Difference(NamedTuple):
    """The first series' ratio less the second's. The ends are None for too short a history."""

    first: int
    second: int
    estimate: float
    low: float | None
    high: float | None


def block_length(periods: int) -> int:
    return round(math.cbrt(periods))


def sharpe_differences(excess: Floats, seed: int) -> list[Difference]:
    """For each pair of columns of excess returns. Each must vary."""
    (periods, n_series), length = excess.shape, block_length(len(excess))
    pairs = list(combinations(range(n_series), 2))
    if not pairs:
        return []
    first, second = np.transpose(pairs)
    ratios = excess.mean(axis=0) / excess.std(axis=0, ddof=1)
    estimates = (ratios[first] - ratios[second]).tolist()
    if periods < FEWEST_PERIODS:
        return [
            Difference(*pair, each, None, None) for pair, each in zip(pairs, estimates, strict=True)
        ]

    wrapped = np.stack([excess, excess**2])[:, np.arange(periods + length - 1) % periods]
    blocks = np.lib.stride_tricks.sliding_window_view(wrapped, length, axis=1).mean(axis=-1)
    n_blocks, rng, extremes = round(periods / length), np.random.default_rng(seed), []
    centre, spread = _differences(blocks[:, None], first, second)
    for _ in range(_DRAWS // _AT_ONCE):
        drawn = blocks[:, rng.integers(periods, size=(_AT_ONCE, n_blocks))]
        found, own_spread = _differences(drawn, first, second)
        # Series that differ in only a few periods look the same in a draw that misses those. And
        # a draw in which one never moves has no ratio. Neither may widen every interval.
        scale = np.maximum(own_spread, np.maximum(spread / 2, _ALIKE))
        strays = np.nan_to_num(np.abs(found - centre) / scale, posinf=0.0)
        extremes.append((strays * (spread > _ALIKE)).max(axis=1))
    critical = np.quantile(extremes, CONFIDENCE)
    margins = np.where(spread[0] > _ALIKE, critical * spread[0], np.abs(estimates) + 1e-9).tolist()
    return [
        Difference(*pair, estimate, estimate - margin, estimate + margin)
        for pair, estimate, margin in zip(pairs, estimates, margins, strict=True)
    ]


def _differences(blocks: Floats, first: Counts, second: Counts) -> tuple[Floats, Floats]:
    """Each draw's differences, and how much a block sways them, by the delta method.

    `blocks` has the means and then the mean squares, by draw, block and series.
    """
    mean, square = blocks.mean(axis=2, keepdims=True)
    with np.errstate(all="ignore"):
        deviation = np.sqrt(square - mean**2)
        sway = (square * (blocks[0] - mean) - mean / 2 * (blocks[1] - square)) / deviation**3
        ratios = (mean / deviation)[:, 0]
        spreads = [
            (sway[..., a] - sway[..., b]).std(axis=1) for a, b in zip(first, second, strict=True)
        ]
        return ratios[:, first] - ratios[:, second], np.transpose(spreads)
