"""A metaport problem as a pymoo problem."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem as PymooProblem

from metaport import Goal, Problem, Repairer
from metaport.tuned import Floats


class PortfolioProblem(PymooProblem):  # type: ignore[misc]
    """One gene an asset, from 0 to 1. Genes stand for the nearest feasible portfolio.

    Each individual also carries `weights`, `risk` and `expected_return`, as in
    `result.opt.get("weights")`. Returns are after any cost of trading.

    Args:
        problem: The metaport problem.
        risk_weight: With λ, the one objective is λ·risk − (1−λ)·return. Without it, the two
            objectives are risk and minus return.
    """

    def __init__(self, problem: Problem, risk_weight: float | None = None) -> None:
        n_obj = 2 if risk_weight is None else 1
        super().__init__(n_var=problem.n_assets, n_obj=n_obj, xl=0.0, xu=1.0)
        self.portfolio_problem = problem
        self.risk_weight = None if risk_weight is None else Goal("risk_weight", risk_weight).value
        rules = problem.constraints.as_json(problem.market.assets)
        cost, _ = rules.pop("cost", 0.0), rules.pop("horizon", None)
        self._repair = Repairer(problem.market.assets, **rules)
        # A problem with an `expected_return` of its own may know nothing of costs.
        self._before_costs = problem.with_constraints(cost=0.0) if cost else problem

    def measure(self, weights: Floats) -> tuple[Floats, Floats]:
        """The risk and the expected return of each row."""
        problem, gross = self.portfolio_problem, self._before_costs.expected_return(weights)
        return problem.risk(weights), gross - problem.constraints.cost_of(weights)

    def _evaluate(self, genes: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        # Decoded here, since some of pymoo's algorithms skip or ignore their `repair=`.
        rules, weights = self.portfolio_problem.constraints, np.array(genes, dtype=float)
        if rules.violation(weights):
            weights = self._repair(weights)
        risk, gain = self.measure(weights)
        out.update(weights=weights, risk=risk, expected_return=gain)
        if self.risk_weight is None:
            out["F"] = np.column_stack([risk, -gain])
        else:
            out["F"] = (self.risk_weight * risk - (1 - self.risk_weight) * gain)[:, None]
