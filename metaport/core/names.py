"""The names of assets."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from metaport.core.errors import InputError, unknown_name


def asset_names(assets: Iterable[object] | None, count: int) -> tuple[str, ...]:
    names = tuple(map(str, range(1, count + 1) if assets is None else assets))
    if len(names) != count:
        raise InputError(f"There are {len(names)} names for {count} assets. Give one an asset.")
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"Two assets are named {repeated[0]!r}. Rename or remove one.")
    return names


def positions_of(names: Iterable[object], assets: Sequence[str]) -> list[int]:
    wanted = [str(name) for name in names]
    position_of = {asset: position for position, asset in enumerate(assets)} if wanted else {}
    for name in wanted:
        if name not in position_of:
            raise unknown_name("asset", name, assets)
    return [position_of[name] for name in wanted]


def means_in_order(means: Mapping[Any, Any], assets: Sequence[str]) -> tuple[list[Any], list[str]]:
    """Each asset's mean, and the names in `means` that are no asset's."""
    by_name = {str(name): value for name, value in means.items()}
    if missing := [asset for asset in assets if asset not in by_name]:
        raise InputError(f"There is no mean for {', '.join(missing[:5])}. Give one for each asset.")
    return [by_name.pop(asset) for asset in assets], list(by_name)
