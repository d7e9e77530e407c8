"""Steps on the weights of a set of assets that is already feasible."""

from metaport.core.constraints.feasibility import TOLERANCE
from metaport.core.kernels.arrays import Floats, Indices
from metaport.core.kernels.compiling import inline
from metaport.core.kernels.lanes import WIDTH, add_product, load, spread, sum_of
from metaport.repairs.rules import CAP, FLOOR

_MANY = 32


@inline
def total_of(count: int, weights: Floats) -> float:
    """The sum in lanes, since one chain of additions would wait on itself."""
    first = second = third = fourth = 0.0
    whole = count - count % 4
    if count >= _MANY:
        sums, whole = spread(0.0), count - count % WIDTH
        for start in range(0, whole, WIDTH):
            sums = add_product(sums, load(weights, start), spread(1.0))
        first = sum_of(sums)
    for place in range(0, whole if count < _MANY else 0, 4):
        first, second = first + weights[place], second + weights[place + 1]
        third, fourth = third + weights[place + 2], fourth + weights[place + 3]
    for place in range(whole, count):
        first += weights[place]
    return (first + second) + (third + fourth)


@inline
def is_within(floor: float, cap: float, count: int, weights: Floats) -> bool:
    """For common bounds. Looking up no asset lets the loop vectorise."""
    outside = 0
    for place in range(count):
        outside += (weights[place] < floor) | (weights[place] > cap)
    return outside == 0


@inline
def is_whole(total: float) -> bool:
    """Strict enough that weights left unchanged still meet the promised tolerance."""
    return abs(total - 1.0) <= 0.5 * TOLERANCE


@inline
def is_feasible(limits: Floats, count: int, assets: Indices, weights: Floats) -> bool:
    for place in range(count):
        if not limits[FLOOR, assets[place]] <= weights[place] <= limits[CAP, assets[place]]:
            return False
    return is_whole(total_of(count, weights))
