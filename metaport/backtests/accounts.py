"""From decisions to what they earned: drift, trades and costs. Cash earns nothing."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metaport.backtests.calendar import Calendar
from metaport.backtests.deciding import Decision
from metaport.backtests.records import Rebalance, Strategy
from metaport.core.kernels.arrays import Floats
from metaport.markets.estimation import ledoit_wolf


class Terms(NamedTuple):
    """What all of a backtest's strategies share. `holdings` are those before the first trade."""

    holdings: Floats
    cost: float
    risk_free: float
    shrinks: bool


class Spell(NamedTuple):
    """From one rebalance to the next. `returns` are before its cost."""

    weights: Floats
    returns: Floats
    drifted: Floats


def hold(calendar: Calendar, place: int, holdings: Floats, decision: Decision) -> Spell:
    """Without a decision the holdings stay, but for any that no longer has a price."""
    weights = holdings * calendar.is_priced[place] if decision.weights is None else decision.weights
    held, drifted = np.flatnonzero(weights), np.zeros(len(weights))
    cash = max(1 - math.fsum(weights[held]), 0.0) if decision.weights is None else 0.0
    values = weights[held] * np.cumprod(1 + calendar.returns_after(place)[:, held], axis=0)
    wealth = np.concatenate([[weights[held].sum()], values.sum(axis=1)]) + cash
    gains = np.diff(wealth)
    if wealth[-1] > 0:
        drifted[held] = values[-1] / wealth[-1]
    returns = np.divide(gains, wealth[:-1], out=np.zeros_like(gains), where=wealth[:-1] > 0)
    return Spell(weights, returns, drifted)


def account_for(
    name: str, calendar: Calendar, decisions: Sequence[Decision], terms: Terms
) -> Strategy:
    holdings, assets = terms.holdings, calendar.history.assets
    returns, rebalances = [], []
    for place, (period, decision) in enumerate(zip(calendar.periods, decisions, strict=True)):
        weights, earned, drifted = hold(calendar, place, holdings, decision)
        paid = terms.cost * float(np.abs(weights - holdings).sum())
        earned[0] -= paid * (1 + earned[0])
        sales, is_forced = np.maximum(holdings - weights, 0.0), ~calendar.is_eligible[place]
        gain, volatility = (
            (None, None) if decision.kept else _in_sample(calendar, place, weights, terms)
        )
        largest_first = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)].tolist()
        rebalances.append(
            Rebalance(
                period, calendar.date_of(period - 1),
                {assets[asset]: float(weights[asset]) for asset in largest_first},
                float(sales[~is_forced].sum()), paid, gain, volatility,
                decision.objective, decision.optimal, decision.kept,
                [assets[asset] for asset in np.flatnonzero(is_forced & (sales > 0))],
            )
        )  # fmt: skip
        returns.append(earned)
        holdings = drifted
    return Strategy(name, np.concatenate(returns), tuple(rebalances), terms.risk_free)


def _in_sample(
    calendar: Calendar, place: int, weights: Floats, terms: Terms
) -> tuple[float, float]:
    """The return before costs and the volatility, as the window's estimates have them."""
    past, weights = calendar.window_before(place).returns, weights[calendar.is_eligible[place]]
    series = past @ weights
    variance = series.var(ddof=1)
    if terms.shrinks:
        variance = weights @ ledoit_wolf(past - past.mean(axis=0))[0] @ weights
    return float(series.mean()), math.sqrt(max(variance, 0.0))
