"""The best weights for a fixed set of assets: a convex QP, by a primal active-set method.

Minimises risk_weight·wᵀCw − return_weight·μᵀw with Σw = 1 and floor ≤ w ≤ cap. C may be singular.
"""

import math
from typing import NamedTuple

import numpy as np

from metaport.core.kernels.arrays import Floats, Indices
from metaport.core.kernels.compiling import inline, kernel

# Relative to the size of the gradient's terms, so the unit of the returns does not matter.
_STATIONARY = 1e-13
_FLAT = 1e-13


class QuadraticModel(NamedTuple):
    """The data of every asset in the market."""

    covariance: Floats
    mean: Floats
    floor: Floats
    cap: Floats


class QuadraticWork(NamedTuple):
    """Scratch space for sets of up to a given size."""

    gradient: Floats
    step: Floats
    free: Indices
    factor: Floats

    @classmethod
    def empty(cls, size: int) -> "QuadraticWork":
        return cls(
            np.empty(size), np.empty(size), np.empty(size, np.uint32), np.empty((size, size))
        )


@kernel
def minimise_quadratic(
    model: QuadraticModel, work: QuadraticWork, risk_weight: float, return_weight: float,
    count: int, assets: Indices, weights: Floats,
) -> None:  # fmt: skip
    """Move the first `count` `weights`, which must be feasible, to the optimum for `assets`."""
    curvature = 2.0 * risk_weight
    scale = _start_gradient(model, work, curvature, return_weight, count, assets, weights)
    n_free = 0
    for place in range(count):
        if model.floor[assets[place]] < weights[place] < model.cap[assets[place]]:
            work.free[n_free] = place
            n_free += 1
    for _ in range(100 + 20 * count):  # The cap matters only if degenerate steps were to cycle.
        if _is_stationary(work, n_free, _STATIONARY * scale):
            entering = _most_attractive(model, work, n_free, count, assets, weights, scale)
            if entering < 0:
                return
            work.free[n_free] = entering
            n_free += 1
            if n_free == 1:
                continue
        _newton_step(model, work, curvature, n_free, assets, scale)
        n_free = _advance(model, work, curvature, n_free, count, assets, weights)


@inline
def _start_gradient(
    model: QuadraticModel, work: QuadraticWork, curvature: float, return_weight: float,
    count: int, assets: Indices, weights: Floats,
) -> float:  # fmt: skip
    """Fill in the gradient, and return the size of its terms."""
    scale = 1e-300
    for place in range(count):
        asset = assets[place]
        work.gradient[place] = -return_weight * model.mean[asset]
        scale = max(scale, abs(work.gradient[place]), curvature * model.covariance[asset, asset])
    for place in range(count):
        if weights[place] != 0.0:
            _shift_gradient(model, work, count, assets, assets[place], curvature * weights[place])
    return scale


@inline
def _shift_gradient(
    model: QuadraticModel, work: QuadraticWork, count: int, assets: Indices, moved: int, by: float
) -> None:
    for place in range(count):
        work.gradient[place] += by * model.covariance[moved, assets[place]]


@inline
def _is_stationary(work: QuadraticWork, n_free: int, tolerance: float) -> bool:
    """Whether the free assets have equal gradients, so that no trade among them helps."""
    for other in range(1, n_free):
        if abs(work.gradient[work.free[other]] - work.gradient[work.free[0]]) > tolerance:
            return False
    return True


@inline
def _most_attractive(
    model: QuadraticModel, work: QuadraticWork, n_free: int, count: int, assets: Indices,
    weights: Floats, scale: float,
) -> int:  # fmt: skip
    """The place that gains most by leaving its bound, or −1 at the optimum."""
    riser = faller = -1
    lowest, highest = math.inf, -math.inf
    for place in range(count):
        if weights[place] < model.cap[assets[place]] and work.gradient[place] < lowest:
            riser, lowest = place, work.gradient[place]
        if weights[place] > model.floor[assets[place]] and work.gradient[place] > highest:
            faller, highest = place, work.gradient[place]
    # Wider than the spread among free assets, so that the place chosen is never a free one.
    if highest - lowest <= 4.0 * _STATIONARY * scale:
        return -1
    if n_free == 0:
        return riser
    level = work.gradient[work.free[0]]
    return riser if level - lowest >= highest - level else faller


@inline
def _newton_step(
    model: QuadraticModel, work: QuadraticWork, curvature: float, n_free: int, assets: Indices,
    scale: float,
) -> None:  # fmt: skip
    """The step to the minimum over the free assets. The first pays for the others' moves."""
    covariance, factor, step, free = model.covariance, work.factor, work.step, work.free
    payer = assets[free[0]]
    for row in range(1, n_free):  # Cholesky factor and forward substitution, a row at a time.
        asset = assets[free[row]]
        shift = covariance[payer, payer] - covariance[asset, payer]
        step[row] = work.gradient[free[0]] - work.gradient[free[row]]
        for column in range(1, row + 1):
            other = assets[free[column]]
            entry = curvature * (covariance[asset, other] - covariance[payer, other] + shift)
            for earlier in range(1, column):
                entry -= factor[row, earlier] * factor[column, earlier]
            if column < row:
                factor[row, column] = entry * factor[column, column]
                step[row] -= factor[row, column] * step[column]
            else:
                # The diagonal is kept inverted. Along a flat direction the tiny pivot makes the
                # step so long that a bound stops it, which is right for a singular covariance.
                factor[row, row] = 1.0 / math.sqrt(max(entry, _FLAT * scale))
        step[row] *= factor[row, row]
    step[0] = 0.0
    for row in range(n_free - 1, 0, -1):
        step[row] *= factor[row, row]
        step[0] -= step[row]
        for earlier in range(1, row):
            step[earlier] -= factor[row, earlier] * step[row]


@inline
def _advance(
    model: QuadraticModel, work: QuadraticWork, curvature: float, n_free: int, count: int,
    assets: Indices, weights: Floats,
) -> int:  # fmt: skip
    """Follow the step until it ends or meets a bound. Returns how many assets are still free."""
    length, blocker, blocking_bound = 1.0, -1, 0.0
    for member in range(n_free):
        place, step = work.free[member], work.step[member]
        bound = model.cap[assets[place]] if step > 0.0 else model.floor[assets[place]]
        if abs(bound - weights[place]) < length * abs(step):
            length, blocker, blocking_bound = (bound - weights[place]) / step, member, bound
    for member in range(n_free):
        place = work.free[member]
        asset = assets[place]
        moved = weights[place] + length * work.step[member]
        if member == blocker:
            moved = blocking_bound
        moved = min(max(moved, model.floor[asset]), model.cap[asset])
        _shift_gradient(model, work, count, assets, asset, curvature * (moved - weights[place]))
        weights[place] = moved
    if blocker < 0:
        return n_free
    work.free[blocker] = work.free[n_free - 1]
    return n_free - 1
