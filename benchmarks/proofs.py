"""A default `frontier` beside CPLEX, both proving the same 50 points of each market on one core.

    METAPORT_DATA=... python benchmarks/proofs.py

CPLEX has its default settings, one thread, 60 seconds a point, and metaport's tolerance. Only its
`solve` is timed. Our time is the whole call, with `swap`'s start and the split of the covariance.
"""

import argparse
import time

import cplex
import numpy as np
from threadpoolctl import threadpool_limits

import metaport

K, FLOOR, SECONDS, TOLERANCE = 10, 0.01, 60.0, 1e-6
SIZE = 100.0  # Of the objective. Variances near 1e-4 would drown in CPLEX's tolerances.
MARKETS = ("hangseng", "dax", "ftse", "sp100", "nikkei")


def with_cplex(
    market: metaport.Market, risk_weight: float, scale: float
) -> tuple[float, float, bool]:
    """Equations 4 to 8, as written. Returns the seconds, the objective and whether it is proved."""
    n_assets, stretch = len(market.assets), SIZE / scale
    weights, switches = list(range(n_assets)), list(range(n_assets, 2 * n_assets))
    model = cplex.Cplex()
    for silence in (model.set_log_stream, model.set_results_stream, model.set_warning_stream):
        silence(None)
    model.parameters.threads.set(1)
    model.parameters.timelimit.set(SECONDS)
    model.parameters.mip.tolerances.mipgap.set(0.0)
    model.parameters.mip.tolerances.absmipgap.set(TOLERANCE * SIZE)
    gains = stretch * (1 - risk_weight) * market.mean
    model.variables.add(obj=(-gains).tolist(), ub=[1.0] * n_assets)
    model.variables.add(types="B" * n_assets)
    rules = model.linear_constraints
    rules.add([[weights, [1.0] * n_assets], [switches, [1.0] * n_assets]], "EE", [1.0, K])
    for pair in map(list, zip(weights, switches, strict=True)):
        rules.add([[pair, [1.0, -FLOOR]], [pair, [1.0, -1.0]]], "GL", [0.0, 0.0])
    if risk_weight:
        rows = (2 * stretch * risk_weight * market.covariance).tolist()
        model.objective.set_quadratic([[weights, row] for row in rows] + [[[], []]] * n_assets)
    started = time.perf_counter()
    model.solve()
    seconds, solution = time.perf_counter() - started, model.solution
    proved = solution.get_status() in (
        solution.status.MIP_optimal,
        solution.status.optimal_tolerance,
    )
    return seconds, solution.get_objective_value() / stretch, proved


def race(name: str) -> np.ndarray:
    """CPLEX's seconds and proofs, ours, and the points where our objective is the worse."""
    market = metaport.load_market(name)
    problem = metaport.MeanVariance(market, k=K, floor=FLOOR)
    started = time.perf_counter()
    ours = metaport.frontier(problem)
    figures = np.array([0, 0, time.perf_counter() - started, sum(p.optimal for p in ours), 0])
    for point in ours:
        weight = point.risk_weight
        scale = weight * point.risk + (1 - weight) * abs(point.expected_return)
        seconds, objective, proved = with_cplex(market, weight, scale)
        figures += [seconds, proved, 0, 0, point.objective > objective + TOLERANCE * scale]
    return figures


def print_row(name: str, figures: np.ndarray) -> None:
    theirs, their_proofs, ours, our_proofs, worse = figures
    print(
        f"| {name} | {theirs:.2f} s | {their_proofs:.0f} | {ours:.3f} s | {our_proofs:.0f} | "
        f"{theirs / ours:,.1f}× | {worse:.0f} |",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("markets", nargs="*", default=MARKETS)
    names, total = parser.parse_args().markets, np.zeros(5)
    metaport.frontier(metaport.MeanVariance(metaport.load_market("demo")))  # Compiles.
    print("| Market | CPLEX | Proved | metaport | Proved | Ratio | Ours worse |")
    print("|---|---|---|---|---|---|---|")
    with threadpool_limits(1):
        for market_name in names:
            total += (found := race(market_name))
            print_row(market_name, found)
    print_row("All", total)
