"""Carries constraints on all of X's columns over to the assets that a window has."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from metaport import InputError
from metaport.tuned import as_fraction


def narrowed(
    given: Mapping[str, Any], columns: Sequence[str], assets: Sequence[str]
) -> dict[str, Any]:
    """Without the bounds of the columns that are not among `assets`, or of their empty groups."""
    absent, changed = set(columns) - set(assets), dict(given)
    if not absent:
        return changed
    held = [given["hold"]] if isinstance(given["hold"], str | int) else given["hold"]
    if missing := absent.intersection(map(str, held)):
        raise InputError(
            f"{min(missing)} must be held, but has NaN in the training window. Start later, fill "
            "its gaps, or take it out of hold."
        )
    for name in ("floor", "cap"):
        if hasattr(bound := given[name], "keys"):
            changed[name] = _without(bound, absent)
        elif np.shape(bound) == (len(columns),):
            changed[name] = _without(dict(zip(columns, bound, strict=True)), absent)
    if hasattr(given["groups"], "keys"):
        changed["groups"] = groups = _without(given["groups"], absent)
        emptied = {str(group) for _, group in given["groups"].items()}
        emptied -= set(map(str, groups.values()))
        for name in ("group_cap", "group_most"):  # An empty group meets these, but not a floor.
            changed[name] = _without(given[name], emptied)
    return changed


def _without(limits: Any, names: Collection[str]) -> Any:
    """Of a mapping, or of limits such as `["30%", "Energy=10%"]`."""
    if hasattr(limits, "keys"):
        return {name: limit for name, limit in limits.items() if str(name) not in names}
    if isinstance(limits, list | tuple):
        return [_without(limit, names) for limit in limits]
    is_named = isinstance(limits, str) and limits.rpartition("=")[0].strip() in names
    return None if is_named else limits


def starting_point(
    previous_weights: Any, max_turnover: Any, columns: Sequence[str], assets: Iterable[str]
) -> dict[str, Any]:
    """`holdings` and `max_turnover`. What can no longer be held is sold, and uses up turnover."""
    weights = _by_column(previous_weights, columns)
    holdings = {asset: weights.pop(asset) for asset in assets if asset in weights}
    sold, limit = math.fsum(map(abs, weights.values())), as_fraction(max_turnover)
    if sold and isinstance(limit, int | float) and 0 <= limit <= 1:
        max_turnover = max(limit - sold, 0.0)
    return {"holdings": holdings, "max_turnover": max_turnover}


def _by_column(weights: Any, columns: Sequence[str]) -> dict[str, float]:
    if weights is None:
        return {}
    if isinstance(weights, dict):  # As in skfolio, anything else goes by position.
        return {str(name): float(weight) for name, weight in weights.items()}
    if np.shape(weights) not in ((), (len(columns),)):
        raise InputError(
            f"previous_weights has shape {np.shape(weights)}, but X has {len(columns)} columns. "
            "Give one weight a column, or a dict by name."
        )
    return dict(zip(columns, np.full(len(columns), weights, float).tolist(), strict=True))
