"""The problem as a mixed-integer programme for SCIP."""

import math
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import Model, quicksum

from metaport import Goal, Problem, unconstrained_frontier
from metaport.tuned import Flags, Floats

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
        variance, gain = max(float(problem.risk(start)), 0.0), float(mean @ start)
        is_sharpe, weight = (
            goal.kind == "max_sharpe",
            goal.value if goal.kind == "risk_weight" else 1.0,
        )
        scale = weight * variance + (1 - weight) * abs(gain)
        scale = max(scale, 1e-6 * weight * problem.risk_scale) or 1.0
        stretch = _OBJECTIVE_SIZE / scale

        model = Model()
        model.hideOutput()
        model.setParams({"limits/time": seconds, "limits/gap": 1e-7, "numerics/feastol": 1e-7})
        values: list[tuple[Any, float]] = []  # Each variable's value in the starting portfolio.
        amounts, switches = self._add_holdings(model, values, goal, start)
        risk = self._add_squares(model, values, amounts, start, math.sqrt(weight * stretch))
        unit = np.abs(mean).max() or 1.0
        reward = quicksum(m / unit * amount for m, amount in zip(mean, amounts, strict=True))
        if goal.kind == "target_return":
            model.addCons(1e3 * reward >= 1e3 * goal.value / unit)
        model.setObjective(risk - (1 - weight) * stretch * unit * reward)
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
        selected = np.array([model.getVal(switch) > 0.5 for switch in switches]) if found else None
        return Verdict(bound, model.getStatus() in ("optimal", "gaplimit"), scale, selected)

    def _add_holdings(
        self, model: Any, values: list[tuple[Any, float]], goal: Goal, start: Floats
    ) -> tuple[list[Any], list[Any]]:
        """Equations 5 to 8. Returns each asset's amount and its on/off variable."""
        rules = self._problem.constraints
        selected = (start > 0) | rules.held
        fillers = np.flatnonzero(~selected & (rules.floor <= 1e-12))
        selected[fillers[: max(0, rules.fewest - selected.sum())]] = True
        amounts = [model.addVar() for _ in start]
        switches = [model.addVar(vtype="B", lb=float(held)) for held in rules.held]
        values += zip([*amounts, *switches], [*start, *selected.astype(float)], strict=True)
        model.addCons(rules.fewest <= (quicksum(switches) <= rules.most))
        assets = list(zip(amounts, switches, rules.floor, rules.cap, strict=True))
        if goal.kind != "max_sharpe":
            model.addCons(1e3 * quicksum(amounts) == 1e3)
            for amount, switch, floor, cap in assets:
                model.addCons(amount >= floor * switch)
                model.addCons(amount <= cap * switch)
            return amounts, switches

        # For the Sharpe ratio, the excess return is fixed and the capital varies instead.
        excess = self._problem.market.mean - goal.value
        variance = float(self._problem.risk(start))
        bounded = self._least_variance > 1e-6 * variance > 0
        # Variance grows with the square of the capital, so a better portfolio uses no more.
        capital = model.addVar(
            ub=1.01 * math.sqrt(variance / self._least_variance) if bounded else None
        )
        values.append((capital, 1.0))
        model.addCons(1e3 * quicksum(amounts) == 1e3 * capital)
        shares = 1e3 * excess / (excess @ start)
        model.addCons(
            quicksum(s * amount for s, amount in zip(shares, amounts, strict=True)) == 1e3
        )
        for (amount, switch, floor, cap), weight, is_on in zip(
            assets, start, selected, strict=True
        ):
            model.addCons(amount <= cap * capital)
            if bounded:
                most = capital.getUbOriginal()
                model.addCons(amount <= cap * most * switch)
                model.addCons(amount >= floor * (capital - most * (1 - switch)))
            else:
                off = model.addConsIndicator(amount <= 0, switch, activeone=False)
                on = model.addConsIndicator(floor * capital - amount <= 0, switch)
                slacks = map(model.getSlackVarIndicator, (off, on))
                values += zip(slacks, (weight, 0.0 if is_on else floor), strict=True)
        return amounts, switches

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
