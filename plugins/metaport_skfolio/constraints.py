"""Carries constraints on all of X's columns over to the assets that a window has."""

import logging
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from metaport import InputError


def narrowed(
    given: Mapping[str, Any], columns: Sequence[str], assets: Sequence[str]
) -> dict[str, Any]:
    """Without the rules on columns that are not among `assets`, or on groups left empty."""
    absent, changed = set(columns) - set(assets), dict(given)
    if not absent:
        return changed
    held = [given["hold"]] if isinstance(given["hold"], str | int) else given["hold"]
    changed["hold"] = [name for name in held if str(name) not in absent]
    for name in ("floor", "cap"):
        if hasattr(bound := given[name], "keys"):
            changed[name] = _without(bound, absent)
        elif np.shape(bound) == (len(columns),):
            changed[name] = _without(dict(zip(columns, bound, strict=True)), absent)
    if hasattr(given["groups"], "keys"):
        groups = _without(given["groups"], absent)
        emptied = {str(group) for _, group in given["groups"].items()}
        emptied -= set(map(str, groups.values()))
        for name in ("group_cap", "group_most"):  # An empty group meets these, but not a floor.
            changed[name] = _without(given[name], emptied) if groups else None
        changed["groups"] = groups or None
    return changed


def _without(limits: Any, names: Collection[str]) -> Any:
    """Of a mapping, or of limits such as `["30%", "Energy=10%"]`."""
    if hasattr(limits, "keys"):
        return {name: limit for name, limit in limits.items() if str(name) not in names}
    if isinstance(limits, list | tuple):
        return [_without(limit, names) for limit in limits]
    is_named = isinstance(limits, str) and limits.rpartition("=")[0].strip() in names
    return None if is_named else limits


def holdings_of(weights: Any, columns: Sequence[str], assets: Sequence[str]) -> dict[str, float]:
    """What can no longer be held is sold whatever the limit on turnover, so it counts as cash."""
    by_column = _by_column(weights, columns)
    if strangers := [name for name in by_column if by_column[name] and name not in columns]:
        logging.getLogger("metaport").warning(
            "previous_weights has %s, which X lacks, so that counts as cash.", ", ".join(strangers)
        )
    return {asset: by_column[asset] for asset in assets if asset in by_column}


def _by_column(weights: Any, columns: Sequence[str]) -> dict[str, float]:
    if weights is None:
        return {}
    is_labelled = hasattr(weights, "keys") and not set(columns).isdisjoint(map(str, weights.keys()))
    if isinstance(weights, dict) or is_labelled:  # As in skfolio, anything else goes by position.
        return {str(name): float(weight) for name, weight in weights.items()}
    if np.shape(weights) not in ((), (len(columns),)):
        raise InputError(
            f"previous_weights has shape {np.shape(weights)}, but X has {len(columns)} columns. "
            "Give one weight a column, or a dict by name."
        )
    return dict(zip(columns, np.full(len(columns), weights, float).tolist(), strict=True))
