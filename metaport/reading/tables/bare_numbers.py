"""Texts of bare numbers whose lines do not mean what their separators suggest."""

import re

from metaport.reading.cells.numbers import read_number
from metaport.reading.options import Options


def without_size_line(content: str) -> str:
    """Where a first line gives the size of what follows, the plain table that this describes.

    That is rows by columns, or a square matrix or one triangle of it, with any means before it.
    """
    size = re.match(r"\s*(\d{1,5})(?:[ \t,;]+(\d{1,5}))?[ \t,;]*(?=\n)", content)
    if not size or not 1 < (n_rows := int(size[1])) <= content.count("\n") <= 3 * n_rows + 9:
        return content
    body = content[size.end() :]
    gap = (
        ";" if ";" in body else "," if "," in body and not re.search(r"\d[ \t]+\d", body) else None
    )
    rows = [line.strip(" \t;,").split(gap) for line in body.split("\n") if line.strip(" \t;,")]
    means, matrix = [cell for row in rows[:-n_rows] for cell in row], rows[-n_rows:]
    widths, rising = list(map(len, matrix)), list(range(1, n_rows + 1))
    if widths == rising:
        matrix = [[matrix[max(i, j)][min(i, j)] for j in range(n_rows)] for i in range(n_rows)]
    elif widths == rising[::-1]:
        matrix = [[matrix[min(i, j)][abs(i - j)] for j in range(n_rows)] for i in range(n_rows)]
    elif widths != [int(size[2] or n_rows)] * n_rows:
        return content
    if len(means) not in (0, n_rows) or len(matrix[0]) < 2:
        return content
    return "\n".join(map(";".join, [means, *matrix]))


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
