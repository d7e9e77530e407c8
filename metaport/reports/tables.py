"""A table of results, and its forms as plain text and CSV. Users' names stay text in each."""

import csv
import io
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple


def number(digits: int = 4) -> Callable[[float], str]:
    return lambda value: f"{value:.{digits}g}"


def fixed(decimals: int) -> Callable[[float], str]:
    return lambda value: f"{value:,.{decimals}f}"


def scientific(decimals: int) -> Callable[[float], str]:
    return lambda value: f"{value:.{decimals}e}"


def least_or(least: float, shown: Callable[[float], str]) -> Callable[[float], str]:
    """A value that would be shown as 0, and is not, is shown as below `least`."""
    return lambda value: f"<{shown(least)}" if 0 < value < least / 2 else shown(value)


def as_percent(digits: int = 3) -> Callable[[float], str]:
    return lambda value: f"{100 * value:.{digits}g}%" if abs(value) < 1 else f"{value:,.0%}"


class Column(NamedTuple):
    """`key` picks the value from a row. A column without `shown` holds text."""

    key: str
    heading: str
    shown: Callable[[Any], str] | None = None


def is_missing(value: object) -> bool:
    return value is None or (isinstance(value, float) and not math.isfinite(value))


def printable(text: str) -> str:
    """A control character in a name must not reach the terminal."""
    return "".join(each if each.isprintable() or each == "\n" else " " for each in text)


def spreadsheet_text(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running a name such as `=1+1` as a formula."""
    if isinstance(value, str) and (
        value.lstrip()[:1] in tuple("=+-@") or value[:1] in tuple("\t\r")
    ):
        return "'" + value
    return "" if is_missing(value) else value


def csv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer).writerows([spreadsheet_text(value) for value in row] for row in rows)
    text = buffer.getvalue()
    # Excel needs a byte-order mark to read anything beyond ASCII.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


@dataclass(frozen=True)
class Table:
    """`name` is the stem of its files, and `note` says how to read it. CSV adds `more_keys`."""

    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Mapping[str, Any]]
    note: str = ""
    more_keys: Sequence[str] = ()

    def cells(self) -> list[list[str]]:
        return [
            [
                "–" if is_missing(value := row.get(key)) else (shown or str)(value)
                for key, _, shown in self.columns
            ]
            for row in self.rows
        ]

    def to_text(self) -> str:
        from rich.cells import cell_len  # A Chinese character is two cells wide.

        lines = [[column.heading for column in self.columns], *self.cells()]
        # A control character in a name must not reach the terminal.
        lines = [[cell if cell.isprintable() else repr(cell) for cell in line] for line in lines]
        widths = [max(map(cell_len, cells)) for cells in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        aligned = [
            "  ".join(
                cell.rjust(width) if column.shown else cell + " " * (width - cell_len(cell))
                for cell, width, column in zip(line, widths, self.columns, strict=True)
            ).rstrip()
            for line in lines
        ]
        return "\n".join(filter(None, [self.title, *aligned, self.note]))

    def to_csv(self) -> bytes:
        """Full precision, under the keys that the JSON uses."""
        keys = [*(column.key for column in self.columns), *self.more_keys]
        return csv_bytes([keys, *([row.get(key) for key in keys] for row in self.rows)])
