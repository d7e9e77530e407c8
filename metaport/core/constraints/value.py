"""The checked constraints of a problem, as one value."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metaport.core.constraints import bounds, held, size
from metaport.core.constraints.feasibility import TOLERANCE, sizes_and_set
from metaport.core.constraints.mandate import Kind, Mandate
from metaport.core.kernels.arrays import Flags, Floats, FrozenArrays, frozen

_KINDS: tuple[Kind, ...] = (size, bounds, held)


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
    """

    k: int
    at_most: bool
    floor: Floats
    cap: Floats
    held: Flags
    fewest: int
    most: int
    feasible_set: Flags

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
        return cls(**fields, fewest=sizes[0], most=sizes[-1], feasible_set=frozen(feasible_set))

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
