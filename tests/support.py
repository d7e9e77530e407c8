"""Small markets, and answers worked out independently of the code under test."""

import csv
import gc
import tracemalloc
from itertools import combinations, product
from pathlib import Path

import numpy as np

import metaport

ROOT = Path(__file__).parents[1]
MARKETS = ("hangseng", "dax", "ftse", "sp100", "nikkei")


class Projecting(metaport.Repair):
    def repair(self, candidates, constraints, rng):
        return metaport.repair_weights(
            candidates, constraints.k, floor=constraints.floor, cap=constraints.cap,
            at_most=constraints.at_most, hold=np.flatnonzero(constraints.held),
        )  # fmt: skip


def peak_memory(work):
    """The lesser of two: now and then Python rebuilds its table of names, which takes megabytes."""
    peaks = []
    for _ in range(2):
        gc.collect()
        tracemalloc.start()
        try:
            work()
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    return min(peaks)


def random_market(n_assets, seed=0, periods=60, name="small"):
    rng = np.random.default_rng(seed)
    returns = rng.normal(0.004, 0.03, (periods, n_assets)) * rng.uniform(0.5, 2, n_assets)
    returns += rng.normal(0, 0.015, (periods, 1))
    return metaport.Market(returns.mean(axis=0), np.cov(returns, rowvar=False), name=name)


def buy_in_market(n_assets, seed):
    """Nearly independent assets, as in the buy-in instances: many are worth holding."""
    rng = np.random.default_rng(seed)
    noise = np.triu(rng.integers(1, 11, (n_assets, n_assets)), 1)
    covariance = noise + noise.T + np.diag(rng.uniform(4, 8, n_assets) * n_assets)
    return metaport.Market(rng.uniform(0.002, 0.01, n_assets), 1e-6 * covariance)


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


def best_on_set(goal, covariance, mean, floor, cap):
    """The least objective on one set of assets, from the stationary points of every face."""
    ones, zeros = np.ones(len(mean)), np.zeros(len(mean))
    if goal.kind == "risk_weight":
        return least_quadratic(goal.value * covariance, (1 - goal.value) * mean, floor, cap)
    objectives = [np.inf]
    for face in faces(floor, cap):
        safest = stationary_point(covariance, zeros, *face, [ones], [1.0])
        # Along a face's own frontier, the weights are safest + slope·direction.
        direction = stationary_point(covariance, mean, *face, [ones], [1.0]) - safest
        excess, slopes = safest @ mean - goal.value, [0.0]
        if goal.kind == "target_return" and direction @ mean > 1e-18:
            slopes.append(-excess / (direction @ mean))
        if goal.kind == "max_sharpe" and excess > 0:
            slopes.append(2 * (safest @ covariance @ safest) / excess)
        for weights in (safest + slope * direction for slope in slopes):
            variance, gain = weights @ covariance @ weights, weights @ mean - goal.value
            if is_on_simplex(weights, floor, cap) and goal.kind == "max_sharpe":
                objectives.append(-gain / np.sqrt(variance))
            elif is_on_simplex(weights, floor, cap) and gain >= -1e-14:
                objectives.append(variance)
    return min(objectives)


def brute_force(problem, goal):
    rules, market = problem.constraints, problem.market
    held = np.flatnonzero(rules.held)
    sets = feasible_sets(rules.n_assets, rules.k, rules.floor, rules.cap, rules.at_most, held)
    return min(
        best_on_set(
            goal, market.covariance[np.ix_(s, s)], market.mean[s], rules.floor[s], rules.cap[s]
        )
        for s in sets
    )


def random_problem(seed, n_assets, largest_k, periods=60):
    """A feasible problem with a random mix of all the constraints."""
    rng = np.random.default_rng(seed)
    market = random_market(n_assets, seed, periods)
    while True:
        k = int(rng.integers(1, largest_k + 1))
        size = n_assets if rng.random() < 0.5 else None
        floor = (
            rng.choice([0, 0.1, 0.6, 1.0 if size is None else 1.5]) * rng.uniform(0.5, 1, size) / k
        )
        floor = np.minimum(floor, 1)
        cap = np.clip(rng.choice([1.3, 2, 50]) * rng.uniform(0.6, 1, size) / k, floor, 1)
        hold = rng.choice(market.assets, rng.choice([0, 0, 1, 2]), replace=False)
        try:
            at_most = bool(rng.random() < 0.4)
            return metaport.MeanVariance(
                market, k, floor=floor, cap=cap, at_most=at_most, hold=hold
            )
        except metaport.InputError:
            continue


def four_goals(problem, seed):
    rng = np.random.default_rng(seed)
    low, high = (
        metaport.solve(problem, risk_weight=w, optimizer="swap").expected_return for w in (1, 0)
    )
    return [
        metaport.Goal("risk_weight", 1),
        metaport.Goal("risk_weight", rng.choice([0, 0.5, 0.9, 0.97])),
        metaport.Goal("target_return", low + rng.choice([-0.1, 0.2, 0.5, 0.8, 1]) * (high - low)),
        metaport.Goal("max_sharpe", high - rng.uniform(0.0005, 0.01)),
    ]


def numbers_of(runs):
    """A study's runs without their times, which are all that may differ between repeats."""
    return [{key: value for key, value in run.items() if "seconds" not in key} for run in runs]
