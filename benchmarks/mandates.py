"""A default `solve` beside CPLEX, both proving the same mandates on one core.

    METAPORT_DATA=... python benchmarks/mandates.py [CASES.json]

It draws 20 mandates for each of four markets. A file gives other cases: each entry has a `case`
with a market's name, a goal and a problem's arguments, with asset i in the group i mod `n_groups`.
CPLEX runs as in `proofs.py`, and only its `solve` is timed. Our time includes building the problem,
and so the check that the mandate can be met.
"""

import argparse
import json
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import metaport
from proofs import HEADING, print_row, with_cplex

MARKETS, CASES_A_MARKET = ("hangseng", "dax", "ftse", "nikkei"), 20
load_market = cache(metaport.load_market)


def drawn_case(name: str, rng: np.random.Generator) -> dict:
    """Limits on groups, an account to trade from, or both."""
    market, k, kind = load_market(name), int(rng.integers(6, 13)), rng.integers(3)
    case = {"market": name, "k": k, "at_most": rng.random() < 0.5, "floor": 0.02, "cap": 0.3}
    if kind != 0:
        count = int(rng.integers(4, 8))
        case |= {"n_groups": count, "group_cap": 1.5 / count, "group_floor": {"G1": 0.1}}
        case["group_most"] = k // count + 2
    if kind != 1:
        owned = rng.choice(market.assets, k, replace=False).tolist()
        case["holdings"] = dict(zip(owned, rng.dirichlet(np.full(k, 5.0)).tolist(), strict=True))
        case |= {"max_turnover": rng.uniform(0.2, 0.7), "cost": rng.uniform(0.001, 0.005)}
    if rng.random() < 0.25:
        return case | {"target_return": float(np.quantile(market.mean, 0.75))}
    return case | {"risk_weight": rng.uniform(0.5, 1.0)}


def possible_cases(name: str) -> Iterator[dict]:
    rng = np.random.default_rng(MARKETS.index(name))
    while True:
        with suppress(metaport.InputError):
            solved(case := drawn_case(name, rng))
            yield case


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
    parser.add_argument("cases", type=Path, nargs="?")
    if path := parser.parse_args().cases:
        cases = [entry["case"] for entry in json.loads(path.read_text())]
    else:
        cases = [case for name in MARKETS for case in islice(possible_cases(name), CASES_A_MARKET)]
    for each in cases:  # Compiles, and loads the markets.
        solved(each)
    print(HEADING)
    with threadpool_limits(1):
        figures = np.array([race(each) for each in cases])
    markets = np.array([each["market"] for each in cases])
    for name in dict.fromkeys(markets):
        print_row(name, figures[markets == name].sum(axis=0))
    print_row("All", figures.sum(axis=0))
