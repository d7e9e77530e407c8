"""What the default proof adds to `swap`, and what it leaves open, where none is in reach.

METAPORT_DATA=... python benchmarks/effort.py
"""

import os
import resource
import time
from functools import partial
from pathlib import Path

import metaport


def timed(work, optimizer):
    started = time.perf_counter()
    found = work(optimizer=optimizer)
    return found, time.perf_counter() - started


if __name__ == "__main__":
    metaport.solve(metaport.MeanVariance(metaport.load_market("demo")))  # Compiles.
    print("| Market | Work | `swap` | Default | Proved | Widest gap |")
    print("|---|---|---|---|---|---|")
    for name in ("indtrack6", "indtrack7"):
        market = metaport.load_market(Path(os.environ["METAPORT_DATA"]) / f"{name}.txt")
        problem = metaport.MeanVariance(market, k=10)
        for label, work in {
            "Least risk": partial(metaport.solve, problem, min_risk=True),
            "Sharpe ratio": partial(metaport.solve, problem),
            "Frontier": partial(metaport.frontier, problem),
        }.items():
            (_, alone), (found, seconds) = timed(work, "swap"), timed(work, None)
            points = list(found) if isinstance(found, metaport.Frontier) else [found]
            print(
                f"| {len(market.assets)} stocks | {label} | {alone:.2f} s | {seconds:.2f} s | "
                f"{sum(p.optimal for p in points)} of {len(points)} | "
                f"{max(p.gap for p in points):.1%} |",
                flush=True,
            )
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
