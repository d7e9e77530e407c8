"""The current holdings, the limit on how much of them is sold, and what trading costs."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from metaport.core.constraints.feasibility import SET_TOLERANCE, TOLERANCE
from metaport.core.constraints.mandate import Mandate, by_name, require_share
from metaport.core.errors import InputError, require_between
from metaport.core.kernels.arrays import Floats, FrozenArrays, frozen
from metaport.core.names import positions_of
from metaport.core.rates import as_fraction

if TYPE_CHECKING:
    from metaport.core.constraints.value import Constraints

FEATURES = {"turnover": "a limit on turnover", "costs": "trading costs"}
_STARTLING_COST = 0.1
_ROUNDED_TOTAL = 1.005  # Weights that were rounded for print may sum to this much.


@dataclass(frozen=True, eq=False)
class Trading(FrozenArrays):
    """Where a rebalance starts from, and its rules.

    Attributes:
        holdings: For each asset, its current weight. What they lack of 1 is cash.
        max_turnover: The greatest share of the capital that may be sold, or None.
        cost: The share of each amount bought or sold that is lost.
        horizon: The number of periods over which the cost is spread.
    """

    holdings: Floats
    max_turnover: float | None
    cost: float
    horizon: float

    @property
    def cost_per_period(self) -> float:
        return self.cost / self.horizon

    @property
    def must_keep(self) -> float:
        """The least that Σ min(weight, holding) may be. It is 0 where turnover is free."""
        if self.max_turnover is None:
            return 0.0
        return max(math.fsum(self.holdings) - self.max_turnover, 0.0)

    def turnover(self, weights: Floats) -> Floats:
        """The share sold, for each row."""
        return np.asarray(np.maximum(self.holdings - weights, 0.0).sum(axis=-1))

    def traded(self, weights: Floats) -> Floats:
        """The share bought plus the share sold, for each row."""
        return np.asarray(np.abs(weights - self.holdings).sum(axis=-1))


def checked(mandate: Mandate, assets: Sequence[str], usual_floor: float) -> dict[str, Any]:
    turnover, cost, horizon = mandate.max_turnover, mandate.cost, mandate.horizon
    horizon = 1.0 if horizon is None else require_between("horizon", horizon, 1e-6, 1e9)
    if mandate.holdings is None and turnover is None and cost is None:
        return {}
    if mandate.holdings is None and turnover is not None:
        logging.getLogger("metaport").warning(
            "With no holdings all the capital is cash, so max_turnover limits nothing."
        )
    trading = Trading(
        frozen(_weights({} if mandate.holdings is None else mandate.holdings, assets)),
        None if turnover is None else require_share("max_turnover", turnover),
        0.0 if cost is None else require_share("cost", cost),
        horizon,
    )
    if trading.cost >= _STARTLING_COST and not (isinstance(cost, str) and "%" in cost):
        logging.getLogger("metaport").warning(
            "A cost of %g is %.0f%% of each trade. Did you mean %g%%?",
            trading.cost, 100 * trading.cost, trading.cost,
        )  # fmt: skip
    return {"trading": trading}


def features_of(rules: "Constraints") -> set[str]:
    if (trading := rules.trading) is None:
        return set()
    in_use = {"turnover": trading.must_keep > 0, "costs": trading.cost > 0}
    return {feature for feature in FEATURES if in_use[feature]}


def violation(rules: "Constraints", rows: Floats) -> str | None:
    if (trading := rules.trading) is None or trading.max_turnover is None:
        return None
    sold = trading.turnover(rows).max(initial=0.0)
    is_over = sold > trading.max_turnover + TOLERANCE
    return f"a turnover of {sold:.15g} is above its limit" if is_over else None


def as_json(rules: "Constraints", assets: Sequence[str]) -> dict[str, Any]:
    if (trading := rules.trading) is None:
        return {}
    weights = zip(assets, trading.holdings.tolist(), strict=True)
    stored: dict[str, Any] = {"holdings": {asset: weight for asset, weight in weights if weight}}
    if trading.max_turnover is not None:
        stored["max_turnover"] = trading.max_turnover
    return stored | {"cost": trading.cost, "horizon": trading.horizon}


def in_words(stored: Mapping[str, Any]) -> str:
    if "holdings" not in stored:
        return ""
    count = len(stored["holdings"])
    words = [f"from {count} holding{'s' * (count > 1)}" if count else "from cash"]
    if "max_turnover" in stored:
        words.append(f"turnover ≤ {stored['max_turnover']:g}")
    if stored["cost"]:
        periods = f"{stored['horizon']:g} period{'s' * (stored['horizon'] != 1)}"
        words.append(f"cost {stored['cost']:g} over {periods}")
    return ", ".join(words)


def _weights(holdings: Any, assets: Sequence[str]) -> Floats:
    pairs = by_name("holdings", holdings, "{asset: weight}", "load_holdings")
    for name, weight in pairs:
        if isinstance(share := as_fraction(weight), int | float) and share < 0:
            raise InputError(
                f"The holding of {name} is {weight}, a short position, and portfolios here are "
                "long-only. Leave it out."
            )
    shares = {name: require_share(f"The holding of {name}", weight) for name, weight in pairs}
    if len(shares) < len(pairs):
        raise InputError("holdings names an asset twice. Add its weights together.")
    shares = {name: share for name, share in shares.items() if share}
    weights = np.zeros(len(assets))
    np.add.at(weights, positions_of(shares, assets), list(shares.values()))
    total = math.fsum(weights)
    if total > _ROUNDED_TOTAL:
        raise InputError(
            f"The holdings sum to {total:.6g} of the capital. Give each as its share of the "
            "account, so that they sum to at most 1."
        )
    if total > 1 + 1e-9:
        logging.getLogger("metaport").warning(
            "The holdings sum to %.9g. They are scaled to 1.", total
        )
    return weights / total if total > 1 + SET_TOLERANCE / 4 else weights
