"""The problem as a mixed-integer programme for SCIP."""

import math
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import Model, quicksum

from metaport import Goal, Problem, unconstrained_frontier
from metaport.tuned import Flags, Floats
from metaport_scip.holdings import Holdings

# SCIP's tolerances are absolute, so the objective is scaled to about this size.
_OBJECTIVE_SIZE = 1e4


class Verdict(NamedTuple):
    """A lower bound on the objective, whether the search ended, and SCIP's best set of assets."""

    bound: float
    finished: bool
    scale: float
    selected: Flags | None


class Formulation:
    """Writes variance as a sum of squares, C = D + LLᵀ, with one variable for each square.

    Separate squares need far fewer cuts than one quadratic, and the diagonal part D lets SCIP
    tighten those of single assets with their on/off variables.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        covariance = np.asarray(problem.covariance)
        volatility = np.sqrt(covariance.diagonal())
        units = np.where(volatility > 0, volatility, 1.0)
        values, vectors = np.linalg.eigh(covariance / units / units[:, None])
        shift = max(values[0], 0.0)
        kept = values - shift > 1e-12 * values[-1]
        loadings = units[:, None] * vectors[:, kept] * np.sqrt(values[kept] - shift)
        diagonal = np.diag(math.sqrt(shift) * volatility)[:, volatility * shift > 0]
        self._factors: Floats = np.hstack([diagonal, loadings]).T
        self._least_variance = float(unconstrained_frontier(problem.market, 2).variance[0])

    def solve(self, goal: Goal, start: Floats, seconds: float) -> Verdict:
        """Search from the feasible portfolio `start`."""
        problem, mean = self._problem, self._problem.market.mean
        variance, gain = max(float(problem.risk(start)), 0.0), float(problem.expected_return(start))
        is_sharpe, is_limited = goal.kind == "max_sharpe", goal.kind == "max_volatility"
        weight = goal.value if goal.kind == "risk_weight" else 0.0 if is_limited else 1.0
        scale = weight * variance + (1 - weight) * abs(gain)
        scale = max(scale, 1e-6 * weight * problem.risk_scale) or 1.0
        stretch = _OBJECTIVE_SIZE / scale

        model = Model()
        model.hideOutput()
        model.setParams({"limits/time": seconds, "limits/gap": 1e-7, "numerics/feastol": 1e-7})
        values: list[tuple[Any, float]] = []  # Each variable's value in the starting portfolio.
        held = Holdings(model, values, problem, start)
        if is_sharpe:
            held.fix_excess_return(goal.value, self._least_variance)
        else:
            held.fix_capital()
        if goal.kind == "target_return":
            model.addCons(1e3 * held.reward >= 1e3 * goal.value / held.unit)
        if is_limited:
            allowed = max(goal.value**2, 1e-9 * problem.risk_scale)
            root = math.sqrt(_OBJECTIVE_SIZE / allowed)
            squares = self._add_squares(model, values, held.amounts, start, root)
            model.addCons(squares <= (root * goal.value) ** 2)
        risk = self._add_squares(model, values, held.amounts, start, math.sqrt(weight * stretch))
        model.setObjective(risk - (1 - weight) * stretch * held.unit * held.reward)
        solution = model.createSol()
        for variable, value in values:
            solution[variable] = value
        model.addSol(solution)
        model.optimize()
        if model.getStatus() == "userinterrupt":
            raise KeyboardInterrupt

        bound = model.getDualbound() / stretch if model.getStatus() != "infeasible" else -math.inf
        if is_sharpe:  # The programme gave the least variance at the start's excess return.
            excess, tiny = gain - goal.value, 1e-14 * problem.risk_scale
            loosest = (mean.max() - goal.value) / math.sqrt(max(self._least_variance, tiny))
            bound = -min(excess / math.sqrt(bound) if bound > tiny else math.inf, loosest)
            scale = excess / math.sqrt(max(variance, tiny))
        else:
            bound = max(bound, weight * self._least_variance - (1 - weight) * mean.max())
        found = model.getNSols() > 0
        selected = (
            np.array([model.getVal(switch) > 0.5 for switch in held.switches]) if found else None
        )
        return Verdict(bound, model.getStatus() in ("optimal", "gaplimit"), scale, selected)

    def _add_squares(
        self, model: Any, values: list[tuple[Any, float]], amounts: list[Any], start: Floats,
        stretch: float,
    ) -> Any:  # fmt: skip
        """Returns an expression that is at least the variance, times `stretch` squared."""
        squares = []
        for factor in stretch * self._factors if stretch else ():
            exposure, square = model.addVar(lb=None), model.addVar()
            model.addCons(
                quicksum(factor[i] * amounts[i] for i in np.flatnonzero(factor)) == exposure
            )
            model.addCons(exposure * exposure <= square)
            values += [(exposure, factor @ start), (square, (factor @ start) ** 2)]
            squares.append(square)
        return quicksum(squares)
