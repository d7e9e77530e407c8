"""Checks and mends a covariance matrix that was given directly."""

from collections.abc import Sequence

import numpy as np

from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats

# On the scale of correlations. Wide enough for a matrix that was saved with about nine digits.
_ROUNDING = 1e-6


def checked_covariance(matrix: Floats, assets: Sequence[str], mend: bool) -> tuple[Floats, str]:
    """The matrix made exactly symmetric, and a notice if it was mended."""
    if (unusable := ~np.isfinite(matrix)).any():
        row, column = np.argwhere(unusable)[0].tolist()
        raise InputError(
            f"The covariance of {assets[row]} and {assets[column]} is missing, NaN or infinite. "
            "Give it a value or leave the asset out."
        )
    if (negative := matrix.diagonal() < 0).any():
        raise InputError(
            f"The variance of {assets[int(negative.argmax())]} is negative. Correct it."
        )
    volatility = np.sqrt(matrix.diagonal())
    units = np.where(volatility > 0, volatility, volatility.max() or 1.0)
    correlation = matrix / units / units[:, None]
    if (uneven := np.abs(correlation - correlation.T) > _ROUNDING).any():
        row, column = np.argwhere(uneven)[0]
        raise InputError(
            f"The covariance is not symmetric: {assets[row]} with {assets[column]} is "
            f"{matrix[row, column]:.9g}, but the reverse is {matrix[column, row]:.9g}. "
            "Check that rows and columns are in the same order."
        )
    try:
        np.linalg.cholesky(correlation + _ROUNDING * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(correlation)
        if not mend:
            raise InputError(
                "The covariance is not positive semidefinite: some portfolio would have a negative "
                f"variance (the correlations have an eigenvalue of {values[0]:.3g}). Pass "
                "--mend-covariance (mend_covariance=True in Python) to use a nearby valid matrix."
            ) from None
        loadings = vectors * np.sqrt(np.maximum(values, 0.0))
        loadings *= (volatility / np.maximum(np.linalg.norm(loadings, axis=1), 1e-300))[:, None]
        mended = loadings @ loadings.T
        change = np.abs((mended - matrix) / units / units[:, None]).max()
        notice = (
            "The covariance was mended: variances are unchanged, and correlations moved by at "
            f"most {change:.2g}."
        )
        return (mended + mended.T) / 2, notice
    return (matrix + matrix.T) / 2, ""
