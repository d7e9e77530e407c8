"""This checkout against another installation of metaport, such as release 0.1.0.

    METAPORT_DATA=... python benchmarks/releases.py /its/venv/bin/python

The two take turns in several rounds, each in a process of its own, and each keeps its best time.
"""

import argparse
import json
import subprocess
import sys
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import metaport

VECTOR = np.random.default_rng(0).random(60)


def work() -> dict[str, Callable[[], object]]:
    problem = metaport.MeanVariance(metaport.load_market("dax"), k=10)
    once = repeated = partial(metaport.repair_weights, VECTOR, 10, floor=0.01)
    if hasattr(metaport, "Repairer"):
        repeated = partial(metaport.Repairer(60, 10, floor=0.01), VECTOR)
    batch = np.random.default_rng(0).random((2000, 60))
    return {
        "One vector of 60 assets: `Repairer`, or else `repair_weights`": repeated,
        "The same: `repair_weights`": once,
        "2,000 such rows": partial(metaport.repair_weights, batch, 10, floor=0.01),
        **{
            f"A frontier by `{name}`": partial(metaport.frontier, problem, name, budget=2000)
            for name in ("ga", "pbil", "pso", "swap")
        },
        "A `solve` by `ga`": partial(metaport.solve, problem, optimizer="ga", budget=5000),
        "A `solve` by `swap`": partial(metaport.solve, problem, optimizer="swap"),
    }


def best_seconds(task: Callable[[], object]) -> float:
    task()  # Compiles.
    number = max(1, int(0.03 / timeit.timeit(task, number=1)))
    return min(timeit.repeat(task, number=number, repeat=5)) / number


def measured_by(python: str) -> dict[str, float]:
    ran = subprocess.run([python, "-I", __file__], capture_output=True, check=True, text=True)
    return json.loads(ran.stdout)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", nargs="?", help="without it, this prints its own times")
    parser.add_argument("--rounds", type=int, default=12)
    arguments = parser.parse_args()
    if arguments.python is None:
        with threadpool_limits(1):
            print(json.dumps({name: best_seconds(task) for name, task in work().items()}))
        sys.exit()
    turns = [arguments.python, sys.executable] * arguments.rounds
    times = list(map(measured_by, turns))
    print("| Work, with K = 10 | The other: µs | This: µs | Ratio |\n|---|---|---|---|")
    for label in times[0]:
        other, ours = (1e6 * min(each[label] for each in times[turn::2]) for turn in (0, 1))
        print(f"| {label} | {other:,.1f} | {ours:,.1f} | {other / ours:.3g}× |")
