"""Texts of bare numbers whose lines do not mean what their separators suggest."""

import re

from metaport.reading.cells.numbers import read_number
from metaport.reading.options import Options


def without_size_line(content: str) -> str:
    """Blank the line that gives the size of a square matrix. Line numbers stay as they were."""
    size = re.match(r"\s*(\d{1,5})(?:[ \t,;]+\1)?[ \t,;]*(?=\n)", content)
    if size and int(size[1]) > 1:
        rows = [line for line in content[size.end() :].split("\n") if line.strip()]
        widths = {len(row.split(gap)) for row in rows[:3] for gap in (None, ",", ";")}
        if len(rows) == int(size[1]) and len(rows) in widths:
            return re.sub(r"[^\n]", "", size[0]) + content[size.end() :]
    return content


def is_one_column(head: list[str], options: Options) -> bool:
    """Whether each line is one number, so that its comma is a decimal or a thousands mark."""
    is_number = [read_number(line) is not None for line in head]
    first = is_number.index(True) if any(is_number) else len(head)
    lines, heading = head[first:], head[first - 1] if first else ""
    if len(lines) < 2 or sum(is_number) < 0.9 * len(lines) or "," in heading:
        return False
    with_comma = [line for line in lines if "," in line]
    if not with_comma or options.decimal == "," or heading or len(with_comma) < len(lines):
        return bool(with_comma)
    before = [
        float(number.with_comma) for line in lines if (number := read_number(line.split(",")[0]))
    ]
    if len(set(before)) == len(before) and before in (sorted(before), sorted(before)[::-1]):
        return False  # Dates or a count.
    options.notices.append(
        f"Lines such as {with_comma[0].strip()} were read as one number each. If they are two "
        "columns, give them headings."
    )
    return True
