"""Small problems of every awkward kind, and their optima by trying every face at once."""

from itertools import product

import numpy as np

from metaport import Goal, InputError, Market, MeanVariance

KINDS = ("plain", "singular", "cash", "duplicates", "uneven", "ties", "factors")
_OUT, _FLOOR, _CAP, _FREE = range(4)


def awkward_market(rng, n_assets, kind):
    periods = 4 if kind == "singular" else 60
    returns = rng.normal(0.004, 0.03, (periods, n_assets)) * rng.uniform(0.5, 2, n_assets)
    returns += rng.normal(0, 0.015, (periods, 1))
    if kind == "factors":
        returns = 0.1 * returns + rng.normal(0, 0.03, (60, 2)) @ rng.normal(0.5, 0.5, (2, n_assets))
    elif kind == "uneven":
        returns *= 10 ** rng.uniform(-1.5, 1, n_assets)
    elif kind == "duplicates":
        returns[:, 1], returns[:, 3] = returns[:, 0], returns[:, 2]
    elif kind == "cash":
        returns[:, 0] = 0
    mean, unit = returns.mean(axis=0), rng.choice([1, 1, 100, 1e-3])
    mean = mean.round(2) + 0.001 if kind == "ties" else mean
    return Market(unit * mean, unit**2 * np.cov(returns, rowvar=False), name=kind)


def awkward_problem(seed, n_assets=6, largest_k=4):
    rng = np.random.default_rng(seed)
    market = awkward_market(rng, n_assets, KINDS[seed % len(KINDS)])
    while True:
        k, size = int(rng.integers(1, largest_k + 1)), n_assets if rng.random() < 0.5 else None
        floor = rng.choice([0, 0.02, 0.2, 0.6, 1.3]) * rng.uniform(0.5, 1, size) / k
        floor = np.minimum(floor, 1) * (rng.random(size) < 0.85)
        cap = np.clip(rng.choice([1.3, 2, 50]) * rng.uniform(0.6, 1, size) / k, floor, 1)
        if rng.random() < 0.08:
            floor = cap = 1 / k
        hold = rng.choice(market.assets, rng.choice([0, 0, 1, 2]), replace=False)
        try:
            return MeanVariance(
                market, k, floor=floor, cap=cap, at_most=bool(rng.random() < 0.4), hold=hold
            )
        except InputError:
            continue


class BruteForce:
    """Each asset is out, at its floor, at its cap or between. Each such face has an optimum."""

    def __init__(self, problem):
        rules, market = problem.constraints, problem.market
        states = np.array(list(product(range(4), repeat=rules.n_assets)))
        counts = (states != _OUT).sum(axis=1)
        is_allowed = (counts <= rules.k) & (counts >= (1 if rules.at_most else rules.k))
        self._states = states[is_allowed & (states[:, rules.held] != _OUT).all(axis=1)]
        self._floor, self._cap = (
            bound * (self._states != _OUT) for bound in (rules.floor, rules.cap)
        )
        self._mean, self._covariance = market.mean, market.covariance
        self._return_unit = np.abs(market.mean).max()
        self._safest = self._stationary(0 * market.mean)
        # Along a face's own frontier, the weights are safest + slope·direction.
        self._direction = self._stationary(market.mean) - self._safest

    def goals(self, rng):
        """One of each kind, and the least risk. The target and the rate are within reach."""
        highest = -self.optimum(Goal("risk_weight", 0))
        drops = self._return_unit * np.array(
            [rng.choice([0, 0.05, 0.2, 0.6]), rng.uniform(0.05, 1)]
        )
        return [
            Goal("risk_weight", 1),
            Goal("risk_weight", rng.choice([0, 0.5, 0.9, 0.97])),
            Goal("target_return", highest - drops[0]),
            Goal("max_sharpe", 0 if highest > drops[1] else highest - drops[1]),
        ]

    def optimum(self, goal):
        variance, gain = self._moments(self._safest)
        candidates = [self._safest]
        with np.errstate(all="ignore"):
            if goal.kind == "target_return":
                candidates.append(self._stationary(0 * self._mean, goal.value))
            elif goal.kind == "max_sharpe":
                slopes = 2 * variance / (gain - goal.value)
                candidates.append(self._safest + slopes[:, None] * self._direction)
            elif goal.value:
                candidates.append(self._safest + (1 / goal.value - 1) * self._direction)
            variance, gain = self._moments(np.concatenate([self._feasible(w) for w in candidates]))
        if goal.kind == "risk_weight":
            return (goal.value * variance - (1 - goal.value) * gain).min()
        if goal.kind == "target_return":
            return variance[gain >= goal.value - 1e-13 * self._return_unit].min()
        riskless = 1e-14 * self._covariance.diagonal().max()
        return ((goal.value - gain) / np.sqrt(np.maximum(variance, riskless))).min()

    def _moments(self, weights):
        return np.einsum("ij,ij->i", weights @ self._covariance, weights), weights @ self._mean

    def _feasible(self, weights):
        weights = weights / weights.sum(axis=1, keepdims=True)
        is_inside = ((weights >= self._floor - 1e-14) & (weights <= self._cap + 1e-14)).all(axis=1)
        return weights[is_inside]

    def _stationary(self, linear, target=None):
        """On each face, the minimum of wᵀCw − linear·w. Where there is none, any weights."""
        n_assets, is_free = len(linear), self._states == _FREE
        unit = self._covariance.diagonal().max()
        rows, sides = [np.ones(n_assets)], [1.0]
        if target is not None:
            rows, sides = [*rows, self._mean / self._return_unit], [1, target / self._return_unit]
        rows, identity = np.array(rows), np.eye(n_assets + len(rows))
        whole = np.block(
            [[2 * self._covariance / unit, rows.T], [rows, np.zeros((len(rows),) * 2)]]
        )
        is_unknown = np.hstack([is_free, np.ones((len(is_free), len(rows)), bool)])
        systems = np.where(is_unknown[:, :, None], whole, identity)
        fixed = np.where(self._states == _CAP, self._cap, self._floor)
        right = np.hstack(
            [np.where(is_free, linear / unit, fixed), np.tile(sides, (len(fixed), 1))]
        )
        systems[np.linalg.slogdet(systems)[1] < -40] = identity
        return np.where(
            is_free, np.linalg.solve(systems, right[:, :, None])[:, :n_assets, 0], fixed
        )
