"""Finds a listing in a text: a table with one row an asset, and perhaps no number at all.

A history shows by its dates and numbers. A listing shows by its headings and its assets' names.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from metaport.reading.cells.listing_words import meaning_of
from metaport.reading.cells.numbers import MISSING, decimal_mark_of, read_number
from metaport.reading.cells.vocabulary import looks_like_ticker
from metaport.reading.options import Options
from metaport.reading.tables.finding import filled_lines
from metaport.reading.tables.rows import split_cells, uneven_rows
from metaport.reading.tables.table import Table, Text

_SEPARATORS = (";", "\t", "|", ",")  # Of two that do equally well, the earlier.
_HEAD_LINES = 2000  # A broker's statement may have other tables first.
Row = list[str]


class Sought(NamedTuple):
    """`roles` has the sets of roles that make a row the heading, best first."""

    is_asset: Callable[[str], bool]
    roles: Sequence[set[str]]

    def is_in(self, row: Row) -> bool:
        return any(map(self.is_asset, filter(None, row)))

    def merit(self, row: Row) -> tuple[int, int]:
        """As a heading: how good its best set of roles is, and how many roles it has."""
        roles = {meaning_of(cell).role for cell in row if cell[:1] and not cell[0].isdigit()} - {""}
        if len(row) < 2 or not roles or 2 * _count_numbers(row) > len(roles):
            return 0, 0
        met = (len(self.roles) - place for place, each in enumerate(self.roles) if each <= roles)
        best = next(met, 0)
        return (best, len(roles)) if best or not self.is_in(row) else (0, 0)


class _Split(NamedTuple):
    """A text's first lines under one separator, and the signs that it is the right one."""

    text: Text
    separator: str
    rows: list[Row]
    is_headed: bool
    n_assets: int

    @property
    def evidence(self) -> tuple[bool, int, int]:
        return self.is_headed, self.n_assets, sum(len(row) > 1 for row in self.rows)


def find_listing(texts: Iterable[Text], sought: Sought, options: Options) -> Table | None:
    """Of a workbook's sheets, the first that is most like one. Every cell stays text."""
    splits = [_best_split(text, sought) for text in texts]
    splits = [split for split in splits if any(len(row) > 1 for row in split.rows)]
    if not splits:
        return None
    split = max(splits, key=lambda split: (split.n_assets > 0, split.is_headed))
    if len(splits) > 1:
        options.notices.append(f"Of {len(splits)} sheets, only {split.text.sheet!r} was read.")
    return _as_table(split, sought, options)


def _best_split(text: Text, sought: Sought) -> _Split:
    lines, filled = filled_lines(text)

    def split_at(separator: str) -> _Split:
        rows = [split_cells(lines[number], separator) for number in filled[:_HEAD_LINES]]
        wide = [row for row in rows if len(row) > 1]
        is_headed = any(sought.merit(row)[0] for row in wide)
        return _Split(text, separator, rows, is_headed, sum(map(sought.is_in, wide)))

    best = max(map(split_at, _SEPARATORS), key=lambda split: split.evidence)
    if best.is_headed or best.n_assets:
        return best
    spaced = split_at(" ")  # The last resort, as names and notes have spaces too.
    return spaced if spaced.n_assets or not any(best.evidence) else best


def _heading_place(rows: list[Row], sought: Sought) -> int | None:
    merits = list(map(sought.merit, rows))
    best = max(range(len(rows)), key=lambda place: (merits[place][0], min(merits[place][1], 3)))
    if merits[best][0] or merits[best][1] > 2:
        return best
    wide = [place for place, row in enumerate(rows) if any(row[1:])]
    first = next((place for place in wide if sought.is_in(rows[place])), max(wide, default=0))
    above = [place for place in wide if place < first and not _count_numbers(rows[place])]
    if known := [place for place in above if merits[place][1]]:
        return known[-1]
    if _count_numbers(rows[first]):
        return max(above, default=None)
    # Among words alone, it may be the row of an asset that the market lacks.
    top = next((place for place in above if len(rows[place]) == len(rows[first])), None)
    if top is None or looks_like_ticker(rows[top][0]):
        return None
    return None if any(rows[top][-1] in row for row in rows[top + 1 :]) else top


def _as_table(split: _Split, sought: Sought, options: Options) -> Table | None:
    source, (lines, filled) = split.text.source, filled_lines(split.text)
    rows = split.rows + [split_cells(lines[n], split.separator) for n in filled[_HEAD_LINES:]]
    place = _heading_place(split.rows, sought)
    heading = [] if place is None else rows[place]
    body: dict[int, Row] = {}
    for number, row in list(zip(filled, rows, strict=True))[0 if place is None else place + 1 :]:
        is_blank = all(cell in MISSING for cell in row) and not sought.is_in(row)
        if is_blank or _trimmed(row) == _trimmed(heading):  # Repeated for each account or page.
            continue
        goes_on = number in body and len(row) == len(heading)
        if body and _heads_another_table(row, goes_on, sought):
            options.notices.append(f"Another table, from line {number + 1}, was not read.")
            break
        body[number + 1] = row
    if not body:
        return None
    data = {n: row for n, row in body.items() if _count_numbers(row) or sought.is_in(row)}
    width = len(heading) or min((len(row) for row in data.values() if len(row) > 1), default=2)
    for number, row in data.items():
        if any(row[width:]):
            raise uneven_rows([lines[number - 1]], [number], split.separator, width, source)
    cells = np.array([(row + [""] * width)[:width] for row in body.values()], dtype=object)
    decimal = options.decimal or decimal_mark_of(cells[:200].ravel())
    decimal = decimal or ("." if split.separator == "," else None)
    return Table(source, [heading] if heading else [], list(cells.T), np.array([*body]), decimal)


def _heads_another_table(row: Row, goes_on: bool, sought: Sought) -> bool:
    """A row of data may hold such words as Stock and Industry too, so one that fits needs more."""
    if _count_numbers(row) or (merit := sought.merit(row)) <= (0, 2):
        return False
    return not goes_on or merit[1] > max(2, len(row) / 2)


def _count_numbers(row: Row) -> int:
    return sum(read_number(cell) is not None for cell in row)


def _trimmed(row: Row) -> Row:
    return [cell for cell in row if cell]
