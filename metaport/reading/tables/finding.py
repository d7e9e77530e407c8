"""Finds the table in a text: its separator, its headings, and where its rows begin and end."""

import re
from collections import Counter
from itertools import groupby

import numpy as np

from metaport.core.errors import InputError
from metaport.reading.cells.vocabulary import role_of
from metaport.reading.options import MOST_ASSETS, Options, require_few_assets
from metaport.reading.tables.bare_numbers import is_one_column
from metaport.reading.tables.rows import lines_of, read_rows, split_cells, split_heading_line
from metaport.reading.tables.table import (
    DATE,
    EMPTY,
    LEADING_CELLS,
    MOST_FIELDS,
    NUMBER,
    WORD,
    Table,
    Text,
    kind_of_cell,
)

# With their weights: commas and spaces also occur inside numbers, dates and names.
_SEPARATORS = {",": 1.0, ";": 1.6, "\t": 1.6, "|": 1.6, " ": 0.6}
_HEAD_LINES = 120
_ERROR_CELL = re.compile(r"[,;\t|][ \"]*(#[A-Z][A-Z/0]+[!?]?)")


class NoTableError(InputError):
    """Its message is for a history. The reader of another kind of file words its own."""


def _kinds(line: str, separator: str, cells: int = LEADING_CELLS) -> list[str]:
    return [kind_of_cell(cell) for cell in split_cells(line[: 100 * cells], separator)[:cells]]


def filled_lines(text: Text) -> tuple[list[str], list[int]]:
    """All lines, and the places of those that hold more than separators."""
    lines = lines_of(text.content)
    has_content = re.compile(r"[^\s,;|\"]").search
    filled = [number for number, line in enumerate(lines) if has_content(line)]
    if filled and all(
        re.fullmatch(r'"(?:[^"]|"")*[,;](?:[^"]|"")*"', lines[n][:9999]) for n in filled[:9]
    ):
        # A spreadsheet that took each line for one cell has quoted it whole.
        lines = [line[1:-1].replace('""', '"') for line in lines]
    return lines, filled


def find_table(text: Text, options: Options) -> Table:
    lines, filled = filled_lines(text)
    head = [lines[number] for number in filled[:_HEAD_LINES]]
    separator = max(_SEPARATORS, key=lambda separator: _separator_score(head, separator))
    separator = ";" if separator == "," and is_one_column(head, options) else separator
    rows = [_kinds(line, separator) for line in head]
    anchor = _anchor(rows)
    if head and anchor == (0, NUMBER) and _lists_assets(head[0], separator):
        anchor = None  # Some names are numbers, and the others are data too.
    start = _first_data_row(rows, anchor, text.source)
    _require_narrow(head[max(start - 1, 0)], separator, start, text.source)
    for row in range(start - 1):
        if rows[row].count(NUMBER) > max(1, rows[row].count(WORD)):
            options.notices.append(f"Line {filled[row] + 1} is above the table, and was left out.")
    above = [
        split_heading_line(line, head[start], separator)
        for line in head[max(0, start - 3) : start]
        if line[0] != "#" or start == 1
    ]
    body = _body(
        lines, filled[start:], separator, anchor, head[start - 1] if start else "", text, options
    )
    for number in set(filled) - set(body) if options.refuses_errors else ():
        if error := _ERROR_CELL.search(lines[number]):  # Alone in its row, it looks like a note.
            raise InputError(
                f"In {text.source}, line {number + 1} has {error[1]}. Correct or empty it."
            )
    return read_rows([lines[n] for n in body], np.array(body) + 1, above, separator, text, options)


def _separator_score(head: list[str], separator: str) -> float:
    """The right separator leaves many cells that are dates or numbers, and few that are neither."""
    score = 0.0
    for line in [line for line in head if separator in line.strip()][-15:]:
        if separator == "\t" and re.search("[,;]\t", line[:99]):
            continue  # Padding after the real separator.
        kinds = Counter(_kinds(line, separator))
        values = kinds[NUMBER] + kinds[DATE]
        score += values / (values + kinds[WORD] or 1)
    return score * _SEPARATORS[separator]


def _anchor(rows: list[list[str]]) -> tuple[int, str] | None:
    """The column that marks a row as data, and what it holds: dates, or else a leading number."""
    numeric = [row for row in rows if NUMBER in row or DATE in row]
    dated = Counter(place for row in numeric for place, kind in enumerate(row) if kind == DATE)
    if dated and max(dated.values()) >= 0.5 * len(numeric):
        place = min(dated, key=lambda place: (-dated[place], place))
        if dated[place] > 1 or len(numeric) == 1:
            return place, DATE
    return (0, NUMBER) if sum(row[0] == NUMBER for row in numeric) >= 0.6 * len(numeric) else None


def _lists_assets(heading: str, separator: str) -> bool:
    first = split_cells(heading[:200], separator)[0]
    return role_of(first) == "symbol" and set(_kinds(heading, separator)) == {WORD}


def _is_data(kinds: list[str], anchor: tuple[int, str] | None) -> bool:
    if anchor is None:
        return NUMBER in kinds[1:]
    marker = kinds[anchor[0]] if anchor[0] < len(kinds) else EMPTY
    return marker == anchor[1] or (marker == EMPTY and NUMBER in kinds and WORD not in kinds)


def _first_data_row(rows: list[list[str]], anchor: tuple[int, str] | None, source: str) -> int:
    """The start of the first run of data rows. A lone one is a title, if more follow."""
    runs = groupby(range(len(rows)), lambda row: _is_data(rows[row], anchor))
    found = [list(run) for is_data, run in runs if is_data]
    if not found:
        raise NoTableError(
            f"No table of numbers was found in {source}. It should have a row of names, then one "
            "row for each date."
        )
    run = next((run for run in found if len(run) > 1), found[0])
    wordy = [row for row in range(run[0]) if rows[row].count(WORD) > 1]
    if wordy and [wordy[-1] + 1] in found and NUMBER in rows[wordy[-1] + 1]:
        return wordy[-1] + 1  # Lone, but straight under the last row that could be the names.
    place = anchor[0] if anchor else 0
    has_corner = (
        len(run) > 1
        and rows[run[0]][place : place + 1] == [EMPTY] != rows[run[1]][place : place + 1]
    )
    # Headings that are themselves numbers, such as tickers in Tokyo, show by their empty corner.
    return run[1] if has_corner and (run[0] == 0 or anchor == (place, DATE)) else run[0]


def _require_narrow(heading: str, separator: str, heading_rows: int, source: str) -> None:
    """Refuse too many assets before any row is parsed."""
    width = heading.count(separator) if separator != " " else len(heading.split())
    if width > MOST_ASSETS + 1:
        has_fields = heading_rows > 1 or "close" in heading[:9999].lower()
        require_few_assets(width // MOST_FIELDS if has_fields else width, source)


def _body(
    lines: list[str], numbers: list[int], separator: str, anchor: tuple[int, str] | None,
    heading: str, text: Text, options: Options,
) -> list[int]:  # fmt: skip
    """The numbers of the table's lines. Notes are passed over, and a second table ends it."""
    gap = r"\s+" if separator == " " else re.escape(separator)
    cell = rf'(?:"[^"]*"|[^{gap.rstrip("+")}])*'
    place = anchor[0] if anchor else 1
    surely_data = re.compile(
        rf' *(?:{cell}{gap}){{{place}}}[ "]*[-+]?\d[^{gap.rstrip("+")}]*{gap}'
    ).match
    body: list[int] = []
    notes: list[int] = []
    for number in numbers:
        line = lines[number]
        if not (surely_data(line) or _is_data(_kinds(line, separator, 200), anchor)):
            notes.append(number)
            continue
        if notes:
            if (
                len(notes) > 1
                and len(split_cells(lines[notes[-1]], separator)) > 1
                and _kinds(lines[notes[-1]], separator).count(WORD) > 1
            ):
                options.notices.append(
                    f"{text.source} has more tables, from line {notes[0] + 1}. "
                    "Only the first was read."
                )
                return body
            _pass_over(notes, lines, separator, heading, text, options, at_end=False)
            notes = []
        body.append(number)
    _pass_over(notes, lines, separator, heading, text, options, at_end=True)
    return body


def _pass_over(
    notes: list[int], lines: list[str], separator: str, heading: str, text: Text,
    options: Options, *, at_end: bool,
) -> None:  # fmt: skip
    for number in notes:
        line = lines[number]
        kinds = _kinds(line, separator, 200)
        if line == heading:  # Repeated on each page.
            continue
        if (
            not at_end
            and (NUMBER in kinds or kinds.count(WORD) > 1)
            and separator != " "
            and line[0] != "#"
        ):
            raise InputError(
                f"In {text.source}, line {number + 1} ({line[:40]!r}) is inside the table, but has "
                "no date that can be read. Correct or delete it."
            )
        if NUMBER in kinds or not at_end:
            options.notices.append(
                f"Line {number + 1} ({line[:30]!r}) is not data, and was left out."
            )
