"""A small dense linear system, solved in place. Kernels cannot call LAPACK without allocating."""

import numpy as np

from metaport.tuned import Floats, kernel


@kernel
def solve_in_place(system: Floats, size: int, solution: Floats) -> None:
    """Gaussian elimination with partial pivoting. Column `size` of `system` is the right side."""
    width = np.uint64(size + 1)
    for column in range(size):
        pivot = column
        for row in range(column + 1, size):
            if abs(system[row, column]) > abs(system[pivot, column]):
                pivot = row
        top = system[column]
        if pivot != column:
            for place in range(np.uint64(column), width):
                top[place], system[pivot, place] = system[pivot, place], top[place]
        inverse = top[column] = 1.0 / (top[column] or 1e-30)
        for row in range(column + 1, size):
            below = system[row]
            factor = below[column] * inverse
            for place in range(np.uint64(column + 1), width):
                below[place] -= factor * top[place]
    for row in range(size - 1, -1, -1):
        value = system[row, size]
        for place in range(np.uint64(row + 1), np.uint64(size)):
            value -= system[row, place] * solution[place]
        solution[row] = value * system[row, row]
