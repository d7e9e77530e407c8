"""The repair inside SciPy's differential evolution: the least drawdown with five assets."""

import numpy as np
from scipy.optimize import differential_evolution

import metaport

returns = np.random.default_rng(1).normal(0.001, 0.02, size=(200, 30))
decode = metaport.Repairer(30, k=5, floor=0.05, cap=0.4)  # Checks its rules once.


def drawdown(genes: np.ndarray) -> np.ndarray:
    wealth = np.cumprod(1 + decode(genes.T) @ returns.T, axis=1)  # SciPy passes one column each.
    return (1 - wealth / np.maximum.accumulate(wealth, axis=1)).max(axis=1)


result = differential_evolution(
    drawdown, [(0, 1)] * 30, vectorized=True, updating="deferred", polish=False, maxiter=30, seed=1
)
weights = decode(result.x)
print("Assets", np.flatnonzero(weights), "with a drawdown of", result.fun)
