"""Small markets, and answers worked out independently of the code under test."""

import csv
from itertools import combinations, product
from pathlib import Path

import numpy as np

import metaport

ROOT = Path(__file__).parents[1]
MARKETS = ("hangseng", "dax", "ftse", "sp100", "nikkei")


def random_market(n_assets, seed=0, periods=60, name="small"):
    rng = np.random.default_rng(seed)
    returns = rng.normal(0.004, 0.03, (periods, n_assets)) * rng.uniform(0.5, 2, n_assets)
    returns += rng.normal(0, 0.015, (periods, 1))
    return metaport.Market(returns.mean(axis=0), np.cov(returns, rowvar=False), name=name)


def dense(portfolio, market):
    return np.array([portfolio.weights.get(asset, 0.0) for asset in market.assets])


def optima(data, market):
    """The columns of the answer key for one market."""
    with (data / "optima-k10.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["market"] == market]
    names = ("objective", "expected_return", "variance")
    return {name: np.array([float(row[name]) for row in rows]) for name in names}


def is_feasible(weights, k, floor, cap, at_most=False, held=()):
    """Equations 5 to 8, stated afresh."""
    n_assets = len(weights)
    floor, cap = np.broadcast_to(floor, n_assets), np.broadcast_to(cap, n_assets)
    chosen = [i for i in range(n_assets) if weights[i] != 0 or i in held]
    free_places = [i for i in range(n_assets) if i not in chosen and floor[i] <= 1e-12]
    return (
        abs(sum(weights) - 1) <= 1e-12
        and all(floor[i] - 1e-12 <= weights[i] <= cap[i] + 1e-12 for i in chosen)
        and len(chosen) <= k
        and (at_most or len(chosen) + len(free_places) >= k)
    )


def feasible_sets(n_assets, k, floor, cap, at_most=False, held=()):
    floor, cap = np.broadcast_to(floor, n_assets), np.broadcast_to(cap, n_assets)
    for size in range(1 if at_most else k, k + 1):
        for chosen in map(list, combinations(range(n_assets), size)):
            fits = floor[chosen].sum() <= 1 + 1e-13 and cap[chosen].sum() >= 1 - 1e-13
            if fits and set(held) <= set(chosen):
                yield chosen


def faces(floor, cap):
    """Every way to put each asset at its floor, at its cap, or between them."""
    for states in map(np.array, product(range(3), repeat=len(floor))):
        yield np.choose(states, [floor, cap, 0 * floor]), np.flatnonzero(states == 2)


def stationary_point(quadratic, linear, fixed, free, rows, sides):
    """Minimise wᵀQw − cᵀw over the free weights, under the equations rows·w = sides."""
    rows = np.array(rows)
    system = np.block(
        [
            [2 * quadratic[np.ix_(free, free)], rows[:, free].T],
            [rows[:, free], np.zeros((len(rows), len(rows)))],
        ]
    )
    right = np.concatenate([(linear - 2 * quadratic @ fixed)[free], sides - rows @ fixed])
    weights = fixed.copy()
    weights[free] = np.linalg.lstsq(system, right, rcond=1e-14)[0][: len(free)]
    return weights


def is_on_simplex(weights, floor, cap):
    inside = (weights >= floor - 1e-11).all() and (weights <= cap + 1e-11).all()
    return inside and abs(weights.sum() - 1) < 1e-11


def least_quadratic(quadratic, linear, floor, cap):
    """The minimum of wᵀQw − cᵀw on one set of assets, by trying every face."""
    ones = [np.ones(len(floor))]
    points = (stationary_point(quadratic, linear, *face, ones, [1.0]) for face in faces(floor, cap))
    return min(w @ quadratic @ w - linear @ w for w in points if is_on_simplex(w, floor, cap))
