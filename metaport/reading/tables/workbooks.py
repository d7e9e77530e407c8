"""Each visible sheet of a workbook, as CSV text."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from metaport.core.errors import InputError, unknown_name
from metaport.core.names import name_finder
from metaport.reading.options import MOST_VALUES, Options
from metaport.reading.tables.table import Text, csv_text

_WITHOUT_VALUE = re.compile(
    rb'<c r="(\w+)"(?:[^>]* t="e"|(?![^>]*t="str")[^>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)


def check_sheet(xml: bytes, path: Path, options: Options) -> None:
    """A sheet is read as a full rectangle, so one stray far cell could exhaust the memory."""
    rows = max(map(int, re.findall(rb'<row r="(\d{1,9})"', xml)), default=0)
    far = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>]*[^/]>', xml))
    columns = max((sum((c - 64) * 26**p for p, c in enumerate(n[::-1])) for n in far), default=26)
    if rows * columns > MOST_VALUES:
        raise InputError(
            f"A sheet of {path} spans over {MOST_VALUES:,} cells, the limit. Delete the cells that "
            "lie outside the table, or save it as CSV."
        )
    # The library gives these as empty cells.
    if options.refuses_errors and (cell := _WITHOUT_VALUE.search(xml)):
        raise InputError(
            f"In {path}, cell {cell[1].decode()} is an error, or a formula that was never worked "
            "out. Put a number there, or empty it."
        )


def sheets_of(raw: bytes, path: Path, options: Options) -> Iterator[Text]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with _as_input_error(path):
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    names = [s.name for s in workbook.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    if options.sheet is not None:
        if (place := name_finder(workbook.sheet_names)(options.sheet)) is None:
            raise unknown_name(f"sheet of {path}", options.sheet, workbook.sheet_names)
        names = [workbook.sheet_names[place]]
    for name in names:
        with _as_input_error(path):
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        source = f"{path}, sheet {name!r}" if len(names) > 1 else str(path)
        yield Text(csv_text(rows), source, name)


@contextmanager
def _as_input_error(path: Path) -> Iterator[None]:
    """The library can also panic. That is no `Exception`, and it writes to stderr by itself."""
    try:
        with _without_stderr():
            yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:
        raise InputError(
            f"{path} is not a readable workbook ({error}). Look for a cell with an impossible date "
            "or duration, or save it as CSV."
        ) from None


@contextmanager
def _without_stderr() -> Iterator[None]:
    with Path(os.devnull).open("wb") as nowhere:
        kept = os.dup(2)
        try:
            os.dup2(nowhere.fileno(), 2)
            yield
        finally:
            os.dup2(kept, 2)
            os.close(kept)
