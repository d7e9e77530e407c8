"""The names of assets."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from metaport.core.errors import InputError, unknown_name


def asset_names(assets: Iterable[object] | None, count: int) -> tuple[str, ...]:
    names = tuple(map(str, range(1, count + 1) if assets is None else assets))
    if len(names) != count:
        raise InputError(f"There are {len(names)} names for {count} assets. Give one an asset.")
    if names.count("") > 1:
        raise InputError("Some assets have no name. Give each one.")
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"Two assets are named {repeated[0]!r}. Rename or remove one.")
    return names


def name_finder(assets: Sequence[str]) -> Callable[[object], int | None]:
    """A function from a name to its asset's position.

    Case, and then punctuation, may differ where only one asset matches.
    """
    exact = {asset: place for place, asset in enumerate(assets)}
    by_spelling: dict[Callable[[str], str], dict[str, int | None]] = {}

    def find(name: object) -> int | None:
        if (place := exact.get(text := str(name))) is not None:
            return place
        for spell in (loosely, _unpunctuated):
            if spell not in by_spelling:
                by_spelling[spell] = _unique_places(map(spell, assets))
            if (spelt := spell(text)) in by_spelling[spell]:
                return by_spelling[spell][spelt]
        return None

    return find


def _unique_places(names: Iterable[str]) -> dict[str, int | None]:
    places: dict[str, int | None] = {}
    for place, name in enumerate(names):
        places[name] = None if name in places else place
    return places


def _unpunctuated(name: str) -> str:
    """BRK.B and BRK-B alike. The rating A- is not A, nor 2.0 asset 20, nor the list A,B one AB."""
    joints = r"[ ._/&:'’\u2010-\u2014-]+"
    return re.sub(rf"(?<=[^\W\d]){joints}(?=\w)|(?<=\d){joints}(?=[^\W\d])|\.$", "", loosely(name))


def loosely(name: str) -> str:
    """Without what does not tell two names apart to the eye: case, spacing and width."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def some_of(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def positions_of(names: Iterable[object], assets: Sequence[str]) -> list[int]:
    wanted = list(names)
    positions = list(map(name_finder(assets), wanted)) if wanted else []
    if None in positions:
        raise unknown_name("asset", str(wanted[positions.index(None)]), assets)
    return [position for position in positions if position is not None]


def positions_listed(names: Any, assets: Sequence[str]) -> list[int]:
    """Of one name or several. `A,B` is two, unless an asset has that very name."""
    given = [str(name) for name in ([names] if isinstance(names, str | int) else names)]
    find = name_finder(assets if any("," in name for name in given) else ())
    parts = ([name] if find(name) is not None else name.split(",") for name in given)
    return positions_of((part for each in parts for part in each if part or len(each) == 1), assets)


def means_in_order(means: Mapping[Any, Any], assets: Sequence[str]) -> tuple[list[Any], list[str]]:
    """Each asset's mean, and the names in `means` that are no asset's."""
    names, values = [str(name) for name, _ in means.items()], [value for _, value in means.items()]
    places = list(map(name_finder(names), assets))
    if missing := [asset for asset, place in zip(assets, places, strict=True) if place is None]:
        raise InputError(f"There is no mean for {', '.join(missing[:5])}. Give one for each asset.")
    extra = [names[place] for place in sorted(set(range(len(names))) - set(places))]
    return [values[place] for place in places if place is not None], extra
