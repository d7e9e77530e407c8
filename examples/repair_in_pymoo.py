"""The repair as a pymoo `Repair`, in a problem of your own: track an index with five assets."""

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.optimize import minimize

import metaport

returns = np.random.default_rng(1).normal(0.001, 0.02, size=(200, 30))
index = returns.mean(axis=1)
repair = metaport.Repairer(30, k=5, floor=0.05, cap=0.4)  # Checks its rules once.


class TrackingError(Problem):
    def __init__(self) -> None:
        super().__init__(n_var=30, n_obj=1, xl=0.0, xu=1.0)

    def _evaluate(self, weights: np.ndarray, out: dict, **_: object) -> None:
        out["F"] = (weights @ returns.T - index).std(axis=1)


class FiveAssets(Repair):
    def _do(self, problem: Problem, genes: np.ndarray, **_: object) -> np.ndarray:
        return repair(genes)


result = minimize(TrackingError(), GA(pop_size=50, repair=FiveAssets()), ("n_gen", 30), seed=1)
weights = result.X
print("Assets", np.flatnonzero(weights), "with a tracking error of", result.F[0])
