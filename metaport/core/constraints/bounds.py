"""Each held asset's floor and cap. Equation 7."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from metaport.core.constraints.feasibility import TOLERANCE
from metaport.core.constraints.mandate import Mandate
from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats, frozen
from metaport.core.names import positions_of
from metaport.core.rates import as_fraction

if TYPE_CHECKING:
    from metaport.core.constraints.value import Constraints

FEATURES = {"per_asset_bounds": "bounds for each asset"}


def checked(mandate: Mandate, assets: Sequence[str], usual_floor: float) -> dict[str, Any]:
    """Bounds given by name fall back on `usual_floor` and 1."""
    floors = _per_asset("floor", mandate.floor, assets, usual_floor)
    caps = _per_asset("cap", mandate.cap, assets, 1.0)
    if (crossed := np.flatnonzero(floors > caps)).size:
        first = crossed[0]
        whose = "The floor" if crossed.size == len(assets) else f"The floor of {assets[first]}"
        raise InputError(
            f"{whose}, {floors[first]:g}, is above its cap, {caps[first]:g}. "
            "Lower the floor or raise the cap."
        )
    return {"floor": frozen(floors), "cap": frozen(caps)}


def features_of(rules: "Constraints") -> set[str]:
    differ = (rules.floor != rules.floor[0]) | (rules.cap != rules.cap[0])
    return {"per_asset_bounds"} if differ.any() else set()


def violation(rules: "Constraints", rows: Floats) -> str | None:
    if (wrong := rows > rules.cap + TOLERANCE).any():
        return f"a weight of {rows[wrong][0]:.15g} is above its cap"
    if (wrong := (rows != 0) & (rows < rules.floor - TOLERANCE)).any():
        return f"a weight of {rows[wrong][0]:.15g} is below its floor"
    return None


def as_json(rules: "Constraints", assets: Sequence[str]) -> dict[str, Any]:
    return {
        name: bounds.tolist() if bounds.min() < bounds.max() else float(bounds[0])
        for name, bounds in (("floor", rules.floor), ("cap", rules.cap))
    }


def in_words(stored: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{name} {'by asset' if isinstance(stored[name], list) else stored[name]}"
        for name in ("floor", "cap")
    )


def _per_asset(what: str, bound: Any, assets: Sequence[str], default: float) -> Floats:
    values = np.full(len(assets), default)
    places: list[int] | slice = slice(None)
    if hasattr(bound, "keys"):  # A mapping or a pandas Series: matched by name, never by order.
        places = positions_of(bound.keys(), assets)
        bound = [value for _, value in bound.items()]
    try:
        written = list(map(as_fraction, bound)) if isinstance(bound, list | tuple) else bound
        given = np.asarray(as_fraction(written), dtype=float)
        if given.ndim and given.shape != values[places].shape:
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(
            f"The {what} must be one number (as 0.05 or 5%), {len(assets)} numbers (one an asset), "
            "or a mapping from asset name to number."
        ) from None
    values[places] = given
    if (values < 0).any():
        raise InputError(
            f"A {what} of {values.min():g} would allow selling short, and portfolios here are "
            "long-only. Give one from 0 to 1."
        )
    if (outside := ~((values >= 0) & (values <= 1))).any():
        raise InputError(
            f"A {what} of {values[outside][0]:g} is outside 0 to 1. "
            "Give it as a fraction of the capital, such as 0.05, or as 5%."
        )
    return values
