"""What holdings and groups have in common: their sources, and the column that names the assets."""

import functools
import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from metaport.core.errors import InputError
from metaport.core.names import name_finder
from metaport.reading.cells.listing_words import meaning_of
from metaport.reading.options import MOST_BYTES, Options
from metaport.reading.tables.decoding import texts_of
from metaport.reading.tables.frames import table_of_frame
from metaport.reading.tables.listings import Sought, find_listing
from metaport.reading.tables.table import WORD, Table

Speller = Callable[[str], str | None]


def speller(assets: Sequence[str]) -> Speller:
    """A function from a cell to the market's spelling of the asset that it names."""
    find = name_finder(assets)
    codes = [asset for asset in assets if asset.isdecimal()]
    find_code = name_finder([code.lstrip("0") for code in codes])

    @functools.cache
    def spelt(cell: str) -> str | None:
        # Stars point to footnotes, and a spreadsheet takes the zeros off a code such as 0700.
        for name in (cell, cell.rstrip("* ")) if cell else ():
            if (place := find(name)) is not None:
                return assets[place]
        place = find_code(cell.lstrip("0")) if cell.isdecimal() else None
        return None if place is None else codes[place]

    return spelt


def read_listing(
    source: Any, assets: Sequence[str], roles: list[set[str]], wanted: str, options: Options
) -> Table:
    """`roles` are those of a heading beside the names, best first. `wanted` words them."""
    if isinstance(source, str | os.PathLike):
        path = Path(os.path.expanduser(source))  # noqa: PTH111 - Path's own raises on a bad ~user.
        if (pairs := _pairs_in_json(path)) is not None:
            return replace(read_listing(pairs, assets, roles, wanted, options), source=str(path))
        spelt = speller(assets)
        headings = [{label, *each} for each in roles for label in ("symbol", "name")]
        sought = Sought(lambda cell: spelt(cell) is not None, headings)
        texts = texts_of(path, replace(options, known_names=tuple(assets)))
        if (table := find_listing(texts, sought, options)) is None:
            raise InputError(f"{path} lists no assets. It should have the columns {wanted}.")
        return table
    if isinstance(source, Mapping):
        source = pd.Series(dict(source), name="weight" if {"weight"} in roles else "group")
    if not isinstance(source, pd.DataFrame | pd.Series) or source.empty:
        raise InputError(f"Give a path, or a DataFrame with rows and the columns {wanted}.")
    return table_of_frame(source, "the table")


def _pairs_in_json(path: Path) -> dict[str, Any] | None:
    """An object from names to values, or the weights that `solve --json` printed."""
    try:
        if path.suffix.lower() != ".json" or path.stat().st_size > MOST_BYTES:
            return None
        found = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None  # Reading it as any other file says what is wrong.
    found = found.get("weights", found) if isinstance(found, dict) else None
    if not isinstance(found, dict) or any(isinstance(v, dict | list) for v in found.values()):
        return None
    return found


def columns_of(table: Table, *roles: str) -> list[int]:
    """The columns whose headings have these roles, best first."""
    meanings = [meaning_of(table.heading(column)) for column in range(len(table.columns))]
    found = [column for column, meaning in enumerate(meanings) if meaning.role in roles]
    return sorted(found, key=lambda c: (roles.index(meanings[c].role), meanings[c].rank))


def name_column(table: Table, spelt: Speller) -> int:
    """The one that names most of the market's assets, as that may go by ticker, ISIN or name."""
    headed = columns_of(table, "symbol", "name")
    others = [column for column in range(len(table.columns)) if column not in headed]
    wordy = [column for column in others if table.kind_of(column) == WORD]
    if headed:  # A fund's own ticker may fill a column.
        wordy = [column for column in wordy if len(set(table.labels(column))) > 2]
    # Where assets have numbers for names, a quantity must not pass for one.
    sizes = columns_of(table, "value", "weight", "shares", "price", "amount")
    first = [] if headed else [column for column in others if column not in sizes][:1]
    matches = {c: len(set(map(spelt, table.labels(c))) - {None}) for c in (*headed, *wordy, *first)}
    if not (headed or wordy or any(matches.values())):
        raise InputError(f"{table.source} has no column that names assets. Add one, headed asset.")
    return max(matches, key=matches.__getitem__)


def called(table: Table, column: int) -> str:
    return repr(table.heading(column)) if table.heading(column) else f"column {column + 1}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
