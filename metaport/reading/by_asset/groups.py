"""Each asset's group, from a table of sectors or a fund's holdings."""

from collections.abc import Sequence
from typing import Any

from metaport.core.errors import InputError, unknown_name
from metaport.core.names import loosely, name_finder, some_of
from metaport.reading.by_asset.listing import (
    called,
    columns_of,
    counted,
    name_column,
    read_listing,
    speller,
)
from metaport.reading.cells.listing_words import meaning_of
from metaport.reading.cells.numbers import MISSING
from metaport.reading.options import Options
from metaport.reading.tables.table import EMPTY, WORD, Table

_ROLES = ("sector", "industry", "group")


def read_groups(
    source: Any, assets: Sequence[str], group_by: str | None, options: Options
) -> dict[str, str]:
    """In the market's order and spelling. What was read becomes the first of the notices."""
    table = read_listing(source, assets, [{role} for role in _ROLES], "asset and sector", options)
    spelt = speller(assets)
    names = name_column(table, spelt)
    listed = list(map(spelt, table.labels(names)))
    if not any(listed):
        raise InputError(
            f"{table.source} lists none of the market's assets. It has "
            f"{some_of(table.labels(names), 3)}, and the market {some_of(assets, 3)}. Name them "
            "alike."
        )
    column = _usual_column(table, names) if group_by is None else _named_column(table, group_by)
    found = _group_of_each(table, listed, column)
    if not found:
        raise InputError(
            f"In {table.source}, {called(table, column)} is empty for all of the market's assets. "
            "Fill it in, or choose another column with --group-by."
        )
    words = (
        f"{table.source}: {counted(len(found), 'asset')} in "
        f"{counted(len(set(found.values())), 'group')}, from {called(table, column)}."
    )
    labels = zip(listed, table.labels(names), table.labels(column), strict=True)
    if others := sum(asset is None and bool(name and group) for asset, name, group in labels):
        words += f" Passed over: {counted(others, 'row')} that the market lacks."
    if ungrouped := [asset for asset in assets if asset not in found]:
        words += f" Without a group: {some_of(ungrouped)}."
    options.notices.insert(0, words)
    return {asset: found[asset] for asset in assets if asset in found}


def _named_column(table: Table, group_by: str) -> int:
    headings = list(map(table.heading, range(len(table.columns))))
    if not any(headings):
        raise InputError(f"{table.source} has no headings, so --group-by cannot apply. Add them.")
    if (column := name_finder(headings)(group_by)) is None:
        raise unknown_name(f"column of {table.source}", group_by, filter(None, headings))
    return column


def _usual_column(table: Table, names: int) -> int:
    others = [c for c in range(len(table.columns)) if c != names and table.kind_of(c) != EMPTY]
    if headed := [column for column in columns_of(table, *_ROLES) if column in others]:
        return headed[0]
    # A firm's name or its weight is no group, but the number of a cluster is.
    unfit = columns_of(table, "symbol", "name", "value", "weight", "shares", "price", "amount")
    others = [column for column in others if column not in unfit]
    if len(table.columns) == 2:
        choices = [c for c in others if table.kind_of(c) == WORD or _has_whole_numbers(table, c)]
    else:  # Nor is a currency or a fund that all rows share.
        choices = [c for c in others if table.kind_of(c) == WORD and len(set(table.labels(c))) > 1]
    if len(choices) == 1:
        return choices[0]
    headings = [called(table, column) for column in range(len(table.columns)) if column != names]
    raise InputError(
        f"{table.source} has no column of sectors or industries that is filled in. Add one, or "
        f"choose with --group-by from: {some_of(headings, 20) or 'none'}."
    )


def _has_whole_numbers(table: Table, column: int) -> bool:
    return all(cell.isdecimal() or cell in MISSING for cell in table.labels(column))


def _group_of_each(table: Table, listed: list[str | None], column: int) -> dict[str, str]:
    is_sector = meaning_of(table.heading(column)).role in ("sector", "industry")
    no_group = MISSING if is_sector else MISSING - {"NA"}  # North America.
    groups: dict[str, str] = {}
    spellings: dict[str, str] = {}
    for row, (asset, cell) in enumerate(zip(listed, table.labels(column), strict=True)):
        if asset is None or cell in no_group:
            continue
        group = spellings.setdefault(loosely(cell).replace(" ", ""), " ".join(cell.split()))
        if groups.setdefault(asset, group) != group:
            raise InputError(
                f"{table.where(column, row)} puts {asset} in {group}, but it is already in "
                f"{groups[asset]}. An asset has one group, so remove one of its rows."
            )
    return groups
