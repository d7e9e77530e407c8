"""What `solve` and `frontier` return."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from metaport.core.contracts.problem import Problem
from metaport.core.goals.goal import Goal
from metaport.core.kernels.arrays import Records
from metaport.problems.unconstrained import Curve, unconstrained_frontier
from metaport.reports.brief import in_brief
from metaport.reports.by_asset import rows_by_asset
from metaport.reports.frontier_tables import flat_figures
from metaport.reports.mandates import with_note_on_repair
from metaport.reports.proofs import proof_in_words
from metaport.reports.risks import TRACKING
from metaport.search.outcome import Outcome
from metaport.studies.plan import MarketPlan
from metaport.studies.rebalancing import Rebalance, has_costs, named_weights, weight_changes

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from metaport.markets.market import Market


@dataclass(frozen=True, repr=False)
class Portfolio:
    """The best portfolio of one run. All figures are for one period of the market's data.

    Attributes:
        weights: From asset name to weight, largest first, for the assets with a weight above 0.
        goal: What the run minimised.
        objective: The value reached.
        expected_return: The weighted mean of the assets' means, less the cost of trading spread
            over its horizon; NaN for a market without means.
        variance: The variance of the portfolio's return.
        risk: The problem's measure of risk. For mean-variance, the variance.
        evaluations: The evaluations used.
        budget: The evaluations allowed. In a study of equal times, those that the time allowed.
        bound: A proven lower bound on the objective, or None where the optimizer gives no proof.
        improvements: Each new best of the run: a record array with `evaluation`, `objective`,
            `risk` and `expected_return`.
        risk_free: The rate that `sharpe_ratio` is measured from.
        benchmark_return: In tracking, the benchmark's mean, which `expected_return` is the excess
            over. Otherwise None.
        tracking_error: In tracking, the root of `risk`. Otherwise None.
        turnover: The share of the capital that is sold to reach it.
        cost: The share of the capital that the trades cost. It is paid once.
        groups: The weight of every group. Empty without groups.
        previous_weights: The holdings that it is traded from, largest first. None where the
            problem has no holdings, limit on turnover or cost.
        repair: From `solve` and `frontier`: the repair's name, and any that followed it.
        shares: Given a capital: how many of each asset to hold, for those above 0. Otherwise None.
        trades: The shares to buy (above 0) and to sell, by name. None without a capital.
        cash: The money that is left after the trades and their cost. None without a capital.
    """

    weights: dict[str, float]
    goal: Goal
    objective: float
    expected_return: float
    variance: float
    risk: float
    evaluations: int
    budget: int
    bound: float | None
    improvements: Records = field(compare=False)
    risk_free: float = 0.0
    benchmark_return: float | None = None
    tracking_error: float | None = None
    turnover: float = 0.0
    cost: float = 0.0
    groups: dict[str, float] = field(default_factory=dict)
    previous_weights: dict[str, float] | None = None
    repair: str | None = field(default=None, compare=False)
    shares: dict[str, float] | None = None
    trades: dict[str, float] | None = None
    cash: float | None = None

    @property
    def risk_weight(self) -> float | None:
        """λ, or None where the goal was another."""
        return self.goal.value if self.goal.kind == "risk_weight" else None

    @property
    def target_return(self) -> float | None:
        return self.goal.value if self.goal.kind == "target_return" else None

    @property
    def max_volatility(self) -> float | None:
        return self.goal.value if self.goal.kind == "max_volatility" else None

    @property
    def weight_changes(self) -> dict[str, float] | None:
        """The trades: above 0 to buy, below 0 to sell. An untouched position is not listed."""
        previous = self.previous_weights
        return None if previous is None else weight_changes(self.weights, previous)

    @property
    def volatility(self) -> float:
        return math.sqrt(self.variance)

    @property
    def sharpe_ratio(self) -> float | None:
        """None for a portfolio without risk."""
        if not self.variance or math.isnan(self.expected_return):
            return None
        whole_return = self.expected_return + (self.benchmark_return or 0.0)
        return (whole_return - self.risk_free) / self.volatility

    @property
    def optimal(self) -> bool:
        """Whether it is proved that no better portfolio exists."""
        return self.bound is not None and self.bound >= self.objective

    @property
    def gap(self) -> float | None:
        """The most by which the objective could still fall, as a fraction; None without a bound."""
        if self.bound is None:
            return None
        scale = abs(self.objective)
        if (weight := self.risk_weight) is not None and weight < 1:  # Or the return may be NaN.
            scale = weight * abs(self.risk) + (1 - weight) * abs(self.expected_return)
        return max(self.objective - self.bound, 0.0) / (scale or 1.0)

    def to_dict(self) -> dict[str, Any]:
        """The figures and the weights, ready for JSON."""
        further = (name for name in _WHERE_THEY_APPLY if getattr(self, name) is not None)
        figures = {name: getattr(self, name) for name in (*_FIGURES, *further, "weights")}
        return figures | {"expected_return": None} if math.isnan(self.expected_return) else figures

    def to_frame(self) -> "pd.DataFrame":
        """One row for each held asset. With holdings, also for those sold out, and the trades.

        Given a capital, it has `shares` and `trade`, both in shares.
        """
        import pandas as pd

        return pd.DataFrame(rows_by_asset(self.to_dict())).set_index("asset")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the weights as bars, beside any holdings."""
        from metaport.reports import portfolios, style

        return portfolios.draw_weights(style.axes_or_new(ax), self.weights, self.previous_weights)

    def plot_growth(self, market: "Market", ax: "Axes | None" = None) -> "Axes":
        """Draw its wealth over the history of `market`, beside any benchmark's."""
        from metaport.reports import growth, style

        return growth.draw_growth(style.axes_or_new(ax), self.weights, market, self.cost)

    def __repr__(self) -> str:
        return with_note_on_repair(in_brief(self.to_dict()), self.repair)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"groups": {}} | state)  # An earlier release's pickle has none.


_FIGURES = (
    "risk_weight", "target_return", "max_volatility", "objective", "expected_return", "variance",
    "volatility", "risk", "sharpe_ratio", "evaluations", "budget", "bound", "gap", "optimal",
    "turnover", "cost", "groups",
)  # fmt: skip
_WHERE_THEY_APPLY = (
    "tracking_error", "benchmark_return", "previous_weights", "weight_changes", "shares", "trades",
    "cash",
)  # fmt: skip


def portfolios_of(
    outcome: Outcome,
    source: Problem | MarketPlan,
    goals: Sequence[Goal],
    budget: int | None,
    risk_free: float = 0.0,
    repair: str | None = None,
) -> list[Portfolio]:
    if isinstance(source, Problem):
        assets, benchmark_return = list(source.market.assets), source._mean_is_over
        stored = source.constraints.as_json(assets)
    else:
        assets, benchmark_return, stored = source.assets, source.mean_is_over, source.constraints
    portfolios, is_tracking = [], source.risk_name == TRACKING
    runs = zip(goals, named_weights(outcome, assets), outcome.trails(), strict=True)
    for run, (goal, weights, trail) in enumerate(runs):
        bound, risk = float(outcome.bounds[run]), float(trail["risk"][-1])
        portfolios.append(
            Portfolio(
                weights=weights,
                goal=goal,
                objective=float(trail["objective"][-1]),
                expected_return=float(trail["expected_return"][-1]),
                variance=float(outcome.variance[run]),
                risk=risk,
                evaluations=int(outcome.evaluations[run]),
                budget=budget or int(outcome.evaluations[run]),
                bound=None if math.isnan(bound) else bound,
                improvements=trail,
                risk_free=risk_free,
                benchmark_return=benchmark_return,
                tracking_error=math.sqrt(max(risk, 0.0)) if is_tracking else None,
                repair=repair,
                **Rebalance.to(weights, stored)._asdict(),
            )
        )
    return portfolios


@dataclass(frozen=True, repr=False)
class Frontier:
    """One portfolio for each risk weight or return target, in rising order of those.

    Attributes:
        portfolios: The portfolios. A frontier can also be indexed and iterated.
        optimizer: The optimizer's name.
        market: The market's name.
        risk_name: What `risk` measures.
        search_seconds: Time spent searching, without start-up and compilation.
    """

    portfolios: tuple[Portfolio, ...]
    optimizer: str
    market: str
    risk_name: str
    search_seconds: float = field(compare=False)
    _backdrop: "Problem | Curve | None" = field(default=None, compare=False)
    _periods_per_year: float | None = field(default=None, compare=False)
    _planned: MarketPlan | None = field(default=None, compare=False)

    @property
    def _constraints(self) -> dict[str, Any]:
        """As `Constraints.as_json` gives them."""
        if isinstance(problem := self._backdrop, Problem):
            return problem.constraints.as_json(problem.market.assets)
        return self._planned.constraints if self._planned else {}

    def __len__(self) -> int:
        return len(self.portfolios)

    def __iter__(self) -> Iterator[Portfolio]:
        return iter(self.portfolios)

    def __getitem__(self, point: int) -> Portfolio:
        return self.portfolios[point]

    def to_dict(self) -> dict[str, Any]:
        """Ready for JSON."""
        return {
            "market": self.market,
            "optimizer": self.optimizer,
            "search_seconds": self.search_seconds,
            "portfolios": [portfolio.to_dict() for portfolio in self],
        }

    def to_frame(self) -> "pd.DataFrame":
        """One row a portfolio, with its figures and the number of assets it holds."""
        import pandas as pd

        rows = [flat_figures(each.to_dict()) | {"held": len(each.weights)} for each in self]
        return pd.DataFrame(rows).dropna(axis=1, how="all")

    def weights_frame(self) -> "pd.DataFrame":
        """One row a portfolio, and one column for each asset that any of them holds."""
        import pandas as pd

        return pd.DataFrame([portfolio.weights for portfolio in self]).fillna(0.0)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the portfolios over the unconstrained frontier, with any breaks between them."""
        from metaport.reports import portfolios, style

        ax, curve, is_net = style.axes_or_new(ax), self._backdrop, has_costs(self._constraints)
        if curve is not None and not isinstance(curve, Curve):
            portfolios.draw_current_holdings(ax, curve)
            is_variance = curve.covariance is curve.market.covariance
            curve = unconstrained_frontier(curve.market) if is_variance else None
        if curve is not None:
            portfolios.draw_unconstrained(ax, curve, has_costs=is_net)
        portfolios.draw_frontier(ax, self.portfolios, self.optimizer, self.risk_name)
        portfolios.label_risk_and_return(
            ax, self.risk_name, self._periods_per_year, has_costs=is_net
        )
        return ax

    def plot_holdings(self, ax: "Axes | None" = None) -> "Axes":
        """Draw how the weights change along the frontier."""
        from metaport.reports import portfolios, style

        return portfolios.draw_holdings(
            style.axes_or_new(ax), self.portfolios, self._periods_per_year
        )

    def __repr__(self) -> str:
        shown = ["risk_weight", "target_return", "expected_return", "volatility", "held"]
        shown += ["turnover", "cost"]
        table = self.to_frame().filter(shown).to_string(max_rows=12, float_format="{:.4g}".format)
        title = f"Frontier of {len(self)} portfolios by {self.optimizer} on {self.market}"
        proof = proof_in_words([portfolio.to_dict() for portfolio in self])
        return with_note_on_repair("\n".join(filter(None, [title, table, proof])), self[0].repair)
