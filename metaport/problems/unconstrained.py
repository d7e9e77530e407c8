"""Markowitz's long-only frontier: any number of assets, no floor, no cap."""

from typing import NamedTuple

import numpy as np

from metaport.core.contracts.problem import MarketData
from metaport.core.kernels.arrays import Floats, frozen
from metaport.problems.quadratic import QuadraticModel, QuadraticWork, minimise_quadratic

POINTS = 2000  # As in OR-Library's files, on which the published errors rest.


class Curve(NamedTuple):
    """Points on a frontier, by rising return."""

    variance: Floats
    expected_return: Floats


class _Corner(NamedTuple):
    weights: Floats
    variance: float
    expected_return: float


def unconstrained_frontier(market: MarketData, points: int = POINTS) -> Curve:
    """The efficient frontier at `points` evenly spaced returns, from least risk to most return."""
    corners = _Tracer(market).trace()
    returns = np.array([corner.expected_return for corner in corners])
    targets = np.linspace(returns[0], returns[-1], points)
    if len(corners) == 1:
        return Curve(np.full(points, corners[0].variance), targets)
    # Between neighbouring corners the weights are linear in the return, so variance is quadratic.
    weights = np.array([corner.weights for corner in corners])
    variances = np.array([corner.variance for corner in corners])
    cross = np.einsum("ij,ij->i", weights[:-1] @ market.covariance, weights[1:])
    left = np.clip(np.searchsorted(returns, targets) - 1, 0, len(corners) - 2)
    share = (targets - returns[left]) / (returns[left + 1] - returns[left])
    variance = (
        (1 - share) ** 2 * variances[left]
        + 2 * share * (1 - share) * cross[left]
        + share**2 * variances[left + 1]
    )
    return Curve(np.maximum(variance, 0.0), targets)


class _Tracer:
    """Splits the frontier until each stretch holds one set of assets, or is too short to matter."""

    def __init__(self, market: MarketData) -> None:
        n_assets = len(market.assets)
        self._model = QuadraticModel(
            market.covariance, market.mean, frozen(np.zeros(n_assets)), frozen(np.ones(n_assets))
        )
        self._work = QuadraticWork.empty(n_assets)
        self._assets = np.arange(n_assets, dtype=np.uint32)

    def trace(self) -> list[_Corner]:
        mean = self._model.mean
        top = np.zeros(len(mean))
        top[mean.argmax()] = 1.0
        # A touch of the other term settles ties: among the highest returns, or the lowest risks.
        touch = 1e-11 * (np.ptp(mean) or 1.0) / (self._model.covariance.diagonal().max() or 1.0)
        high = self._solve(touch, 1.0, top)
        done = [self._solve(1.0, 1e-22 / touch, top)]
        span = high.expected_return - done[0].expected_return
        pending = [high] if span > 1e-12 * np.abs(mean).max() else []
        while pending:
            low, high = done[-1], pending[-1]
            rise = high.expected_return - low.expected_return
            if rise > span / (20 * POINTS) and ((low.weights > 0) != (high.weights > 0)).any():
                middle = self._solve(1.0, (high.variance - low.variance) / rise, high.weights)
                if 1e-6 < (middle.expected_return - low.expected_return) / rise < 1 - 1e-6:
                    pending.append(middle)
                    continue
            done.append(pending.pop())
        return done

    def _solve(self, risk_weight: float, return_weight: float, start: Floats) -> _Corner:
        weights = start.copy()
        minimise_quadratic(
            self._model, self._work, risk_weight, return_weight, len(weights), self._assets, weights
        )
        held = np.flatnonzero(weights)
        variance = weights[held] @ self._model.covariance[np.ix_(held, held)] @ weights[held]
        return _Corner(weights, float(variance), float(weights @ self._model.mean))
