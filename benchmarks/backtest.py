"""`metaport.backtest` beside skfolio's walk-forward with SCIP, on the same model and windows.

    python benchmarks/backtest.py $METAPORT_DATA/indtrack4.txt --every 13

Both seek the least variance of at most 10 assets, on one core. SCIP starts cold and has a time
limit for each window. Then the backtest alone is timed on a history and on ten times as much.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from skfolio import RiskMeasure
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import MeanRisk, ObjectiveFunction
from threadpoolctl import threadpool_limits

import metaport

K, FLOOR = 10, 0.01
SCALE = 1e4  # Variances near 1e-4 would drown in SCIP's tolerances.
TIE = 1e-9  # As a share of the variance.


def with_metaport(market: metaport.Market, window: int, every: int):
    """The rebalances, and the median time of three runs after one that loads the kernels."""
    seconds = []
    for _ in range(4):
        started = time.perf_counter()
        result = metaport.backtest(
            market, window=window, every=every, k=K, at_most=True, floor=FLOOR, min_risk=True,
            jobs=1,
        )  # fmt: skip
        seconds.append(time.perf_counter() - started)
    return result.strategies[0].rebalances, float(np.median(seconds[1:]))


def with_skfolio(market: metaport.Market, window: int, every: int, time_limit: float):
    """Each window's weights, which are NaN where SCIP found none, and the time."""
    model = MeanRisk(
        objective_function=ObjectiveFunction.MINIMIZE_RISK, risk_measure=RiskMeasure.VARIANCE,
        cardinality=K, threshold_long=FLOOR,
        solver="SCIP", solver_params={"scip_params": {"limits/time": time_limit}},
        scale_objective=SCALE, scale_constraints=100.0, raise_on_failure=False,
    )  # fmt: skip
    returns = pd.DataFrame(market.returns, columns=market.assets)
    folds = WalkForward(train_size=window, test_size=every, reduce_test=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It warns when the time limit ends a search.
        started = time.perf_counter()
        path = cross_val_predict(model, returns, cv=folds, portfolio_params={"weight_drift": True})
    return [fold.weights for fold in path], time.perf_counter() - started


def race(market: metaport.Market, window: int, every: int, time_limit: float) -> None:
    rebalances, our_seconds = with_metaport(market, window, every)
    theirs, their_seconds = with_skfolio(market, window, every, time_limit)
    excesses = []
    for rebalance, found in zip(rebalances, theirs, strict=True):
        if not np.isnan(found).any():  # Made exactly feasible, so that tolerances earn nothing.
            found = metaport.repair_weights(found, K, floor=FLOOR, at_most=True)
            ours = [rebalance.weights.get(asset, 0.0) for asset in market.assets]
            past = market.returns[rebalance.period - window : rebalance.period]
            excesses.append(np.var(past @ found) / np.var(past @ ours) - 1)
    worse, better = (int((sign * np.array(excesses) > TIE).sum()) for sign in (-1, 1))
    print(f"{market}. Windows of {window}, every {every}; SCIP has {time_limit:g} s for each.\n")
    print("| Windows | skfolio | `backtest` | Ratio | Worse | Better | Most better | Peer failed |")
    print("|---|---|---|---|---|---|---|---|")
    print(
        f"| {len(theirs)} | {their_seconds:.1f} s | {1000 * our_seconds:.0f} ms | "
        f"{their_seconds / our_seconds:,.0f}× | {worse} | {better} | "
        f"{max(excesses, default=np.nan):.1e} | {len(theirs) - len(excesses)} |\n",
        flush=True,
    )


def synthetic_market(periods: int, n_assets: int) -> metaport.Market:
    """One market factor and five others. A longer history starts with the shorter one."""
    rng = np.random.default_rng(0)
    loadings = np.vstack([rng.uniform(0.5, 1.5, n_assets), rng.normal(0, 0.4, (5, n_assets))])
    shocks = rng.normal(0, 0.02, (periods, 6 + n_assets))
    returns = 0.001 + shocks[:, :6] @ loadings + shocks[:, 6:]
    return metaport.load_market(returns, kind="returns", unit="fraction", periods_per_year=52)


def growth(market: metaport.Market, window: int, every: int) -> None:
    """The first window is not walked, so it is the rest of the history that grows tenfold."""
    walked, times = len(market.returns) - window, []
    print("| Synthetic periods walked | Windows | `backtest` | Ratio |\n|---|---|---|---|")
    for periods in (walked, 10 * walked):
        longer = synthetic_market(window + periods, len(market.assets))
        rebalances, seconds = with_metaport(longer, window, every)
        times.append(seconds)
        print(
            f"| {periods:,} | {len(rebalances)} | {1000 * seconds:,.0f} ms | "
            f"{seconds / times[0]:.1f}× |",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="a history of prices or returns")
    parser.add_argument("--window", type=int, default=156)
    parser.add_argument("--every", type=int, default=30)
    parser.add_argument("--time-limit", type=float, default=20.0, help="SCIP's seconds a window")
    arguments = parser.parse_args()
    history = metaport.load_market(arguments.file)
    with threadpool_limits(1):
        race(history, arguments.window, arguments.every, arguments.time_limit)
        growth(history, arguments.window, arguments.every)
