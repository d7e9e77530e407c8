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
HEADING = (
    "| Market | CPLEX | Proved | metaport | Proved | Ratio | Ours worse |\n" + "|---" * 7 + "|"
)


def new_model() -> cplex.Cplex:
    model = cplex.Cplex()
    for silence in (model.set_log_stream, model.set_results_stream, model.set_warning_stream):
        silence(None)
    model.parameters.threads.set(1)
    model.parameters.timelimit.set(SECONDS)
    model.parameters.mip.tolerances.mipgap.set(0.0)
    model.parameters.mip.tolerances.absmipgap.set(TOLERANCE * SIZE)
    return model


def with_cplex(problem: metaport.Problem, point: metaport.Portfolio) -> tuple[float, bool, bool]:
    """Equations 4 to 8 as written, and any mandate, for the goal of `point`.

    Returns the seconds, whether the result is proved, and whether ours is the worse.
    """
    market, rules, n_assets = problem.market, problem.constraints, problem.n_assets
    risk_weight = 1.0 if point.risk_weight is None else point.risk_weight
    scale = risk_weight * point.risk + (1 - risk_weight) * abs(point.expected_return)
    model, stretch = new_model(), SIZE / scale
    weights = list(model.variables.add(ub=rules.cap.tolist()))
    switches = list(model.variables.add(types="B" * n_assets))

    def limit(variables: list[int], factors: object, low: float, high: float) -> None:
        row = [variables, np.broadcast_to(factors, len(variables)).astype(float).tolist()]
        for sense, end in [("E", low)] if low == high else [("G", low), ("L", high)]:
            if np.isfinite(end):
                model.linear_constraints.add([row], sense, [float(end)])

    limit(weights, 1, 1, 1)
    limit(switches, 1, -np.inf if rules.at_most else rules.k, rules.k)
    for weight, switch, floor, cap in zip(weights, switches, rules.floor, rules.cap, strict=True):
        limit([weight, switch], [1, -floor], 0, np.inf)
        limit([weight, switch], [1, -cap], -np.inf, 0)
    for group, members in enumerate(rules.groups.membership if rules.groups else ()):
        places, groups = np.flatnonzero(members).tolist(), rules.groups
        limit(places, 1, groups.floor[group], groups.cap[group])
        limit([switches[place] for place in places], 1, groups.fewest[group], groups.most[group])
    earners, gains, fixed_cost = weights, market.mean, 0.0
    if trading := rules.trading:
        owned = np.flatnonzero(trading.holdings).tolist()
        sales = list(model.variables.add(ub=trading.holdings[owned].tolist()))
        for asset, sale in zip(owned, sales, strict=True):
            limit([asset, sale], 1, trading.holdings[asset], np.inf)
        limit(sales, 1, -np.inf, 1 if trading.max_turnover is None else trading.max_turnover)
        earners, gains = (
            weights + sales,
            np.append(gains, [-2 * trading.cost_per_period] * len(sales)),
        )
        fixed_cost = trading.cost_per_period * (1 - trading.holdings.sum())
    if point.target_return is not None:
        limit(earners, 1e3 * gains, 1e3 * (point.target_return + fixed_cost), np.inf)
    rewards = stretch * (1 - risk_weight) * gains
    model.objective.set_linear(list(zip(earners, (-rewards).tolist(), strict=True)))
    if risk_weight:
        rows = [[weights, row] for row in (2 * stretch * risk_weight * market.covariance).tolist()]
        model.objective.set_quadratic(rows + [[[], []]] * (model.variables.get_num() - n_assets))

    started = time.perf_counter()
    model.solve()
    seconds, solution = time.perf_counter() - started, model.solution
    proofs = solution.status.MIP_optimal, solution.status.optimal_tolerance
    objective = solution.get_objective_value() / stretch + (1 - risk_weight) * fixed_cost
    return seconds, solution.get_status() in proofs, point.objective > objective + TOLERANCE * scale


def race(name: str) -> np.ndarray:
    """CPLEX's seconds and proofs, ours, and the points where our objective is the worse."""
    market = metaport.load_market(name)
    problem = metaport.MeanVariance(market, k=K, floor=FLOOR)
    started = time.perf_counter()
    ours = metaport.frontier(problem)
    figures = np.array([0, 0, time.perf_counter() - started, sum(p.optimal for p in ours), 0])
    for point in ours:
        seconds, proved, is_worse = with_cplex(problem, point)
        figures += [seconds, proved, 0, 0, is_worse]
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
    print(HEADING)
    with threadpool_limits(1):
        for market_name in names:
            total += (found := race(market_name))
            print_row(market_name, found)
    print_row("All", total)
