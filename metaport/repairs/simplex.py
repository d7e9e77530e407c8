"""Projection of fixed assets' values onto Σw = 1 with floors and caps."""

import math

from metaport.core.kernels.arrays import Floats, Indices
from metaport.core.kernels.compiling import inline, kernel
from metaport.repairs.rules import CAP, FLOOR
from metaport.repairs.selection import HUGE
from metaport.repairs.weights import is_feasible

_UNDECIDED = -1.0


@inline
def _tame(value: float) -> float:
    return min(max(value, -HUGE), HUGE)


@kernel
def project_onto_set(
    limits: Floats, values: Floats, count: int, assets: Indices, weights: Floats
) -> bool:
    """Fill `weights` with clip(value + shift), summing to 1. Says if the values were feasible.

    Each round shifts the undecided assets evenly. If the clipped sum is then too large, the true
    shift is lower, so those at their floors stay there; likewise for caps (Bitran and Hax, 1981).
    """
    for place in range(count):
        weights[place] = values[assets[place]]
    if is_feasible(limits, count, assets, weights):
        return True
    for place in range(count):
        weights[place] = _UNDECIDED
    while _fix_one_side(limits, values, count, assets, weights):
        pass
    return False


@inline
def _fix_one_side(
    limits: Floats, values: Floats, count: int, assets: Indices, weights: Floats
) -> bool:
    """One round. Returns whether another is needed."""
    spare, undecided, top = 1.0, 0, -math.inf
    for place in range(count):
        if weights[place] == _UNDECIDED:
            undecided += 1
            top = max(top, _tame(values[assets[place]]))
        else:
            spare -= weights[place]
    # Values are measured from the top one, or a huge value would swallow the shift.
    shift = spare
    for place in range(count):
        if weights[place] == _UNDECIDED:
            shift -= _tame(values[assets[place]]) - top
    shift /= max(undecided, 1)
    excess, low, high = -spare, 0, 0
    for place in range(count):
        if weights[place] == _UNDECIDED:
            asset = assets[place]
            shifted = (_tame(values[asset]) - top) + shift
            excess += min(max(shifted, limits[FLOOR, asset]), limits[CAP, asset])
            low += shifted < limits[FLOOR, asset]
            high += shifted > limits[CAP, asset]
    fix_floors = low > 0 and (excess > 0.0 or high == 0)
    for place in range(count):
        if weights[place] == _UNDECIDED:
            asset = assets[place]
            shifted = (_tame(values[asset]) - top) + shift
            if low + high == 0:
                weights[place] = shifted
            elif fix_floors and shifted < limits[FLOOR, asset]:
                weights[place] = limits[FLOOR, asset]
            elif not fix_floors and shifted > limits[CAP, asset]:
                weights[place] = limits[CAP, asset]
    return low + high > 0


@inline
def distance_gain(values: Floats, count: int, assets: Indices, weights: Floats) -> float:
    """How much nearer to `values` these weights are than all zeros, in squared distance."""
    gain = 0.0
    for place in range(count):
        gain += weights[place] * (2.0 * _tame(values[assets[place]]) - weights[place])
    return gain
