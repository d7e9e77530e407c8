"""A table of results, and its forms: plain text, CSV and LaTeX. Users' names stay text in each."""

import csv
import io
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

_LATEX_SPECIALS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "*": "{*}", "†": r"\dag{}", "λ": r"$\lambda$", "±": r"$\pm$", "×": r"$\times$", "−": "$-$",
    "–": "--", "\n": " ",
}  # fmt: skip


def number(digits: int = 4) -> Callable[[float], str]:
    return lambda value: f"{value:.{digits}g}"


def fixed(decimals: int) -> Callable[[float], str]:
    return lambda value: f"{value:,.{decimals}f}"


def as_percent(digits: int = 3) -> Callable[[float], str]:
    return lambda value: f"{100 * value:.{digits}g}%" if abs(value) < 1 else f"{value:,.0%}"


class Column(NamedTuple):
    """`key` picks the value from a row. A column without `shown` holds text."""

    key: str
    heading: str
    shown: Callable[[Any], str] | None = None


def is_missing(value: object) -> bool:
    return value is None or (isinstance(value, float) and not math.isfinite(value))


def spreadsheet_text(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running a name such as `=1+1` as a formula."""
    if isinstance(value, str) and (
        value.lstrip()[:1] in tuple("=+-@") or value[:1] in tuple("\t\r")
    ):
        return "'" + value
    return "" if is_missing(value) else value


def csv_bytes(rows: Sequence[Sequence[object]]) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer).writerows([spreadsheet_text(value) for value in row] for row in rows)
    text = buffer.getvalue()
    # Excel needs a byte-order mark to read anything beyond ASCII.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def latex_text(text: str) -> str:
    return "".join(_LATEX_SPECIALS.get(character, character) for character in text)


@dataclass(frozen=True)
class Table:
    """`name` is the stem of its files, and `note` says how to read it."""

    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Mapping[str, Any]]
    note: str = ""

    def cells(self) -> list[list[str]]:
        return [
            [
                "–" if is_missing(value := row.get(key)) else (shown or str)(value)
                for key, _, shown in self.columns
            ]
            for row in self.rows
        ]

    def to_text(self) -> str:
        lines = [[column.heading for column in self.columns], *self.cells()]
        # A control character in a name must not reach the terminal.
        lines = [[cell if cell.isprintable() else repr(cell) for cell in line] for line in lines]
        widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        aligned = [
            "  ".join(
                cell.rjust(width) if column.shown else cell.ljust(width)
                for cell, width, column in zip(line, widths, self.columns, strict=True)
            ).rstrip()
            for line in lines
        ]
        return "\n".join(filter(None, [self.title, *aligned, self.note]))

    def to_csv(self) -> bytes:
        """Full precision, under the keys that the JSON uses."""
        keys = [column.key for column in self.columns]
        return csv_bytes([keys, *([row.get(key) for key in keys] for row in self.rows)])

    def to_latex(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return " & ".join(map(latex_text, cells)) + r" \\"

        alignment = "".join("r" if column.shown else "l" for column in self.columns)
        return "\n".join(
            [
                r"% Needs \usepackage{booktabs}.",
                r"\begin{table}\centering",
                rf"\caption{{{latex_text(f'{self.title}. {self.note}'.strip())}}}",
                rf"\begin{{tabular}}{{{alignment}}}",
                r"\toprule",
                line([column.heading for column in self.columns]),
                r"\midrule",
                *map(line, self.cells()),
                r"\bottomrule",
                r"\end{tabular}",
                "\\end{table}\n",
            ]
        )
