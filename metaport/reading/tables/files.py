"""The table of a file, and the data files of a folder."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from metaport.core.errors import InputError
from metaport.reading.options import Options, require_few_assets
from metaport.reading.tables.decoding import texts_of
from metaport.reading.tables.finding import find_table
from metaport.reading.tables.table import Table, Text

_DATA_SUFFIXES = set(".csv .tsv .txt .dat .xlsx .xlsm .xls .ods .parquet .gz .zip".split())


def name_of(path: Path) -> str:
    """The file's name without its endings, or the words that download sites add."""
    name = unicodedata.normalize("NFC", path.absolute().name)
    while Path(name).suffix.lower() in {*_DATA_SUFFIXES, ".json"}:
        name = Path(name).stem
    return re.sub(r"[\s_-]*historical[\s_-]*(data|prices)$", "", name, flags=re.IGNORECASE) or name


def read_table(path: Path, options: Options) -> Table:
    return first_table(texts_of(path, options), path, options)


def first_table(texts: Iterable[Text], path: Path, options: Options) -> Table:
    """Of a workbook's sheets, the first that holds a table."""
    errors = []
    for text in texts:
        try:
            table = find_table(text, options)
        except InputError as error:
            errors.append(error)
            continue
        if text.source != str(path):
            options.notices.append(f"Read {text.source}. Choose another with --sheet.")
        return table
    raise errors[0] if errors else InputError(f"{path} has no sheet.")


def data_files(folder: Path, options: Options) -> list[Path]:
    visible = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    files = [
        path
        for path in visible
        if path.is_file()
        and path.suffix.lower() in _DATA_SUFFIXES
        and not re.match("readme|licen[cs]e", path.name, re.IGNORECASE)
    ]
    if not files:
        raise InputError(f"{folder} has no CSV or Excel files. Put one file an asset in it.")
    require_few_assets(len(files), str(folder))
    if ignored := [path.name for path in visible if path not in files]:
        options.notices.append(f"Not read, as they are not data files: {', '.join(ignored[:5])}.")
    return files
