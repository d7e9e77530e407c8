"""How cost grows with assets and falls with workers, and what a worker needs in memory.

    METAPORT_DATA=... python benchmarks/scaling.py

METAPORT_DATA must hold OR-Library's indtrack7.txt as well as the five markets. For Linux.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import metaport

INDTRACK = Path(os.environ["METAPORT_DATA"]) / "indtrack7.txt"


def at_ten_times_the_assets(optimizer: str, budget: int | None) -> None:
    large = metaport.load_market(INDTRACK)
    small = metaport.load_market(large, exclude=large.assets[132:])
    problems = [metaport.MeanVariance(market, k=10) for market in (small, large)]
    seconds = np.array(
        [
            [
                metaport.frontier(p, optimizer, budget=budget, seed=seed).search_seconds
                for p in problems
            ]
            for seed in range(5)
        ]
    )
    few, many = np.median(seconds, axis=0)
    ratio = np.median(seconds[:, 1] / seconds[:, 0])
    print(f"{optimizer}, 1319 stocks against 132: {ratio:.2f}× ({many:.2f} s and {few:.3f} s)")


def peak_megabytes(market: str | Path, optimizer: str, settings: str) -> float:
    """Of a fresh process that traces one frontier, as a worker does."""
    code = (
        f"import metaport as m; market = m.load_market({str(market)!r}); "
        f"m.frontier(m.MeanVariance(market, {settings}), {optimizer!r}); "
        "print(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1])"
    )
    return int(subprocess.check_output([sys.executable, "-c", code])) / 1024


def two_workers_against_one() -> None:
    problem = metaport.MeanVariance(metaport.load_market("dax"), k=10)
    seconds = []
    for jobs in (1, 2):
        started = time.perf_counter()
        metaport.compare(problem, trials=6, jobs=jobs)
        seconds.append(time.perf_counter() - started)
    print(f"Two workers against one: {seconds[0] / seconds[1]:.2f}× ({seconds[1]:.0f} s for two)")


if __name__ == "__main__":
    at_ten_times_the_assets("ga", 20_000)
    at_ten_times_the_assets("swap", None)
    print(f"swap on 1319 stocks: {peak_megabytes(INDTRACK, 'swap', 'k=10'):.0f} MB")
    for name in ("pbil", "ga", "pso"):
        print(f"{name} on Nikkei: {peak_megabytes('nikkei', name, 'k=10'):.0f} MB", flush=True)
    two_workers_against_one()
