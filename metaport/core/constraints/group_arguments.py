"""Groups and their limits, in the forms that users write them."""

import logging
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from metaport.core.constraints.mandate import by_name
from metaport.core.errors import InputError, require_whole, unknown_name
from metaport.core.names import loosely, name_finder, some_of


def label_each(assets: Sequence[str], groups: Any) -> list[str]:
    """Each asset's group, or "". A table of sectors may well list more assets than a market has."""
    labels, find, strangers = [""] * len(assets), name_finder(assets), []
    spellings: dict[str, str] = {}  # Or a limit on Tech would miss an asset in tech.
    for asset, group in by_name("groups", groups, "{asset: group}", "load_groups"):
        if isinstance(group, list | tuple | set):
            raise InputError("Give groups as {asset: group}, with one group for each asset.")
        if (place := find(asset)) is None:
            strangers.append(str(asset))
        elif label := _label(group):
            label = spellings.setdefault(loosely(label), label)
            if labels[place] not in ("", label):
                raise InputError(
                    f"{assets[place]} is in both {labels[place]} and {label}. Keep one group."
                )
            labels[place] = label
    if not any(labels):
        if strangers:
            raise unknown_name("asset", strangers[0], assets)
        raise InputError("groups puts no asset in a group. Give it as {asset: group}.")
    if strangers and not all(labels):
        ungrouped = [asset for asset, label in zip(assets, labels, strict=True) if not label]
        logging.getLogger("metaport").warning(
            "groups names %s, which the market lacks, and leaves %s without a group.",
            some_of(strangers, 5), some_of(ungrouped, 5),
        )  # fmt: skip
    return labels


def _label(group: Any) -> str:
    is_missing = group is None or (not isinstance(group, str) and str(group) in ("nan", "<NA>"))
    if isinstance(group, float) and group.is_integer():  # As pandas has codes beside a blank.
        return str(int(group))
    return "" if is_missing else str(group).strip()


def entries(limit: Any) -> Iterator[tuple[Any, Any]]:
    """Pairs of a group, or None for every group, and a value."""
    if hasattr(limit, "keys"):
        yield from limit.items()
    elif isinstance(limit, list | tuple):
        for each in limit:
            yield from entries(each)
    elif isinstance(limit, str) and "=" in limit:
        name, _, value = limit.rpartition("=")
        yield name.strip(), value
    elif limit is not None:
        yield None, limit


def by_group(
    what: str, limit: Any, names: tuple[str, ...], default: Any, read: Callable[[str, Any], Any]
) -> Any:
    """A group's own value beats the one for every group, in whatever order they come."""
    values: dict[int | None, Any] = {}
    find = name_finder(names)
    for name, written in entries(limit):
        if (place := None if name is None else find(_label(name))) is None and name is not None:
            raise unknown_name("group", str(name), names)
        value = read(what, written)
        if values.setdefault(place, value) != value:
            whom = "every group" if place is None else names[place]
            raise InputError(
                f"{what} is both {values[place]:g} and {value:g} for {whom}. Give it once, or "
                "say which group each is for, as NAME=VALUE."
            )
    return np.array([values.get(place, values.get(None, default)) for place in range(len(names))])


def require_count(what: str, value: Any) -> int:
    is_digits = isinstance(value, str) and value.strip().isdecimal()
    return require_whole(what, int(value) if is_digits else value, 0, 2**31)
