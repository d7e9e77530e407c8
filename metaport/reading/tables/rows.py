"""Splits the lines of a table into columns, with pandas doing the bulk."""

import csv
import io
import re
import warnings
from itertools import pairwise
from typing import Any

import pandas as pd

from metaport.core.errors import InputError
from metaport.reading.cells.dates import read_date
from metaport.reading.cells.numbers import (
    MISSING,
    decimal_mark_of,
)
from metaport.reading.cells.vocabulary import role_of
from metaport.reading.options import Options
from metaport.reading.tables.table import (
    DATE,
    LEADING_CELLS,
    NUMBER,
    WORD,
    Table,
    Text,
    as_label,
    kind_of_cell,
)

_OPENS_CELL = re.compile(r'[,;\t|] *"(?:[^"]|"")*$')
_CLOSES_CELL = re.compile(r'(?:[^"]|"")*"(?: *[,;\t|]| *$)')
_MOST_LINES_OF_A_CELL = 6  # Beyond that, the quote is taken for a stray one.


def lines_of(content: str) -> list[str]:
    """A line break in a quoted cell becomes a space. Later rows keep their line numbers."""
    lines = content.split("\n")
    for first in [number for number, line in enumerate(lines) if '"' in line]:
        parts, last = [lines[first]], first
        is_open = parts[0].count('"') % 2
        while is_open and _OPENS_CELL.search("," + parts[-1][-999:]):
            ahead = range(last + 1, min(last + _MOST_LINES_OF_A_CELL, len(lines)))
            closing = next((line for line in ahead if _CLOSES_CELL.match(lines[line])), None)
            if closing is None:
                break
            parts += lines[last + 1 : closing + 1]
            last, is_open = closing, lines[closing].count('"') % 2 == 0
        if not is_open and last > first:
            lines[first : last + 1] = [
                " ".join(part.strip(" ") for part in parts),
                *[""] * (last - first),
            ]
    return lines


def split_cells(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.split(None if separator == " " else separator)]
    try:
        reader = csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True)
        return [cell.strip() for cell in next(reader, [])]
    except csv.Error:
        return [line]


def split_heading_line(line: str, first_row: str, separator: str) -> list[str]:
    """Where spaces align the columns, a name may hold a space too, as `Lo 30` does."""
    if separator != " " or '"' in line:
        return split_cells(line, separator)
    ends = [cell.end() for cell in re.finditer(r"\S+", first_row)]
    word_ends = [word.end() for word in re.finditer(r"\S+", line)]
    if len(ends) > 2 and set(ends[1:]) <= set(word_ends) and ends[-1] == word_ends[-1]:
        return [line[start:end].strip() for start, end in pairwise([0, *ends])]
    spaced = re.split(r"\s{2,}", line.strip())
    return (
        spaced
        if len(word_ends) > len(ends) >= len(spaced) >= max(2, len(ends) - 1)
        else line.split()
    )


def _main_row_last(headings: list[list[str]]) -> list[list[str]]:
    """Units, currencies or weights may lie between the names and the data."""
    for place in reversed(range(len(headings))):
        row = headings[place]
        if any(role_of(cell) in ("date", "floor", "cap") for cell in row[:LEADING_CELLS]):
            is_main = all(row[1:-1]) and len(set(row)) == len(row) > 2
            return [*headings[:place], *headings[place + 1 :], row] if is_main else headings
    return headings


def read_rows(
    body: list[str], line_numbers: Any, above: list[list[str]], separator: str, text: Text,
    options: Options,
) -> Table:  # fmt: skip
    sample = [split_cells(line, separator) for line in body[:: max(1, len(body) // 12)]]
    width = max(map(len, sample))
    used = max((p + 1 for row in sample for p in range(len(row))[-2:] if row[p]), default=0)
    # R quotes its row labels, which are often the rows' numbers, and no other number.
    has_row_labels = separator == " " or kind_of_cell(sample[0][0]) != NUMBER
    has_row_labels |= all(re.match(r'"\d+"', line) for line in body[:12])
    if above and len(above[-1]) + 1 == min(map(len, sample)) == used and has_row_labels:
        above[-1].insert(0, "")  # R and pandas may leave out the heading of the row labels.
    if above and len(above[-1]) > 1:
        width = max(len(above[-1]), width if used <= len(above[-1]) else 0)
    headings = _main_row_last([(row + [""] * width)[:width] for row in above])
    textual = {0} | {
        place
        for place in range(min(width, LEADING_CELLS))
        if any(role_of(row[place]) in ("date", "symbol") for row in headings)
        or any(kind_of_cell(row[place]) in (WORD, DATE) for row in sample if place < len(row))
    }
    decimal = options.decimal or decimal_mark_of(
        cell for row in sample for p, cell in enumerate(row[:40]) if p or not read_date(cell)
    )
    numeric = [place for place in range(width + 1) if decimal and place not in textual]
    numeric = [] if options.refuses_errors else numeric  # Or pandas would take them as missing.
    as_text = set(range(width + 1)) - set(numeric)
    # Settings for each column are slow to set up, and needed only where NA may be an asset's name.
    labels = {kind_of_cell(row[p]) for row in sample for p in textual if p < len(row)}
    typing: dict[str, Any] = (
        {"converters": dict.fromkeys(as_text, str), "na_values": list(MISSING)}
        if len(numeric) > 50 and labels == {DATE}
        else {"dtype": dict.fromkeys(as_text, object), "na_values": dict.fromkeys(numeric, MISSING)}
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("error", pd.errors.ParserWarning)
            frame = pd.read_csv(
                io.BytesIO("\n".join(body).encode(errors="replace")),
                sep=r"\s+" if separator == " " else separator,
                names=range(width + 1),  # One more, to catch rows that are too long.
                index_col=False,
                keep_default_na=False,
                decimal=decimal or ".",
                skipinitialspace=separator != "\t" and any(" " in line for line in body),
                **typing,
            )
    except (ValueError, OverflowError, pd.errors.ParserWarning):
        raise uneven_rows(body, line_numbers, separator, width, text.source) from None
    columns = [column.to_numpy() for _, column in frame.items()]
    if len(frame) != len(body) or any(map(as_label, pd.unique(columns.pop()))):
        raise uneven_rows(body, line_numbers, separator, width, text.source)
    return Table(text.source, headings, columns, line_numbers, decimal)


def uneven_rows(
    body: list[str], line_numbers: Any, separator: str, width: int, source: str
) -> InputError:
    for line, number in zip(body, line_numbers, strict=True):
        if line.count('"') % 2:
            return InputError(
                f"In {source}, line {number} has an unclosed quotation mark. Close it."
            )
        if len(cells := split_cells(line, separator)) > width:
            return InputError(
                f"In {source}, line {number} has {len(cells)} cells, and the table has {width} "
                f"columns. A value that contains {separator!r} needs quotation marks around it."
            )
    return InputError(f"The rows of {source} do not form a table. Save it again as CSV.")
