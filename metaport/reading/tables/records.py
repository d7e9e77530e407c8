"""Files whose format says where each value belongs: Parquet and JSON."""

import io
import json
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from metaport.core.errors import InputError
from metaport.reading.tables.table import Text, csv_text


def text_of_parquet(raw: bytes, path: Path) -> Text:
    if find_spec("pyarrow") is None:
        raise InputError(f"{path} is a Parquet file. To read those, run: pip install pyarrow")
    try:
        frame = pd.read_parquet(io.BytesIO(raw))
    except Exception as error:  # pyarrow's errors share no other base.
        raise InputError(f"{path} is a damaged Parquet file ({error}). Get a new copy.") from None
    return _as_text(frame, path)


def text_of_json(content: str, path: Path) -> Text:
    """A list of records, or an object of columns."""
    try:
        lines = [line for line in content.splitlines() if line.strip()]
        is_one_a_line = len(lines) > 1 and all(line.strip().endswith("}") for line in lines[:2])
        frame = pd.DataFrame(
            [*map(json.loads, lines)]
            if is_one_a_line and lines[0][0] == "{"
            else json.loads(content)
        )
        if frame.empty or any(isinstance(cell, dict | list) for cell in frame.iloc[0]):
            raise ValueError
    except (ValueError, TypeError, RecursionError):
        raise InputError(
            f"{path} is JSON, but not a list of records with a date and numbers. Save it as CSV."
        ) from None
    return _as_text(frame, path)


def _as_text(frame: Any, path: Path) -> Text:
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(allow_duplicates=True)
    headings = (frame.columns.get_level_values(level) for level in range(frame.columns.nlevels))
    return Text(csv_text([*headings, *frame.itertuples(index=False, name=None)]), str(path))
