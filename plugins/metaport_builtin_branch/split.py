"""Splits a covariance into M + D, with D diagonal. The larger D is, the higher the bounds are."""

from typing import NamedTuple

import numpy as np

from metaport.tuned import Floats

_EPSILON = 2.0**-52
# Weights sum to 1, so adding a constant to every covariance changes no ranking. It allows a larger
# D, and this multiple of the typical variance gives nearly all that any could.
_SHIFT = 3.0
_RIDGE = 1e-10  # Lets a singular matrix be inverted.
_KRYLOV_SIZE = 40
_STRIDE, _LAST_STRIDE = 0.85, 0.99999  # How far a round goes towards a singular M.


class Split(NamedTuple):
    """C − diag(`diagonal`) + `shift`·11ᵀ is positive semidefinite."""

    diagonal: Floats
    shift: float


def typical_variance(covariance: Floats) -> float:
    """The median, since one bad price can make the largest a million times the others."""
    variances = covariance.diagonal()
    risky = variances[variances > 1e-20 * variances.max()]
    return float(np.median(risky)) if len(risky) else 1.0


def certified(covariance: Floats, diagonal: Floats, shift: float) -> Split:
    """Lower any `diagonal` until a Cholesky factorisation proves it sound, rounding included.

    A factorisation that succeeds is exact for a matrix whose entries differ from those of A by at
    most (n + 1)·ε·√(Aᵢᵢ·Aⱼⱼ). For a singular covariance the result is a little below 0.
    """
    sizes = np.abs(covariance.diagonal()) + np.abs(diagonal) + shift
    sizes = np.maximum(sizes, 1e-9 * typical_variance(covariance))
    margin = len(sizes) * _EPSILON
    while not _is_definite(covariance + shift - np.diag(diagonal - margin * sizes)):
        margin *= 10
        if margin > 1e30:
            raise ValueError("the covariance is not finite")
    rounding = len(sizes) * (len(sizes) + 4) * _EPSILON * (1 + margin)
    return Split(diagonal - (margin + rounding) * sizes, shift)


def work_of_a_round(n_assets: int) -> float:
    return n_assets**2 * (60 + 0.1 * n_assets)


def split_covariance(covariance: Floats, rounds: int) -> Split:
    """Grow D in `rounds` steps. Each gives an asset a share of what the others cannot explain.

    Assets that compete with few others for that get the most. The D with the largest sum would
    leave many assets with none, and makes larger trees.
    """
    shift, diagonal = _SHIFT * typical_variance(covariance), np.zeros(len(covariance))
    ridge = _RIDGE * (covariance.diagonal() + shift)
    for rounds_left in reversed(range(rounds)):
        rest = covariance + shift + np.diag(ridge - diagonal)
        if not _is_definite(rest):
            break
        inverse = np.linalg.inv(rest)
        unexplained = 1 / inverse.diagonal()
        if (unexplained < 1e3 * ridge).all():
            break
        partial_correlations = inverse * np.outer(unexplained, unexplained) ** 0.5
        roots = 1 / (partial_correlations**2).sum(axis=1)
        strain = _largest_eigenvalue(partial_correlations * np.outer(roots, roots))
        diagonal += (_STRIDE if rounds_left else _LAST_STRIDE) * unexplained * roots**2 / strain
    diagonal = np.maximum(diagonal - 2 * ridge, 0.0)
    return certified(covariance, diagonal, shift if diagonal.any() else 0.0)


def _largest_eigenvalue(matrix: Floats) -> float:
    """A close estimate from below, from the matrix's effect on a small Krylov space."""
    vectors = [np.random.default_rng(0).normal(size=len(matrix))]
    for _ in range(min(len(matrix), _KRYLOV_SIZE) - 1):
        vectors.append(matrix @ vectors[-1] / np.linalg.norm(vectors[-1]))
    basis = np.linalg.qr(np.transpose(vectors))[0]
    return float(np.linalg.eigvalsh(basis.T @ matrix @ basis)[-1])


def _is_definite(matrix: Floats) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True
