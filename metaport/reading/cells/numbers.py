"""Numbers as people write them."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from math import isnan
from typing import Any, NamedTuple

import numpy as np

from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats

MISSING = frozenset(
    spelling
    for word in (
        *"NA N/A N.A. NaN null None nil NaT <NA> ND n.d. k.A. missing #N/A #NA #NV #N/D".split(),
        *"#VALUE! #DIV/0! #REF! #NUM! - -- --- – — . .. ?".split(),
        *("", "#N/A N/A"),
    )
    for spelling in (word, word.lower(), word.upper(), word.title())
)
SENTINELS = (-99.99, -999.0, -9999.0, -999.99)  # They too stand for a missing value.
CURRENCY_CODES = (
    "USD|EUR|GBP|GBX|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|INR|KRW|BRL|MXN|SEK|NOK|DKK|PLN|CZK|HUF"
)
_CURRENCY = (
    rf"(?:[A-Z]{{0,3}}[$¢£¤¥\u20a0-\u20cf฿]|(?:{CURRENCY_CODES}|TRY|RUB|ZAR|TL|[Kk]r|Fr|Rs|Rp|Ft"
    r"|Kč|zł|руб|円|元|원)\.?)"
)
_NUMBER = re.compile(
    rf"(?P<before>(?:[-+(]|\s|{_CURRENCY}|%)*)"
    r"(?P<digits>[.,]?\d(?:[\d.,]|[\s'’](?=\d\d\d(?!\d)))*)(?P<power>[eE][-+]?\d+)?"
    rf"(?P<after>(?:[-)]|\s|{_CURRENCY}|%)*)"
)
_PLAIN = re.compile(r"-?\d+\.(\d\d?|\d{4,})")  # Three decimals could be a thousand.
_WELL_FORMED = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?"),
}
# In place of a value: CRSP's codes for a missing return, and the events in Yahoo's tables.
_REMARK = re.compile(r"[BC]|[\d.:/]+ (Dividend|Stock Splits?|Capital Gains?)")
_SIGNS = str.maketrans("−–٫٬", "--.,", "\u200b\u200e\u200f")


class Number(NamedTuple):
    """A cell's value if the decimal mark is a dot, and if it is a comma. NaN where it cannot be."""

    with_dot: float
    with_comma: float
    is_percent: bool = False
    is_money: bool = False

    @property
    def mark(self) -> str | None:
        """The decimal mark, if only one is possible."""
        return "," if isnan(self.with_dot) else "." if isnan(self.with_comma) else None

    @property
    def is_ambiguous(self) -> bool:
        return self.mark is None and self.with_dot != self.with_comma


def read_number(cell: str) -> Number | None:
    if _PLAIN.fullmatch(cell):
        return Number(float(cell), np.nan)
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    found = _NUMBER.fullmatch(cell.strip().lstrip("'=").strip('"')) if len(cell) < 400 else None
    if not found:
        return None
    digits, around = found["digits"], found["before"] + found["after"]
    grouped = re.sub(r"[\s'’]", "", digits)
    sign = -1.0 if "-" in around or "(" in around else 1.0
    values = [
        sign * float(grouped.replace(other, "").replace(mark, ".") + (found["power"] or ""))
        # Beside a space that groups thousands, or an exponent, a mark can only be the decimal one.
        if _WELL_FORMED[mark].fullmatch(grouped)
        and not (other in grouped and (grouped != digits or found["power"]))
        else np.nan
        for mark, other in (".,", ",.")
    ]
    if all(map(isnan, values)):
        return None
    return Number(values[0], values[1], "%" in around, bool(around.strip("-+() \t%")))


def decimal_mark_of(cells: Iterable[str]) -> str | None:
    """The mark that these cells show to be the decimal one, if they agree."""
    marks = {number.mark for number in map(read_number, cells) if number} - {None}
    return marks.pop() if len(marks) == 1 else None


class Values(NamedTuple):
    """A parsed column. Percentages are already fractions; missing values are NaN."""

    numbers: Floats
    is_percent: bool = False
    is_money: bool = False


def parse_column(cells: Any, decimal: str | None, where: Callable[[int], str]) -> Values:
    """`decimal` is the file's mark, where known. `where` names a row's cell for an error."""
    if cells.dtype.kind in "fiu":
        values = Values(cells.astype(float))
    else:
        values = _parse_text(cells, decimal, where)
    if (infinite := np.isinf(values.numbers)).any():
        raise InputError(f"{where(int(infinite.argmax()))} is infinite. Correct or empty it.")
    return values


def _parse_text(cells: Any, decimal: str | None, where: Callable[[int], str]) -> Values:
    parsed: dict[int, Number] = {}
    for row, cell in enumerate(cells):
        if isinstance(cell, float):
            if not isnan(cell):
                parsed[row] = Number(cell, cell)
        elif (text := str(cell).strip()) not in MISSING:
            number = read_number(text)
            if number is not None:
                parsed[row] = number
            elif not _REMARK.fullmatch(text):
                raise InputError(
                    f"{where(row)} is {text[:40]!r}, which is not a number. Correct it, or empty "
                    "it if the value is missing."
                )
    found = list(parsed.values())
    marks = {number.mark for number in found} - {None}
    mark = next(iter(marks)) if len(marks) == 1 else decimal
    unsure = next((row for row, number in parsed.items() if number.is_ambiguous), None)
    if mark is None and unsure is not None:
        mark = _mark_by_size(found)
        if mark is None:
            raise InputError(
                f"{where(unsure)} is {cells[unsure]!r}, in which the mark could be a decimal or a "
                "thousands mark. Say which is the decimal one: --decimal . or --decimal ,"
            )
    numbers = np.full(len(cells), np.nan)
    for row, number in parsed.items():
        value = number.with_comma if (number.mark or mark) == "," else number.with_dot
        numbers[row] = value / 100 if number.is_percent else value
    is_percent = any(number.is_percent for number in found)
    bare = (row for row, n in parsed.items() if not n.is_percent and abs(numbers[row]) > 0)
    if is_percent and (row := next((r for r in bare if numbers[r] not in SENTINELS), -1)) >= 0:
        raise InputError(f"{where(row)} has no % sign, unlike others in its column. Add one.")
    return Values(numbers, is_percent, any(number.is_money for number in found))


def _mark_by_size(numbers: list[Number]) -> str | None:
    """For a column of 998 and 1,002 alone: the reading under which they are of one size."""
    marked = [number for number in numbers if number.is_ambiguous]
    whole = [abs(n.with_dot) for n in numbers if not n.is_ambiguous and n.with_dot]
    as_decimal = {"." if abs(n.with_dot) < abs(n.with_comma) else "," for n in marked}
    if len(as_decimal) > 1:
        return None
    mark = as_decimal.pop()
    if not whole:  # Prices then give the same returns either way.
        return mark
    ratio = np.median(whole) / np.median([min(abs(n.with_dot), abs(n.with_comma)) for n in marked])
    return mark if ratio < 5 else {".": ",", ",": "."}[mark] if ratio > 200 else None
