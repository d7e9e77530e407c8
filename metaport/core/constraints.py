"""What makes a portfolio feasible: the paper's equations 5 to 8, and the assets to keep."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from metaport.core.arrays import Flags, Floats, FrozenArrays, frozen
from metaport.core.errors import InputError, require_whole, unknown_name
from metaport.core.feasibility import TOLERANCE, find_feasible_set, possible_sizes

Bound: TypeAlias = ArrayLike | Mapping[Any, float]

FEATURES = {
    "at_most": "at most k assets",
    "held": "assets that must be held",
    "per_asset_bounds": "bounds for each asset",
}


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

    @property
    def features(self) -> frozenset[str]:
        """The kinds of constraint in use, beyond exactly k assets with common bounds."""
        used = {
            "at_most": self.at_most,
            "held": self.held.any(),
            "per_asset_bounds": np.ptp(self.floor) > 0 or np.ptp(self.cap) > 0,
        }
        return frozenset(name for name, is_used in used.items() if is_used)

    def violation(self, weights: ArrayLike) -> str | None:
        """What is wrong with one portfolio or a batch of them, or None if all are feasible."""
        rows = np.atleast_2d(np.asarray(weights, dtype=float))
        if not np.isfinite(rows).all():
            return "a weight is NaN or infinite"
        selected = (rows != 0) | self.held
        totals, counts = rows.sum(axis=1), selected.sum(axis=1)
        # An asset with a floor of 0 can fill a place with a weight of 0.
        fillers = (~selected & (self.floor <= TOLERANCE)).sum(axis=1)
        if (wrong := np.abs(totals - 1) > TOLERANCE).any():
            return f"the weights sum to {totals[wrong][0]:.15g}, not 1"
        if (wrong := (counts > self.k) | (counts + fillers < self.fewest)).any():
            return f"{counts[wrong][0]} assets are held, with k={self.k}"
        if (wrong := rows > self.cap + TOLERANCE).any():
            return f"a weight of {rows[wrong][0]:.15g} is above its cap"
        if (wrong := selected & (rows < self.floor - TOLERANCE)).any():
            return f"a weight of {rows[wrong][0]:.15g} is below its floor"
        return None


def build_constraints(
    assets: Sequence[str],
    k: int,
    floor: Bound,
    cap: Bound,
    at_most: bool,
    hold: Iterable[object],
    default_floor: float,
) -> Constraints:
    """Check what the user asked for. Bounds given by name fall back on `default_floor` and 1."""
    k = require_whole("k", k, 1)
    if k > len(assets) and not at_most:
        raise InputError(f"k is {k}, but there are only {len(assets)} assets. Choose a smaller k.")
    k = min(k, len(assets))
    floors = _per_asset("floor", floor, assets, default_floor)
    caps = _per_asset("cap", cap, assets, 1.0)
    if (crossed := np.flatnonzero(floors > caps)).size:
        first = crossed[0]
        whose = "The floor" if crossed.size == len(assets) else f"The floor of {assets[first]}"
        raise InputError(
            f"{whose}, {floors[first]:g}, is above its cap, {caps[first]:g}. "
            "Lower the floor or raise the cap."
        )
    held = np.zeros(len(assets), dtype=bool)
    held[_positions([hold] if isinstance(hold, str | int) else hold, assets)] = True
    if held.sum() > k:
        raise InputError(f"{held.sum()} assets must be held, but k is {k}. Raise k or hold fewer.")

    possible = possible_sizes(floors, caps, held)
    sizes = range(max(possible.start, 1 if at_most else k), min(possible.stop, k + 1))
    if not sizes:
        raise InputError(_explain_impossible_size(k, floors, caps, held, possible))
    feasible_set = find_feasible_set(floors, caps, held, sizes)
    if feasible_set is None:
        raise InputError(
            f"No choice of {'at most ' * at_most}{k} assets has floors that sum to at most 1 and "
            "caps that sum to at least 1. Lower some floors, raise some caps, or change k."
        )
    return Constraints(
        k=k,
        at_most=bool(at_most),
        floor=frozen(floors),
        cap=frozen(caps),
        held=frozen(held),
        fewest=sizes[0],
        most=sizes[-1],
        feasible_set=frozen(feasible_set),
    )


def _positions(names: Iterable[object], assets: Sequence[str]) -> list[int]:
    wanted = [str(name) for name in names]
    position_of = {asset: position for position, asset in enumerate(assets)} if wanted else {}
    for name in wanted:
        if name not in position_of:
            raise unknown_name("asset", name, assets)
    return [position_of[name] for name in wanted]


def _per_asset(what: str, bound: Any, assets: Sequence[str], default: float) -> Floats:
    values = np.full(len(assets), default)
    places: list[int] | slice = slice(None)
    if hasattr(bound, "keys"):  # A mapping or a pandas Series: matched by name, never by order.
        places = _positions(bound.keys(), assets)
        bound = [value for _, value in bound.items()]
    try:
        given = np.asarray(bound, dtype=float)
        if given.ndim and given.shape != values[places].shape:
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(
            f"The {what} must be one number, {len(assets)} numbers (one an asset), "
            "or a mapping from asset name to number."
        ) from None
    values[places] = given
    if (outside := ~((values >= 0) & (values <= 1))).any():
        raise InputError(
            f"A {what} of {values[outside][0]:g} is outside 0 to 1. "
            "Give it as a fraction of the capital: 0.05 for 5%."
        )
    return values


def _explain_impossible_size(k: int, floor: Floats, cap: Floats, held: Flags, sizes: range) -> str:
    others = k - held.sum()
    need = floor[held].sum() + np.sort(floor[~held])[:others].sum()
    room = cap[held].sum() + np.sort(cap[~held])[::-1][:others].sum()
    if room < 1:
        bound = f"a cap of {cap[0]:g}" if np.ptp(cap) == 0 else "their caps"
        cause = f"{k} assets at {bound} hold only {room:.13g} of the capital."
    else:
        bound = f"a floor of {floor[0]:g}" if np.ptp(floor) == 0 else "their floors"
        cause = f"{k} assets at {bound} need {need:.13g} of the capital."
    if not sizes:
        return f"{cause} No k works with these bounds: lower the floor or raise the cap."
    choice = f"{sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else f"only {sizes[0]}"
    return f"{cause} With these bounds, k can be {choice}."
