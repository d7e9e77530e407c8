"""Each sheet of a workbook, as CSV text."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from metaport.core.errors import InputError, unknown_name
from metaport.reading.options import MOST_VALUES, Options
from metaport.reading.tables.table import Text


def require_compact_sheet(xml: bytes, path: Path) -> None:
    """A sheet is read as a full rectangle, so one stray far cell could exhaust the memory."""
    rows = max(map(int, re.findall(rb'<row r="(\d{1,9})"', xml)), default=0)
    far = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>]*[^/]>', xml))
    columns = max((sum((c - 64) * 26**p for p, c in enumerate(n[::-1])) for n in far), default=26)
    if rows * columns > MOST_VALUES:
        raise InputError(
            f"A sheet of {path} spans over {MOST_VALUES:,} cells, the limit. Delete the cells that "
            "lie outside the table, or save it as CSV."
        )


def sheets_of(raw: bytes, path: Path, options: Options) -> Iterator[Text]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = workbook.sheet_names
        if options.sheet is not None and options.sheet not in names:
            raise unknown_name(f"sheet of {path}", options.sheet, names)
        for name in names if options.sheet is None else [options.sheet]:
            buffer = io.StringIO()
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            csv.writer(buffer, lineterminator="\n").writerows(map(_as_cell, row) for row in rows)
            choice = len(names) > 1 and options.sheet is None
            yield Text(buffer.getvalue(), f"{path}, sheet {name!r}" if choice else str(path))
    except CalamineError as error:
        raise InputError(f"{path} is not a readable workbook ({error}). Save it as CSV.") from None


def _as_cell(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A fourth decimal keeps a true number such as 1.234 from looking like a thousand.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return " ".join(str(value).splitlines())
