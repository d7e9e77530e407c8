"""The checked constraints of a problem, as one value."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metaport.core.constraints import bounds, groups, held, size, trading
from metaport.core.constraints.feasibility import TOLERANCE, sizes_and_set
from metaport.core.constraints.groups import Groups
from metaport.core.constraints.mandate import Kind, Mandate
from metaport.core.constraints.trading import Trading
from metaport.core.kernels.arrays import Flags, Floats, FrozenArrays, frozen

_KINDS: tuple[Kind, ...] = (size, bounds, held, groups, trading)
# The core sees to these for any plugin that does not look inside: it charges the costs, and lets
# the projection follow a repair that does not know the rest.
KEPT_BY_THE_CORE = frozenset(groups.FEATURES | trading.FEATURES)


@dataclass(frozen=True, eq=False)
class Constraints(FrozenArrays):
    """One immutable value that repairs and optimizers inspect. It always admits a portfolio.

    Attributes:
        k: The number of assets to hold.
        at_most: Whether fewer than `k` will do.
        floor: For each asset, its least weight when held.
        cap: For each asset, its greatest weight.
        held: For each asset, whether it must be held.
        fewest: No feasible portfolio selects fewer assets.
        most: No feasible portfolio selects more.
        feasible_set: For each asset, whether it is in one set that is known to be feasible.
        groups: The assets' groups with their limits, or None.
        trading: The current holdings, with the limit on turnover and the cost, or None.
    """

    k: int
    at_most: bool
    floor: Floats
    cap: Floats
    held: Flags
    fewest: int
    most: int
    feasible_set: Flags
    groups: Groups | None = None
    trading: Trading | None = None

    @property
    def n_assets(self) -> int:
        return len(self.floor)

    @classmethod
    def of(cls, mandate: Mandate, assets: Sequence[str], usual_floor: float) -> "Constraints":
        """Check each kind, and then that they admit a portfolio together."""
        fields: dict[str, Any] = {}
        for kind in _KINDS:
            fields |= kind.checked(mandate, assets, usual_floor)
        sizes, feasible_set = sizes_and_set(
            fields["k"], fields["at_most"], fields["floor"], fields["cap"], fields["held"]
        )
        rules = cls(**fields, fewest=sizes[0], most=sizes[-1], feasible_set=frozen(feasible_set))
        if not rules.has_joint_limits:
            return rules
        from metaport.core.constraints.joint import require_feasible_set

        return replace(rules, feasible_set=frozen(require_feasible_set(rules)))

    @property
    def has_joint_limits(self) -> bool:
        """Whether groups or turnover are limited, which ties the assets' weights together."""
        return bool(groups.features_of(self)) or "turnover" in trading.features_of(self)

    @property
    def features(self) -> frozenset[str]:
        """The kinds of constraint in use, beyond exactly k assets with common bounds."""
        return frozenset(name for kind in _KINDS for name in kind.features_of(self))

    def violation(self, weights: ArrayLike) -> str | None:
        """What is wrong with one portfolio or a batch of them, or None if all are feasible."""
        rows = np.atleast_2d(np.asarray(weights, dtype=float))
        if not np.isfinite(rows).all():
            return "a weight is NaN or infinite"
        totals = rows.sum(axis=1)
        if (wrong := np.abs(totals - 1) > TOLERANCE).any():
            return f"the weights sum to {totals[wrong][0]:.15g}, not 1"
        return next(filter(None, (kind.violation(self, rows) for kind in _KINDS)), None)

    def selected_by(self, weights: Floats) -> Flags:
        """The assets of one portfolio, and any that must fill a place, the lowest floors first."""
        selected: Flags = (weights != 0) | self.held
        order = np.argsort(np.where(selected, -1.0, self.floor), kind="stable")
        needed = selected[order]
        if (groups := self.groups) is not None:
            members = groups.membership[:, order]
            ranks = np.where(members > 0, members.cumsum(axis=1), np.nan)
            needed |= (ranks <= groups.fewest[:, None]).any(axis=0)
            order = order[np.lexsort(((ranks > groups.most[:, None]).any(axis=0), ~needed))]
        selected[order[: max(int(needed.sum()), self.fewest)]] = True
        return selected

    def cost_of(self, weights: Floats) -> Floats | float:
        """What trading to each row takes from its return in one period."""
        if self.trading is None or not self.trading.cost:
            return 0.0
        return self.trading.cost_per_period * self.trading.traded(weights)

    def as_json(self, assets: Sequence[str]) -> dict[str, Any]:
        """The arguments that give a problem on `assets` these constraints, as plain data."""
        return {name: v for kind in _KINDS for name, v in kind.as_json(self, assets).items()}


def in_words(stored: Mapping[str, Any]) -> str:
    """What `Constraints.as_json` gave, for a report."""
    return ", ".join(filter(None, (kind.in_words(stored) for kind in _KINDS)))


def unhonoured(rules: Constraints, honours: frozenset[str]) -> str | None:
    """Why a plugin that `honours` only these features cannot work under `rules`, if it cannot."""
    words = {name: text for kind in _KINDS for name, text in kind.FEATURES.items()}
    if missing := sorted(rules.features - honours):
        return f"cannot honour {' or '.join(words[feature] for feature in missing)}"
    return None
