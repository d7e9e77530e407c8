"""A file of bounds: one row an asset, with its floor and its cap."""

import csv
from pathlib import Path


def read_bounds(path: Path) -> dict[str, dict[str, float]]:
    rows = list(csv.DictReader(path.read_text().splitlines()))
    return {
        key: {r["asset"]: float(r[key]) for r in rows if r.get(key)} for key in ("floor", "cap")
    }
