"""`swap` beside two routes to SCIP, on the same points of the same model, on one core.

    METAPORT_DATA=... python benchmarks/solvers.py

SCIP starts cold and has 20 seconds a point. It can prove a result optimal; `swap` cannot.
"""

import argparse
import time
import warnings

import numpy as np
from pyscipopt import Model, quicksum
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk, ObjectiveFunction
from threadpoolctl import threadpool_limits

import metaport

K, FLOOR, SECONDS = 10, 0.01, 20.0
SCALE = 1e4  # Variances near 1e-4 would drown in SCIP's tolerances.


def with_scip(market: metaport.Market, risk_weight: float) -> np.ndarray:
    """Equations 4 to 8, as written."""
    model = Model()
    model.hideOutput()
    model.setParam("limits/time", SECONDS)
    weights = [model.addVar(ub=1) for _ in market.assets]
    switches = [model.addVar(vtype="B") for _ in market.assets]
    for weight, switch in zip(weights, switches, strict=True):
        model.addCons(weight >= FLOOR * switch)
        model.addCons(weight <= switch)
    model.addCons(quicksum(weights) == 1)
    model.addCons(quicksum(switches) == K)
    risk, covariance = model.addVar(), SCALE * market.covariance
    terms = (covariance[i, j] * a * b for i, a in enumerate(weights) for j, b in enumerate(weights))
    model.addCons(quicksum(terms) <= risk)
    gain = quicksum(SCALE * mean * w for mean, w in zip(market.mean, weights, strict=True))
    model.setObjective(risk_weight * risk - (1 - risk_weight) * gain)
    model.optimize()
    return np.array([model.getVal(w) if model.getNSols() else np.nan for w in weights])


def with_skfolio(market: metaport.Market, risk_weight: float) -> np.ndarray:
    """skfolio takes returns, so it gets a history whose sample moments are exactly the market's."""
    n_assets = len(market.assets)
    noise = np.random.default_rng(0).normal(size=(n_assets + 2, n_assets))
    basis = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(n_assets + 1)
    returns = market.mean + basis @ np.linalg.cholesky(market.covariance).T
    goal = {"objective_function": ObjectiveFunction.MINIMIZE_RISK}
    if risk_weight < 1:
        aversion = risk_weight / (1 - risk_weight)
        goal = {"objective_function": ObjectiveFunction.MAXIMIZE_UTILITY, "risk_aversion": aversion}
    model = MeanRisk(
        **goal, risk_measure=RiskMeasure.VARIANCE, cardinality=K, threshold_long=FLOOR,
        solver="SCIP", solver_params={"scip_params": {"limits/time": SECONDS}},
        scale_objective=SCALE, scale_constraints=100.0,
    )  # fmt: skip
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It warns when the time limit ends a search.
        try:
            return model.fit(returns).weights_
        except Exception:  # No portfolio within the time limit.
            return np.full(n_assets, np.nan)


def race(name: str, peer, at_most: bool, points: int) -> None:
    """skfolio's cardinality means "at most", so there `swap` is given that problem too."""
    market = metaport.load_market(name)
    problem = metaport.MeanVariance(market, k=K, floor=FLOOR, at_most=at_most)
    metaport.frontier(problem, "swap", points=2)
    started = time.perf_counter()
    ours = metaport.frontier(problem, "swap", points=points)
    our_seconds, their_seconds, excesses = time.perf_counter() - started, 0.0, []
    for portfolio in ours:
        weight, started = portfolio.risk_weight, time.perf_counter()
        found = peer(market, weight)
        their_seconds += time.perf_counter() - started
        if not np.isnan(found).any():  # Made exactly feasible, so that tolerances earn nothing.
            found = metaport.repair_weights(found, K, floor=FLOOR, at_most=at_most)
            objective = weight * problem.risk(found) - (1 - weight) * problem.expected_return(found)
            excesses.append(objective - portfolio.objective)
    worse, better = (int((sign * np.array(excesses) > 1e-10).sum()) for sign in (-1, 1))
    print(
        f"| {name}, {points} | {peer.__name__.removeprefix('with_')} | {their_seconds:.1f} s | "
        f"{1000 * our_seconds:.0f} ms | {their_seconds / our_seconds:,.0f}× | {worse} | {better} | "
        f"{points - len(excesses)} |",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("markets", nargs="*", default=["hangseng", "dax", "nikkei"])
    parser.add_argument("--points", type=int, help="50 on Hang Seng, and 6 where SCIP is slower")
    arguments = parser.parse_args()
    print("| Market, points | Peer | Its time | `swap` | Ratio | Worse | Better | Peer failed |")
    print("|---|---|---|---|---|---|---|---|")
    with threadpool_limits(1):
        for market_name in arguments.markets:
            points = arguments.points or (50 if market_name == "hangseng" else 6)
            race(market_name, with_scip, False, points)
            race(market_name, with_skfolio, True, points)
