"""Steps on the weights of a set of assets that is already feasible."""

from metaport.core.arrays import Floats, Indices
from metaport.core.compiling import inline
from metaport.core.feasibility import TOLERANCE
from metaport.repairs.compiled import CAP, FLOOR


@inline
def total_of(count: int, weights: Floats) -> float:
    """The sum in four lanes, since one chain of additions would wait on itself."""
    first = second = third = fourth = 0.0
    whole = count - count % 4
    for place in range(0, whole, 4):
        first, second = first + weights[place], second + weights[place + 1]
        third, fourth = third + weights[place + 2], fourth + weights[place + 3]
    for place in range(whole, count):
        first += weights[place]
    return (first + second) + (third + fourth)


@inline
def is_within_bounds(limits: Floats, count: int, assets: Indices, weights: Floats) -> bool:
    within = True
    for place in range(count):
        asset = assets[place]
        within &= (weights[place] >= limits[FLOOR, asset]) & (weights[place] <= limits[CAP, asset])
    return within


@inline
def is_feasible(limits: Floats, count: int, assets: Indices, weights: Floats) -> bool:
    """Strict enough that a portfolio left unchanged still meets the promised tolerance."""
    return abs(total_of(count, weights) - 1.0) <= 0.5 * TOLERANCE and is_within_bounds(
        limits, count, assets, weights
    )
