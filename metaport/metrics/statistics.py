"""Intervals and tests. A sample here is one number for each independent trial."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metaport.core.kernels.arrays import Floats

LEVEL = 0.05
_MOST_PERMUTATIONS = 13_000  # All the ways to split 16 trials in two.


def confidence_interval(sample: ArrayLike) -> tuple[float, float]:
    """Student's 95% interval for the mean; NaN for a single trial."""
    from scipy import stats

    values = np.asarray(sample, dtype=float)
    if len(values) < 2:
        return math.nan, math.nan
    half = stats.t.ppf(1 - LEVEL / 2, len(values) - 1) * values.std(ddof=1) / math.sqrt(len(values))
    return float(values.mean() - half), float(values.mean() + half)


def rank_test(first: ArrayLike, second: ArrayLike) -> tuple[float, float]:
    """The two-sided Mann-Whitney p-value, and Vargha and Delaney's A.

    A is the chance that a trial of `first` is lower than one of `second`, a tie counting half.
    """
    from scipy import stats

    ours, theirs = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    pooled = np.concatenate([ours, theirs])
    if np.ptp(pooled) == 0:
        return 1.0, 0.5
    has_ties = len(np.unique(pooled)) < len(pooled)
    if not has_ties and len(pooled) <= 100:
        method = "exact"
    elif (
        min(len(ours), len(theirs)) > 1 and math.comb(len(pooled), len(ours)) <= _MOST_PERMUTATIONS
    ):
        method = stats.PermutationMethod(n_resamples=_MOST_PERMUTATIONS)  # Exact despite the ties.
    else:
        method = "asymptotic"
    result = stats.mannwhitneyu(ours, theirs, method=method)
    return float(result.pvalue), float(1 - result.statistic / (len(ours) * len(theirs)))


def holm(p_values: ArrayLike) -> Floats:
    """Holm's adjusted p-values, in the order given."""
    raw = np.asarray(p_values, dtype=float)
    order = np.argsort(raw)
    adjusted = np.empty_like(raw)
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1)).clip(max=1)
    return adjusted


def trials_needed(n_tests: int) -> int:
    """The fewest trials with which even a clean sweep would survive Holm's correction."""
    trials = 2
    while 2 / math.comb(2 * trials, trials) * n_tests > LEVEL:
        trials += 1
    return trials


class Friedman(NamedTuple):
    """Mean ranks (1 is best), the p-value, and Nemenyi's critical difference of ranks."""

    mean_ranks: Floats
    p_value: float
    critical_difference: float


def friedman(scores: ArrayLike) -> Friedman:
    """`scores` has a row for each market and at least three columns, one an optimizer."""
    from scipy import stats

    table = np.asarray(scores, dtype=float)
    n_markets, n_optimizers = table.shape
    all_tied = not np.ptp(table, axis=1).any()
    p_value = 1.0 if all_tied else float(stats.friedmanchisquare(*table.T).pvalue)
    quantile = stats.studentized_range.ppf(1 - LEVEL, n_optimizers, np.inf) / math.sqrt(2)
    difference = quantile * math.sqrt(n_optimizers * (n_optimizers + 1) / (6 * n_markets))
    return Friedman(stats.rankdata(table, axis=1).mean(axis=0), p_value, float(difference))
