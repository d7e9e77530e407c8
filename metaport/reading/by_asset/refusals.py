"""Accounts that can be read, but are no long-only portfolio of the market's assets."""

from collections.abc import Sequence
from difflib import get_close_matches

from metaport.core.errors import InputError
from metaport.reading.by_asset.entries import Entry, labels_of
from metaport.reading.by_asset.listing import called, columns_of
from metaport.reading.cells.numbers import MISSING
from metaport.reading.cells.vocabulary import plain
from metaport.reading.tables.table import Table

_NOT_LONG = {"short", "sell", "sold", "buy", "bought"}


def require_one_state(table: Table, held: list[Entry]) -> None:
    """Trades, or the holdings of several days, would add up to something plausible and wrong."""
    for column in columns_of(table, "side"):
        cells = table.labels(column)
        for entry in held:
            if plain(cells[entry.row]) in _NOT_LONG:
                raise InputError(
                    f"{table.where(column, entry.row)} is {cells[entry.row]!r}. Give the positions "
                    "held, not trades, and no short ones: portfolios are long-only."
                )
    for column in columns_of(table, "date")[:1]:
        cells, dates = table.labels(column), dict[str, str]()
        for entry in held:
            date = cells[entry.row]
            if date not in MISSING and dates.setdefault(entry.label, date) != date:
                raise InputError(
                    f"{table.source} lists {entry.label} on several dates. Keep the rows of one "
                    f"date. If they are lots, rename {called(table, column)} to 'Acquired'."
                )


def require_long(table: Table, positions: list[Entry]) -> None:
    if short := [entry for entry in positions if entry.size < 0]:
        raise InputError(
            f"{table.source} is short of {labels_of(short, len(short))}, and portfolios are "
            "long-only. Leave each out of the account with --exclude."
        )


def require_known(table: Table, positions: list[Entry], assets: Sequence[str]) -> None:
    unknown = list(dict.fromkeys(entry.label for entry in positions if entry.asset is None))
    if not unknown:
        return
    near = (
        f" Is {name} the market's {match}?"
        for name in unknown[:20]
        for match in get_close_matches(name.upper(), assets, n=1, cutoff=0.65)
        if all(entry.asset != match for entry in positions)
    )
    them = "it" if len(unknown) == 1 else "them"
    raise InputError(
        f"{table.source} holds {', '.join(unknown)}, which the market lacks.{next(near, '')} Add "
        f"{them} to the market, or leave {them} out of the account with --exclude."
    )
