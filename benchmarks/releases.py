"""This checkout against another installation of metaport, such as release 0.1.0.

    METAPORT_DATA=... python benchmarks/releases.py /its/venv/bin/python [PART...]

The parts are searches, repairs, unconstrained, jobs and first. The two installations take turns,
and each ratio is the median of the rounds' ratios, since a machine's speed drifts.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np

import metaport

MARKETS = ("hangseng", "dax", "ftse", "sp100", "nikkei")
PAPERS = ("ga", "pso", "pbil")
load_market = cache(metaport.load_market)


def search(market: str, optimizer: str, points: int, k: int | None = 10, **settings: int) -> None:
    size = len(load_market(market).assets)
    problem = metaport.MeanVariance(load_market(market), k or size, floor=0.01 if k else 0.0)
    chosen: object = optimizer
    if optimizer == "stepwise exchange":
        from metaport_builtin_exchange.exchange import Exchange

        chosen = type("Stepwise", (Exchange,), {})  # A subclass is not relayed.
    if points == 1:
        metaport.solve(problem, risk_weight=0.9, optimizer=chosen, **settings)
    else:
        metaport.frontier(problem, chosen, points=points, **settings)


def repair(rows: int, calls: int, is_prepared: bool = False) -> None:
    weights = np.random.default_rng(0).random((rows, 60)).squeeze()
    once = partial(metaport.repair_weights, k=10, floor=0.01)
    if is_prepared and hasattr(metaport, "Repairer"):
        once = metaport.Repairer(60, 10, floor=0.01)
    for _ in range(calls):
        once(weights)


def serve() -> None:
    for line in sys.stdin:
        work, arguments, settings = json.loads(line)
        started = time.perf_counter()
        {"search": search, "repair": repair}[work](*arguments, **settings)
        print(time.perf_counter() - started, flush=True)


class Installation:
    def __init__(self, python: str) -> None:
        self.metaport = Path(python).with_name("metaport")
        self._process = subprocess.Popen(
            [python, "-I", __file__], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def seconds(self, work: str, *arguments: object, **settings: object) -> float:
        print(json.dumps([work, arguments, settings]), file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())

    def timer(self, work: str, *arguments: object, **settings: object) -> Callable[[], float]:
        """It has compiled what it needs."""
        brief = settings | {"budget": 2000} if work == "search" else settings
        self.seconds(work, *arguments, **brief)
        return partial(self.seconds, work, *arguments, **settings)

    def command_seconds(self, command: str, is_first: bool = False) -> float:
        with tempfile.TemporaryDirectory() as folder:
            variables = os.environ | ({"NUMBA_CACHE_DIR": folder} if is_first else {})
            started = time.perf_counter()
            words = [self.metaport, *command.split()]
            subprocess.run(words, env=variables, cwd=folder, capture_output=True, check=True)
            return time.perf_counter() - started


def take_turns(timers: list[Callable[[], float]], rounds: int) -> np.ndarray:
    return np.array([[timer() for timer in timers] for _ in range(rounds)])


Rows = Iterator[tuple[str, np.ndarray]]


def searches(both: list[Installation]) -> Rows:
    for market in ("dax", "nikkei"):
        for name in ("ga", "pso", "annealing"):
            timers = [each.timer("search", market, name, 1) for each in both]
            yield f"One `solve` by `{name}`, {market}", take_turns(timers, 7)
        timers = [
            both[1].timer("search", market, name, 1) for name in ("stepwise exchange", "exchange")
        ]
        yield (
            f"One `solve` by `exchange`, {market}, against its steps in Python",
            take_turns(timers, 7),
        )
        timers = [each.timer("search", market, "pso", 50) for each in both]
        yield f"A frontier by `pso`, {market}", take_turns(timers, 3)
    for name, budget in [(name, budget) for budget in (85_000, 2000) for name in ("ga", "pbil")]:
        timers = [each.timer("search", "dax", name, 50, budget=budget) for each in both]
        yield f"A frontier by `{name}`, dax, budget {budget:,}", take_turns(timers, 5)
    timers = [each.timer("search", "dax", "swap", 50) for each in both]
    yield "A frontier by `swap`, dax", take_turns(timers, 25)


def repairs(both: list[Installation]) -> Rows:
    for label, arguments in {
        "2,000 vectors: `Repairer` against `repair_weights`": (1, 2000, True),
        "200 vectors: `repair_weights`": (1, 200),
        "20 batches of 2,000: `repair_weights`": (2000, 20),
    }.items():
        yield label, take_turns([each.timer("repair", *arguments) for each in both], 15)


def unconstrained(both: list[Installation]) -> Rows:
    """One trial of the paper's first experiment."""
    totals = dict.fromkeys(PAPERS, 0.0)
    for market in MARKETS:
        for name in PAPERS:
            timers = [each.timer("search", market, name, 50, None) for each in both]
            totals[name] += take_turns(timers, 1)
    yield from ((f"K = N by `{name}`, five markets", times) for name, times in totals.items())
    yield "The K = N experiment", sum(totals.values())


def jobs(both: list[Installation]) -> Rows:
    for name in PAPERS:
        timers = [both[1].timer("search", "nikkei", name, 50, jobs=count) for count in (1, 2)]
        yield f"A frontier by `{name}`, nikkei, two jobs against one", take_turns(timers, 3)
        command = f"frontier nikkei -o {name} --jobs 2"
        timers = [partial(each.command_seconds, command) for each in both]
        yield f"`metaport {command}`, the whole command", take_turns(timers, 3)


def first(both: list[Installation]) -> Rows:
    for command in ("solve", "compare"):
        timers = [partial(each.command_seconds, command, is_first=True) for each in both]
        yield f"The first `metaport {command}`", take_turns(timers, 2)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (searches, repairs, unconstrained, jobs, first)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", nargs="?", help="without it, this serves as one contestant")
    parser.add_argument("parts", nargs="*", default=list(parts))
    arguments = parser.parse_args()
    if arguments.python is None:
        sys.exit(serve())
    installations = [Installation(arguments.python), Installation(sys.executable)]
    print("| Work | Before: s | Now: s | Ratio |\n|---|---|---|---|")
    for part in arguments.parts:
        for label, times in parts[part](installations):
            (before, now), ratio = np.median(times, axis=0), np.median(times[:, 0] / times[:, 1])
            print(f"| {label} | {before:.3g} | {now:.3g} | {ratio:.3g}× |", flush=True)
