"""The constraints and the return, for SCIP. Equations 5 to 8, and any mandate."""

import math
from typing import Any

import numpy as np
from pyscipopt import quicksum

from metaport import Problem
from metaport.tuned import Floats


class Holdings:
    """Adds its variables to `model`, and to `values` each one's value in the portfolio `start`.

    Attributes:
        amounts: Each asset's weight, times the capital.
        switches: Whether it is held.
        reward: The return after costs in multiples of `unit`, once the capital is settled.
    """

    def __init__(
        self, model: Any, values: list[tuple[Any, float]], problem: Problem, start: Floats
    ) -> None:
        self._model, self._values, self._problem, self._start = model, values, problem, start
        rules = self._rules = problem.constraints
        self.unit = float(np.abs(problem.market.mean).max()) or 1.0
        self._selected = rules.selected_by(start)
        self.amounts = [model.addVar() for _ in start]
        self.switches = [model.addVar(vtype="B", lb=float(held)) for held in rules.held]
        values += zip(self.amounts, start, strict=True)
        values += zip(self.switches, self._selected.astype(float), strict=True)
        model.addCons(rules.fewest <= (quicksum(self.switches) <= rules.most))
        self._assets = list(zip(self.amounts, self.switches, rules.floor, rules.cap, strict=True))

    def fix_capital(self) -> None:
        self._model.addCons(1e3 * quicksum(self.amounts) == 1e3)
        for amount, switch, floor, cap in self._assets:
            self._model.addCons(amount >= floor * switch)
            self._model.addCons(amount <= cap * switch)
        self._add_mandate(1.0)

    def fix_excess_return(self, risk_free: float, least_variance: float) -> None:
        """For the Sharpe ratio, the excess return is the start's and the capital varies instead."""
        model, start = self._model, self._start
        variance = float(self._problem.risk(start))
        bounded = least_variance > 1e-6 * variance > 0
        # Variance grows with the square of the capital, so a better portfolio uses no more.
        capital = model.addVar(ub=1.01 * math.sqrt(variance / least_variance) if bounded else None)
        self._values.append((capital, 1.0))
        model.addCons(1e3 * quicksum(self.amounts) == 1e3 * capital)
        self._add_mandate(capital)
        excess = float(self._problem.expected_return(start)) - risk_free
        model.addCons(1e3 / excess * (self.unit * self.reward - risk_free * capital) == 1e3)
        for (amount, switch, floor, cap), weight, is_on in zip(
            self._assets, start, self._selected, strict=True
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
                self._values += zip(slacks, (weight, 0.0 if is_on else floor), strict=True)

    def _add_mandate(self, capital: Any) -> None:
        means = zip(self._problem.market.mean / self.unit, self.amounts, strict=True)
        self.reward = quicksum(mean * amount for mean, amount in means)
        self._add_groups(capital)
        self._add_trading(capital)

    def _add_groups(self, capital: Any) -> None:
        if (groups := self._rules.groups) is None:
            return
        for group, places in enumerate(map(np.flatnonzero, groups.membership)):
            weight = 1e3 * quicksum(self.amounts[place] for place in places)
            self._model.addCons(weight >= 1e3 * groups.floor[group] * capital)
            self._model.addCons(weight <= 1e3 * groups.cap[group] * capital)
            count = quicksum(self.switches[place] for place in places)
            self._model.addCons(int(groups.fewest[group]) <= (count <= int(groups.most[group])))

    def _add_trading(self, capital: Any) -> None:
        if (trading := self._rules.trading) is None:
            return
        model = self._model
        sales = []
        for place in np.flatnonzero(trading.holdings):
            sales.append(model.addVar())
            model.addCons(
                1e3 * (sales[-1] + self.amounts[place]) >= 1e3 * trading.holdings[place] * capital
            )
            self._values.append((sales[-1], max(trading.holdings[place] - self._start[place], 0.0)))
        if sales and trading.max_turnover is not None:
            model.addCons(1e3 * quicksum(sales) <= 1e3 * trading.max_turnover * capital)
        # What is bought is what is sold, and the cash.
        traded = 2 * quicksum(sales) + (1 - trading.holdings.sum()) * capital
        self.reward -= trading.cost_per_period / self.unit * traded
