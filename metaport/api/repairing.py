"""The repairs, on anyone's weights."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from metaport.builtin import REPAIRS
from metaport.core.constraints import Bound, Constraints, Mandate, unhonoured
from metaport.core.contracts.repair import checked_repair
from metaport.core.errors import InputError, PluginError, require_whole
from metaport.core.registry import OWN, Entry
from metaport.core.registry.method import RepairChoice, build


def repair_weights(
    weights: Any,
    k: int | None = None,
    *,
    floor: Bound = 0.0,
    cap: Bound = 1.0,
    at_most: bool = False,
    hold: Iterable[object] = (),
    method: RepairChoice = "projection",
    seed: int | np.random.Generator = 0,
) -> Any:
    """Turn any weights into a portfolio of `k` assets within their bounds that sums to 1.

    Args:
        weights: One vector, or a batch with one row a vector. It is never changed.
        k: The number of assets to hold. By default all.
        floor: The least weight of a held asset: one number, one an asset, or a mapping by label.
            With the default of 0, fewer than `k` weights may end above 0.
        cap: The greatest weight, in the same forms.
        at_most: Allow fewer than `k` assets.
        hold: Assets that must be held: by label, or by position from 0 where there are no labels.
        method: `"projection"` gives the nearest portfolio. `"two-step"` and `"chang"` are the
            published repairs. Any other registered repair, class or instance works too.
        seed: For the methods that draw random numbers. Pass a generator to vary between calls.

    Returns:
        A Series, DataFrame or dict with the same labels if one was given, and otherwise an array.
    """
    labels = list(weights.keys()) if hasattr(weights, "keys") else None
    try:
        given = list(weights.values()) if isinstance(weights, dict) else weights
        values = np.array(given, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"The weights must be numbers, in rows of one length ({error}).") from None
    if values.ndim not in (1, 2) or not values.shape[-1]:
        raise InputError(
            f"Give one vector of weights or a batch of rows, not shape {values.shape}."
        )
    names = [str(label) for label in (range(values.shape[-1]) if labels is None else labels)]
    rows = values.reshape(-1, len(names))
    if not np.isfinite(rows).all():
        row, column = np.argwhere(~np.isfinite(rows))[0].tolist()
        raise InputError(
            f"The weight of asset {names[column]}{f' in row {row}' * (values.ndim == 2)} is "
            f"{rows[row, column]}. Replace it with a number: 0 for an asset that is not held."
        )
    k = len(names) if k is None else k
    mandate = Mandate(k=k, floor=floor, cap=cap, at_most=at_most, hold=hold)
    constraints = Constraints.of(mandate, names, usual_floor=0.0)
    if isinstance(method, str) and method in REPAIRS:  # These need no discovery of plugins.
        name, repair = method, Entry("repair", method, REPAIRS[method], OWN).load()()
    else:
        name, repair = build("repair", method)
    if reason := unhonoured(constraints, repair.honours):
        raise InputError(f"The repair {name!r} {reason}.")
    if not isinstance(seed, np.random.Generator):
        seed = np.random.default_rng(require_whole("The seed", seed, 0))
    try:
        repaired = checked_repair(repair, rows, constraints, seed).reshape(values.shape)
    except PluginError as error:
        raise PluginError(f"The repair {name!r} {error}.") from None

    if hasattr(weights, "columns"):
        return type(weights)(repaired, index=weights.index, columns=weights.columns)
    if isinstance(weights, dict):
        return dict(zip(weights, map(float, repaired.ravel()), strict=True))
    if labels is not None:
        return type(weights)(repaired, index=weights.index, name=weights.name)
    return repaired
