"""Runs optimizers natively and through pymoo's `minimize`, and says whether the two agree."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import metaport
from metaport import InputError, Problem
from metaport.metrics import front_indicators
from metaport.tuned import Floats, require_whole
from metaport_pymoo.algorithm import MetaportAlgorithm
from metaport_pymoo.problem import PortfolioProblem

_SCORE_TOLERANCE = 1e-9
# Both sides start from one seed, but a tie broken by rounding can part them. So they may differ
# by twice the range over this many other seeds.
_OTHER_SEEDS = 20
_MEASURES = ("mean_objective", "hypervolume", "igd_plus")
_MOST_POINTS = 100_000  # As for a frontier.


class IndependentProblem(PortfolioProblem):
    """Equation 4 and the costs, from raw arrays. It shares no code with any evaluator."""

    def measure(self, weights: Floats) -> tuple[Floats, Floats]:
        problem = self.portfolio_problem
        covariance = np.asarray(problem.covariance)
        variance = np.array([np.sum(np.outer(row, row) * covariance) for row in weights])
        gain = np.sum(weights * problem.market.mean, axis=1)
        if trading := problem.constraints.trading:
            gain -= trading.cost * np.abs(weights - trading.holdings).sum(axis=1) / trading.horizon
        return variance, gain


def crosscheck(
    problem: Problem, optimizers: Sequence[str], points: int, budget: int | None, seed: int,
    evaluator: str | None, progress: Callable[[int, int], None],
) -> dict[str, Any]:  # fmt: skip
    """The result, ready for JSON."""
    if problem.covariance is None:
        raise InputError("crosscheck has an independent objective only for variance and tracking.")
    budget = require_whole("The budget", 100 * problem.n_assets if budget is None else budget, 1)
    risk_weights = np.linspace(0, 1, require_whole("The number of points", points, 2, _MOST_POINTS))
    for optimizer in optimizers:  # Bad names and broken plugins show before the long part.
        metaport.solve(problem, risk_weight=1, optimizer=optimizer, budget=1, evaluator=evaluator)
    check = _Crosscheck(
        problem, risk_weights, budget, require_whole("The seed", seed, 0), evaluator
    )
    for done, optimizer in enumerate(optimizers):
        progress(done, len(optimizers) + 1)
        check.run_both_ways(optimizer)
    check.run_nsga2()
    progress(len(optimizers) + 1, len(optimizers) + 1)
    frontiers = check.compare()
    return {
        "market": problem.market.name,
        "points": points,
        "budget": budget,
        "agree": not check.disagreements,
        "disagreements": check.disagreements,
        "frontiers": frontiers,
    }


class _Crosscheck:
    """A frontier here is an array of two rows: variances and returns."""

    def __init__(
        self, problem: Problem, risk_weights: Floats, budget: int, seed: int, evaluator: str | None
    ) -> None:
        self.problem, self.risk_weights, self.budget, self.seed = (
            problem,
            risk_weights,
            budget,
            seed,
        )
        self.evaluator = evaluator
        self.independent = IndependentProblem(problem)
        self.frontiers: dict[tuple[str, str], Floats] = {}
        self.other_seeds: dict[str, list[Floats]] = {}
        self.disagreements: list[str] = []

    def run_both_ways(self, optimizer: str) -> None:
        settings: Any = {"optimizer": optimizer, "budget": self.budget, "evaluator": self.evaluator}
        native, driven = [], []
        for point, weight in enumerate(self.risk_weights):
            result = minimize(
                IndependentProblem(self.problem, weight), MetaportAlgorithm(optimizer),
                ("n_eval", self.budget), seed=self._pymoo_seed(point),
            )  # fmt: skip
            driven.append(result.opt.get("weights")[0])
            seed = result.algorithm.search_seed
            native.append(metaport.solve(self.problem, risk_weight=weight, seed=seed, **settings))
        claimed, true = self._claimed(native), self._rescored(native)
        error = (np.abs(claimed - true).max(axis=1) / (np.abs(true).max(axis=1) + 1e-300)).max()
        if error > _SCORE_TOLERANCE:
            self.disagreements.append(
                f"Disagreement: the evaluator's scores for {optimizer} differ from the independent "
                f"objective's by {error:.2g} of their size."
            )
        self.frontiers[optimizer, "metaport"] = true
        self.frontiers[optimizer, "pymoo"] = np.array(self.independent.measure(np.array(driven)))
        self.other_seeds[optimizer] = [
            self._rescored(metaport.frontier(self.problem, points=len(native), seed=s, **settings))
            for s in range(_OTHER_SEEDS)
        ]

    def run_nsga2(self) -> None:
        total = self.budget * len(self.risk_weights)
        size = max(2, min(100, total))
        result = minimize(
            self.independent,
            NSGA2(pop_size=size),
            ("n_gen", total // size),
            seed=self._pymoo_seed(0),
        )
        self.frontiers["NSGA-II", "pymoo"] = np.array(result.opt.get("risk", "expected_return"))

    def compare(self) -> list[dict[str, Any]]:
        """Measure each frontier against all of them together, and note real differences."""
        pooled = np.hstack(list(self.frontiers.values()))
        measured = {key: self._measure(front, pooled) for key, front in self.frontiers.items()}
        for optimizer, others in self.other_seeds.items():
            ours, theirs = measured[optimizer, "metaport"], measured[optimizer, "pymoo"]
            spread = np.ptp([ours, *(self._measure(front, pooled) for front in others)], axis=0)
            allowed = 2 * spread + 1e-6 * np.array([np.abs(pooled).max(), 1, 1])
            self.disagreements += [
                f"Disagreement: {name} of {optimizer} is {own:.6g} here and {other:.6g} through "
                f"pymoo, where seeds explain {limit:.2g}."
                for name, own, other, limit in zip(_MEASURES, ours, theirs, allowed, strict=True)
                if abs(own - other) > limit
            ]
        return [
            {
                "optimizer": optimizer,
                "driver": driver,
                **dict(zip(_MEASURES, measured[optimizer, driver], strict=True)),
                "variance": front[0].tolist(),
                "expected_return": front[1].tolist(),
            }
            for (optimizer, driver), front in self.frontiers.items()
        ]

    def _measure(self, front: Floats, pooled: Floats) -> tuple[float, float, float]:
        objectives = np.outer(self.risk_weights, front[0]) - np.outer(
            1 - self.risk_weights, front[1]
        )
        return float(objectives.min(axis=1).mean()), *front_indicators(*front, *pooled)

    def _pymoo_seed(self, point: int) -> int:
        return 1 + (self.seed * len(self.risk_weights) + point) % (2**32 - 1)

    def _claimed(self, portfolios: Any) -> Floats:
        return np.transpose([(each.risk, each.expected_return) for each in portfolios])

    def _rescored(self, portfolios: Any) -> Floats:
        assets = self.problem.market.assets
        weights = [[each.weights.get(asset, 0.0) for asset in assets] for each in portfolios]
        return np.array(self.independent.measure(np.array(weights)))
