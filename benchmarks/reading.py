"""Reading a price file: beside `pandas.read_csv`, and at ten times the rows.

python benchmarks/reading.py
"""

import tempfile
import timeit
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import metaport

ASSETS, ROWS = 500, 2500


def write_prices(path: Path, rows: int) -> Path:
    moves = np.random.default_rng(0).normal(0, 0.01, (rows, ASSETS))
    days = pd.bdate_range("1920-01-01", periods=rows, name="Date")
    prices = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), days).add_prefix("S")
    prices.round(4).to_csv(path)
    return path


def seconds(read, path: Path) -> float:
    return timeit.timeit(partial(read, path), number=1)


def peak_bytes(path: Path) -> int:
    tracemalloc.start()
    metaport.load_market(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        small = write_prices(Path(folder, "small.csv"), ROWS)
        large = write_prices(Path(folder, "large.csv"), 10 * ROWS)
        rounds = [
            [seconds(read, small) for read in (metaport.load_market, pd.read_csv)]
            for _ in range(11)
        ]
        ours, ratio = np.median([(own, own / theirs) for own, theirs in rounds], axis=0)
        print(f"{ASSETS} × {ROWS}: {ours:.2f} s, {ratio:.1f}× pandas.read_csv")
        print(f"Ten times the rows: {seconds(metaport.load_market, large) / ours:.1f}× the time")
        print(f"Ten times the rows: {peak_bytes(large) / peak_bytes(small):.1f}× the peak memory")
