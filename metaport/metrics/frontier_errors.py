"""Distances from portfolios to the unconstrained frontier."""

import numpy as np
from numpy.typing import ArrayLike

from metaport.core.kernels.arrays import Floats


def _by_rising_return(frontier: tuple[ArrayLike, ArrayLike]) -> tuple[Floats, Floats]:
    variance, gain = (np.asarray(values, dtype=float) for values in frontier)
    order = np.argsort(gain, kind="stable")
    return variance[order], gain[order]


def _relative_error(actual: Floats, at: Floats, known_at: Floats, known: Floats) -> Floats:
    """Percent from `actual` to the curve at `at`; NaN where the curve does not reach."""
    slack = 1e-12 * np.abs(known_at).max()  # An end of the frontier, but for rounding, is on it.
    expected = np.interp(at, known_at, known)
    defined = (at >= known_at[0] - slack) & (at <= known_at[-1] + slack) & (expected != 0)
    return np.where(
        defined, 100 * np.abs((actual - expected) / np.where(defined, expected, 1)), np.nan
    )


def percentage_errors(
    variance: ArrayLike, expected_return: ArrayLike, frontier: tuple[ArrayLike, ArrayLike]
) -> Floats:
    """The percentage error of each portfolio, by section IV-C of the PBIL-CCPS paper.

    It is the smaller of the error in volatility at equal return and the error in return at equal
    volatility, or NaN where the frontier reaches neither. MeanPE and MedianPE leave those out.

    Args:
        variance: One a portfolio.
        expected_return: One a portfolio.
        frontier: The variances and the returns of points on the unconstrained frontier.
    """
    known_variance, known_gain = _by_rising_return(frontier)
    volatility, known_volatility = np.sqrt(np.maximum(variance, 0.0)), np.sqrt(known_variance)
    gain = np.asarray(expected_return, dtype=float)
    errors: Floats = np.fmin(
        _relative_error(volatility, gain, known_gain, known_volatility),
        _relative_error(gain, volatility, np.maximum.accumulate(known_volatility), known_gain),
    )
    return errors


def mean_and_median(errors: Floats) -> tuple[float, float]:
    """MeanPE and MedianPE: over the errors that are defined."""
    defined = errors[~np.isnan(errors)]
    return (float(defined.mean()), float(np.median(defined))) if len(defined) else (np.nan, np.nan)


def cura_errors(
    variance: ArrayLike, expected_return: ArrayLike, frontier: tuple[ArrayLike, ArrayLike]
) -> tuple[float, float, float]:
    """Cura's mean distance, variance error (%) and return error (%) to the nearest point."""
    known_variance, known_gain = _by_rising_return(frontier)
    own = np.array([variance, expected_return], dtype=float)
    distances = np.hypot(own[0][:, None] - known_variance, own[1][:, None] - known_gain)
    nearest = np.array([known_variance, known_gain])[:, distances.argmin(axis=1)]
    errors = 100 * np.abs(nearest - own) / np.where(own != 0, np.abs(own), np.nan)
    mean_distance = float(distances.min(axis=1).mean())
    return mean_distance, mean_and_median(errors[0])[0], mean_and_median(errors[1])[0]
