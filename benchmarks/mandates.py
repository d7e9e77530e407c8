"""A default `solve` beside CPLEX, both proving the same mandates on one core.

    METAPORT_DATA=... python benchmarks/mandates.py CASES.json

Each entry of the file has a `case`: a market's name, a goal and a problem's arguments, with asset i
in the group i mod `n_groups`. CPLEX runs as in `proofs.py`, and only its `solve` is timed. Our time
includes building the problem, and so the check that the mandate can be met.
"""

import argparse
import json
import time
from functools import cache
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import metaport
from proofs import HEADING, print_row, with_cplex

load_market = cache(metaport.load_market)


def solved(case: dict) -> tuple[metaport.Problem, metaport.Portfolio]:
    mandate = dict(case)
    market = load_market(mandate.pop("market"))
    if count := mandate.pop("n_groups", None):
        mandate["groups"] = {name: f"G{i % count + 1}" for i, name in enumerate(market.assets)}
    goal = {name: mandate.pop(name) for name in {"risk_weight", "target_return"} & {*mandate}}
    problem = metaport.MeanVariance(market, **mandate)
    return problem, metaport.solve(problem, **goal)


def race(case: dict) -> np.ndarray:
    started = time.perf_counter()
    problem, ours = solved(case)
    our_seconds = time.perf_counter() - started
    seconds, proved, is_worse = with_cplex(problem, ours)
    return np.array([seconds, proved, our_seconds, ours.optimal, is_worse])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path)
    cases = [entry["case"] for entry in json.loads(parser.parse_args().cases.read_text())]
    for each in cases:  # Compiles, and loads the markets.
        solved(each)
    print(HEADING)
    with threadpool_limits(1):
        figures = np.array([race(each) for each in cases])
    markets = np.array([each["market"] for each in cases])
    for name in dict.fromkeys(markets):
        print_row(name, figures[markets == name].sum(axis=0))
    print_row("All", figures.sum(axis=0))
