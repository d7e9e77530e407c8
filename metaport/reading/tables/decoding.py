"""From a file's bytes to text: archives, workbooks and encodings."""

import codecs
import gzip
import io
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from metaport.core.errors import InputError
from metaport.reading.options import MOST_BYTES, Options
from metaport.reading.tables.bare_numbers import without_size_line
from metaport.reading.tables.records import text_of_json, text_of_parquet
from metaport.reading.tables.table import Text
from metaport.reading.tables.workbooks import check_sheet, sheets_of

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = [
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874",
    "cp932", "gb18030", "cp949", "big5", "koi8_r", "mac_roman", "cp850",
]  # fmt: skip
_STRAY = re.compile("[\udc80-\udcff]")
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, NotImplementedError)


def texts_of(path: Path, options: Options) -> Iterator[Text]:
    """The text of a file. A workbook gives CSV for each sheet, and so do Parquet and JSON."""
    try:
        _require_small(path.stat().st_size, path)
        with path.open("rb") as file:
            raw = file.read(MOST_BYTES + 1) if not path.is_file() else file.read()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    try:
        raw, is_workbook = _unpacked(raw, path, options)
    except InputError:
        raise
    except (*_DAMAGED, ValueError) as error:
        raise InputError(f"{path} is a damaged archive ({error}). Get a new copy.") from None
    if is_workbook:
        yield from sheets_of(raw, path, options)
        return
    if raw.startswith(b"PAR1"):
        yield text_of_parquet(raw, path)
        return
    if other := re.match(
        rb"\W{0,9}?(?:%(PDF)|<(?:!doctype )?(html)|<\?(xml))", raw[:99], re.IGNORECASE
    ):
        name = other[other.lastindex or 0].decode().upper()
        raise InputError(f"No table can be read from {path}: it is {name}. Save it as CSV.")
    content = _decoded(raw, path, options)
    del raw
    if "\r" in content:
        content = content.replace("\r\n", "\n").replace("\r", "\n")
    content = content.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in content:
        raise InputError(f"{path} is neither text nor a workbook. Save it as CSV or xlsx.")
    content = unicodedata.normalize("NFC", content)
    is_json = re.match(r'\s*(\[\s*[\[{]|\{\s*")', content)
    yield text_of_json(content, path) if is_json else Text(without_size_line(content), str(path))


def _require_small(size: int, path: Path) -> None:
    if size > MOST_BYTES:
        raise InputError(f"{path} holds over {MOST_BYTES >> 30} GiB, the limit. Keep less of it.")


def _unpacked(raw: bytes, path: Path, options: Options) -> tuple[bytes, bool]:
    """The content of a .gz or one-file .zip, and whether it is a workbook instead."""
    if raw.startswith(b"\x1f\x8b"):
        with gzip.open(io.BytesIO(raw)) as measuring:
            _require_small(measuring.seek(MOST_BYTES + 1), path)
        return gzip.decompress(raw), False
    if not raw.startswith(b"PK\x03\x04"):
        return raw, raw.startswith(b"\xd0\xcf\x11\xe0")
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        _require_small(sum(member.file_size for member in archive.infolist()), path)
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if {"[Content_Types].xml", "mimetype"} & set(names):
            for name in filter(lambda name: name.startswith("xl/worksheets/"), names):
                check_sheet(archive.read(name), path, options)
            return raw, True
        if len(names) != 1:
            raise InputError(f"{path} holds {len(names)} files. Unpack it, and name the folder.")
        return archive.read(names[0]), False


def _decoded(raw: bytes, path: Path, options: Options) -> str:
    marked = next((encoding for mark, encoding in _MARKS if raw.startswith(mark)), None)
    head = raw[:2000]
    if not marked and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    encoding = marked or (None if _is_plainly_utf8(raw, options.encoding) else options.encoding)
    try:
        return raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{encoding!r} is not an encoding. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{path} is not valid {encoding} ({error}). Set --encoding.") from None
    text = raw.decode(errors="surrogateescape")
    n_stray = len(_STRAY.findall(text))
    if len(raw) - len(text) >= 2 * n_stray - 1:  # More of it is UTF-8 than chance would make it.
        options.notices.append(
            f"{path.name} has {n_stray} bytes that are not UTF-8, read as cp1252."
        )
        return _STRAY.sub(
            lambda stray: bytes([ord(stray[0]) & 255]).decode("cp1252", "replace"), text
        )
    encoding = _likely_code_page(raw, options.known_names)
    options.notices.append(
        f"{path.name} is not UTF-8, and was read as {encoding}. If names are off, set --encoding."
    )
    return raw.decode(encoding, errors="replace")


def _is_plainly_utf8(raw: bytes, stated: str | None) -> bool:
    """`--encoding` serves all the files of a command, and only some may be in that code page."""
    if stated is None or raw.isascii():
        return False
    try:
        text, is_one_byte = raw.decode(), len(b"\xc9\xbd".decode(stated, "replace")) == 2
    except (UnicodeError, LookupError):
        return False
    # Two bytes of an East Asian code page can be UTF-8 by chance, and three hardly ever.
    return is_one_byte or max(text) >= "\u0800"


def _likely_code_page(raw: bytes, known_names: Sequence[str]) -> str:
    import charset_normalizer

    telling = [name for name in known_names if not name.isascii()][:100]
    for page in _CODE_PAGES if telling else ():
        text = raw.decode(page, errors="replace")
        if any(name in text for name in telling):
            return page
    # A few accented letters among Latin ones are too little for a detector, and mostly Western.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", raw[:100_000]):
        return "cp1252"
    words = re.findall(rb"[^\r\n,;\t\"]*[\x80-\xff][^\r\n,;\t\"]*", raw[:20_000])
    best = charset_normalizer.from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
