"""`metaport.solve` as one of skfolio's optimization estimators."""

import copy
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

import numpy as np
from skfolio.optimization import BaseOptimization
from sklearn.utils.validation import validate_data

from metaport import Goal, InputError, Market, Portfolio, Problem, build_problem, solve
from metaport.tuned import Floats, as_fraction
from metaport_skfolio.constraints import holdings_of, narrowed
from metaport_skfolio.notices import each_kind_logged_once
from metaport_skfolio.window import column_names, market_of

_OF_PROBLEM = (
    "k floor cap at_most hold groups group_floor group_cap group_fewest group_most max_turnover "
    "cost horizon"
).split()
_AS_IN_A_BACKTEST = "metaport/swap:kicks=3"
_OF_SOLVE = (
    "max_sharpe min_risk risk_weight target_return max_volatility goal risk_free budget seed "
    "repair evaluator"
).split()


class MetaportOptimization(BaseOptimization):  # type: ignore[misc]
    """Chooses k assets and their weights from X, which holds simple returns as fractions.

    `k` to `horizon` are as in `metaport.Problem`, `max_sharpe` to `evaluator` as in
    `metaport.solve`, and `shrink` and `periods_per_year` as in `metaport.load_market`. The last
    four are `BaseOptimization`'s.

    Args:
        problem: A name with any settings, such as `"cvar:level=0.9"`, or a subclass of `Problem`.
        optimizer: By default `swap:kicks=3` where it applies, and otherwise the default of `solve`.
        previous_weights: The holdings, where there is a `cost` or a `max_turnover`.

    Attributes:
        weights_: One for each column of X, in order. A column with NaN gets 0.
        portfolio_: What `solve` returned, or None where it failed.
        notices_: The notices of this fit. Of each kind, only a process's first is logged.
    """

    weights_: Floats | None
    portfolio_: Portfolio | None
    notices_: list[str]

    def __init__(
        self,
        k: int | None = None,
        *,
        floor: Any = 0.01,
        cap: Any = 1.0,
        at_most: bool = False,
        hold: Iterable[object] = (),
        groups: Mapping[Any, Any] | None = None,
        group_floor: Any = None,
        group_cap: Any = None,
        group_fewest: Any = None,
        group_most: Any = None,
        max_turnover: float | str | None = None,
        cost: float | str | None = None,
        horizon: float | None = None,
        problem: str | Callable[..., Problem] = "mean-variance",
        max_sharpe: bool = False,
        min_risk: bool = False,
        risk_weight: float | str | None = None,
        target_return: float | str | None = None,
        max_volatility: float | str | None = None,
        goal: Goal | None = None,
        risk_free: float | str = 0.0,
        optimizer: Any = None,
        budget: int | None = None,
        seed: int = 0,
        repair: Any = None,
        evaluator: Any = None,
        shrink: bool = False,
        periods_per_year: float | None = None,
        portfolio_params: dict[str, Any] | None = None,
        fallback: Any = None,
        previous_weights: Any = None,
        raise_on_failure: bool = True,
    ) -> None:
        super().__init__(
            portfolio_params=portfolio_params,
            fallback=fallback,
            previous_weights=previous_weights,
            raise_on_failure=raise_on_failure,
        )
        self.k = k
        self.floor = floor
        self.cap = cap
        self.at_most = at_most
        self.hold = hold
        self.groups = groups
        self.group_floor = group_floor
        self.group_cap = group_cap
        self.group_fewest = group_fewest
        self.group_most = group_most
        self.max_turnover = max_turnover
        self.cost = cost
        self.horizon = horizon
        self.problem = problem
        self.max_sharpe = max_sharpe
        self.min_risk = min_risk
        self.risk_weight = risk_weight
        self.target_return = target_return
        self.max_volatility = max_volatility
        self.goal = goal
        self.risk_free = risk_free
        self.optimizer = optimizer
        self.budget = budget
        self.seed = seed
        self.repair = repair
        self.evaluator = evaluator
        self.shrink = shrink
        self.periods_per_year = periods_per_year

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the weights. In tracking, y is the benchmark's return for each row of X."""
        self.portfolio_ = None
        with each_kind_logged_once() as self.notices_:
            columns = column_names(X)
            validate_data(self, _with_labels_of_one_type(X), skip_check_array=True)
            market, reading_notices = market_of(X, y, self.shrink, self.periods_per_year)
            self.notices_.extend(reading_notices)
            problem = self._problem_on(market, columns)
            arguments = {name: getattr(self, name) for name in _OF_SOLVE}
            self.portfolio_ = solve(problem, optimizer=self._optimizer_for(problem), **arguments)
        self.weights_ = np.array([self.portfolio_.weights.get(name, 0.0) for name in columns])
        return self

    def predict(self, X: Any) -> Any:
        """skfolio's `Portfolio` on X. It bears the cost of trading once, spread over X's rows."""
        charging = copy.copy(self)
        if isinstance(cost := as_fraction(self.cost), int | float) and cost:
            # skfolio charges its `transaction_costs` in every period.
            periods = max(len(X if hasattr(X, "shape") else getattr(X, "returns", X)), 1)
            charging.transaction_costs = cost / periods
        return BaseOptimization.predict(charging, _with_labels_of_one_type(X))

    @property
    def needs_previous_weights(self) -> bool:
        """Makes a walk-forward run in order, and pass each fold's last weights to the next."""
        return self._trades_from_holdings or bool(super().needs_previous_weights)

    @property
    def _trades_from_holdings(self) -> bool:
        return bool(as_fraction(self.cost)) or self.max_turnover is not None

    def _problem_on(self, market: Market, columns: list[str]) -> Problem:
        rules = {name: getattr(self, name) for name in _OF_PROBLEM}
        rules = narrowed(rules, columns, market.assets)
        if self._trades_from_holdings:
            rules["holdings"] = holdings_of(self.previous_weights, columns, market.assets)
        if not isinstance(self.problem, str):
            return self.problem(market, **rules)
        if self.problem == "tracking" and market.benchmark is None:
            raise InputError(
                "Tracking needs a benchmark. Give its returns as y: one number for each row of X, "
                "and no NaN."
            )
        return build_problem(self.problem, market, **rules)

    def _optimizer_for(self, problem: Problem) -> Any:
        limits_volatility = self.max_volatility is not None or (
            isinstance(self.goal, Goal) and self.goal.kind == "max_volatility"
        )
        swap_applies = problem.covariance is not None or limits_volatility
        return _AS_IN_A_BACKTEST if self.optimizer is None and swap_applies else self.optimizer


def _with_labels_of_one_type(X: Any) -> Any:
    """scikit-learn refuses columns of which only some are named by strings."""
    are_text = {isinstance(label, str) for label in getattr(X, "columns", ())}
    return X.rename(columns=str) if len(are_text) > 1 else X
