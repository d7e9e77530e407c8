"""A table as it was found, before its layout is known."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from metaport.reading.cells.dates import read_date
from metaport.reading.cells.numbers import (
    MISSING,
    Values,
    parse_column,
    read_number,
)
from metaport.reading.cells.vocabulary import role_of, says_percent

LEADING_CELLS = 12  # Dates and labels are looked for among this many cells of a row.
MOST_FIELDS = 10  # Columns for one asset, as in open, high, low and close.
EMPTY, NUMBER, DATE, WORD = "empty", "number", "date", "word"


class Text(NamedTuple):
    """Lines end in a bare line feed. `source` is what errors call it."""

    content: str
    source: str
    sheet: str = ""


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Cells that had types of their own, spelt so that they read back the same."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_as_cell, row) for row in rows)
    return buffer.getvalue()


def _as_cell(value: object) -> str:
    if isinstance(value, float):
        text = repr(float(value)).removesuffix(".0")
        # A fourth decimal keeps a true number such as 1.234 from looking like a thousand.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return " ".join(str(value).splitlines())


@dataclass(frozen=True)
class Table:
    """Columns are arrays of floats where the text was plainly numeric, and of strings elsewhere.

    Attributes:
        headings: The rows just above the data, top first, each as wide as the table.
        lines: For each row, its line in the file.
        decimal: The file's decimal mark, where it shows one.
    """

    source: str
    headings: list[list[str]]
    columns: list[Any]
    lines: Any
    decimal: str | None = None

    def heading(self, column: int) -> str:
        return next((row[column] for row in reversed(self.headings) if row[column]), "")

    def has_role(self, column: int, role: str) -> bool:
        return any(role_of(row[column]) == role for row in self.headings)

    def is_headed_percent(self, column: int) -> bool:
        """Whether the column's heading, or a title above the table, gives its unit as percent."""
        titles = [row[0] for row in self.headings if not any(row[1:3])]
        return any(map(says_percent, [*titles, *(row[column] for row in self.headings)]))

    def where(self, column: int, row: int) -> str:
        name = repr(self.heading(column)) if self.heading(column) else column + 1
        return f"In {self.source}, line {self.lines[row]}, column {name}"

    def values(self, column: int) -> Values:
        return parse_column(self.columns[column], self.decimal, lambda row: self.where(column, row))

    def labels(self, column: int) -> list[str]:
        return [as_label(cell) for cell in self.columns[column]]

    def kind_of(self, column: int) -> str:
        """What most cells of the column hold."""
        cells = self.columns[column]
        if cells.dtype.kind in "fiu":
            return EMPTY if np.isnan(cells).all() else NUMBER
        filled = (label for label in map(as_label, cells) if label not in MISSING)
        kinds = Counter(map(kind_of_cell, islice(filled, 25)))
        return kinds.most_common(1)[0][0] if kinds else EMPTY

    def with_rows(self, rows: Any) -> "Table":
        columns = [column[rows] for column in self.columns]
        return Table(self.source, self.headings, columns, self.lines[rows], self.decimal)

    def with_columns(self, kept: Sequence[int]) -> "Table":
        headings = [[row[column] for column in kept] for row in self.headings]
        columns = [self.columns[column] for column in kept]
        return Table(self.source, headings, columns, self.lines, self.decimal)


def leading(columns: list[int]) -> list[int]:
    """The columns where dates and symbols may be: the first few, and the last."""
    return list(dict.fromkeys([*columns[:LEADING_CELLS], *columns[-1:]]))


def as_label(cell: object) -> str:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else repr(float(cell)).removesuffix(".0")
    return str(cell).strip()


def kind_of_cell(cell: str) -> str:
    if cell in MISSING:
        return EMPTY
    if read_number(cell):
        return NUMBER
    return DATE if any(map(str.isdigit, cell)) and read_date(cell) else WORD
