"""The Problem contract."""

import copy
import logging
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from metaport.core.constraints import Bound, Constraints, GroupLimit, Mandate
from metaport.core.contracts.problem_faults import CheckedConstruction, lacks_history
from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats

DEFAULT_K = 10
DEFAULT_FLOOR = 0.01


class MarketData(Protocol):
    """What the core needs of a market."""

    @property
    def name(self) -> str: ...
    @property
    def assets(self) -> tuple[str, ...]: ...
    @property
    def mean(self) -> Floats: ...
    @property
    def covariance(self) -> Floats: ...
    @property
    def returns(self) -> Floats | None: ...
    @property
    def has_mean(self) -> bool: ...
    @property
    def periods_per_year(self) -> float | None: ...


class Problem(CheckedConstruction, ABC):
    """Says what is feasible and what risk means. An attribute, once set, cannot be changed.

    A subclass defines `risk`. Expected return is the weighted mean of the assets' means, less any
    cost of trading.

    Args:
        market: What `load_market` returns.
        k: The number of assets to hold. By default 10, or all where the market has fewer.
        floor: The least weight of a held asset: one number, one an asset, or a mapping by name.
            A number may be written as `"5%"`.
        cap: The greatest weight, in the same forms.
        at_most: Allow fewer than `k` assets.
        hold: Names of assets that must be held. They count towards `k`.
        groups: From an asset's name to its group, such as its sector.
        group_floor: A group's least weight: one number for every group, or a mapping by group. A
            list such as `["5%", "Energy=10%"]` gives both.
        group_cap: A group's greatest weight, in the same forms.
        group_fewest: The least number of a group's assets to hold, in the same forms.
        group_most: The greatest number.
        holdings: From an asset's name to its current weight. What they lack of 1 is cash.
        max_turnover: The greatest share of the capital to sell. Investing cash is never limited.
        cost: The share of each amount bought or sold that is lost.
        horizon: The periods over which that cost is spread. By default a year if known, or 1.

    Attributes:
        needs_history: Its risk uses `market.returns`, so a market without them is refused.
    """

    risk_name: ClassVar[str] = "risk"
    default_evaluator: ClassVar[str] = "numpy"
    needs_history: ClassVar[bool] = False

    def __init__(
        self,
        market: MarketData,
        k: int | None = None,
        *,
        floor: Bound = DEFAULT_FLOOR,
        cap: Bound = 1.0,
        at_most: bool = False,
        hold: Iterable[object] = (),
        groups: Mapping[Any, Any] | None = None,
        group_floor: GroupLimit = None,
        group_cap: GroupLimit = None,
        group_fewest: GroupLimit = None,
        group_most: GroupLimit = None,
        holdings: Mapping[Any, float | str] | None = None,
        max_turnover: float | str | None = None,
        cost: float | str | None = None,
        horizon: float | None = None,
    ) -> None:
        if not hasattr(market, "assets"):
            raise InputError(
                f"A problem needs a Market, not a {type(market).__name__}. "
                "Pass it through metaport.load_market first."
            )
        if self.needs_history and market.returns is None:
            raise InputError(lacks_history(self.risk_name, market))
        if k is None:
            k = min(DEFAULT_K, len(market.assets))
            if k < DEFAULT_K:
                logging.getLogger("metaport").warning(
                    "%s has fewer than %d assets, so k is %d.", market.name, DEFAULT_K, k
                )
        self.market = market
        mandate = Mandate(
            k=k, floor=floor, cap=cap, at_most=at_most, hold=hold,
            groups=groups, group_floor=group_floor, group_cap=group_cap,
            group_fewest=group_fewest, group_most=group_most,
            holdings=holdings, max_turnover=max_turnover, cost=cost, horizon=horizon,
        )  # fmt: skip
        self.constraints = _checked(mandate, market)

    def with_constraints(self, **changes: Any) -> Self:
        """A copy with some of `k`, `floor`, `cap` and the other constraints changed."""
        mandate = Mandate(**self.constraints.as_json(self.market.assets) | changes)
        return self._under(_checked(mandate, self.market))

    def _under(self, constraints: Constraints) -> Self:
        changed = copy.copy(self)
        vars(changed)["constraints"] = constraints
        vars(changed).pop("_return_scale", None)
        return changed

    def _before_costs(self) -> Self:
        """What evaluators are given, since the core charges the costs."""
        if (trading := self.constraints.trading) is None or not trading.cost:
            return self
        return self._under(replace(self.constraints, trading=replace(trading, cost=0.0)))

    @abstractmethod
    def risk(self, weights: Floats) -> Floats:
        """The risk of each row of `weights`, which has one column an asset."""

    def expected_return(self, weights: Floats) -> Floats:
        """The expected return of each row of `weights`, less the cost of trading to it."""
        return weights @ self.market.mean - self.constraints.cost_of(weights)

    @property
    def covariance(self) -> Floats | None:
        """The matrix C when risk is exactly wᵀCw, and otherwise None."""
        return None

    @property
    def n_assets(self) -> int:
        return self.constraints.n_assets

    @property
    def k(self) -> int:
        return self.constraints.k

    @cached_property
    def risk_scale(self) -> float:
        """The greatest size of one asset's risk. No portfolio has more, if risk is convex."""
        if self.covariance is not None:
            return float(self.covariance.diagonal().max()) or 1.0
        return float(np.abs(self.risk(np.eye(self.n_assets))).max()) or 1.0

    @property
    def _mean_is_over(self) -> float | None:
        """What its returns are the excess over. A user's own market need not know of that."""
        return getattr(self.market, "mean_is_over", None)

    @cached_property
    def _return_scale(self) -> float:
        trading = self.constraints.trading
        most_cost = 2 * trading.cost_per_period if trading else 0.0
        return float(np.abs(self.market.mean).max()) + most_cost or 1.0

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.__dict__:
            raise AttributeError(f"A problem is immutable. Build a new one with another {name}.")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        size = f"k{'≤' if self.constraints.at_most else '='}{self.k}"
        return f"<{type(self).__name__} on {self.market.name}: {size} of {self.n_assets} assets>"


def _checked(mandate: Mandate, market: MarketData) -> Constraints:
    if mandate.horizon is None:
        mandate = replace(mandate, horizon=getattr(market, "periods_per_year", None))
    return Constraints.of(mandate, market.assets, DEFAULT_FLOOR)
