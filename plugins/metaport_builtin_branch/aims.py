"""What a proof has to show at a node, for each kind of goal.

A risk weight or a target return is a quadratic objective as it stands. The Sharpe ratio is not, so
there a node also has a range of returns. A ratio of at most S means variance ≥ (excess ÷ S)², and
over that range the square lies below its chord, which is linear. Splitting the range tightens it.

Under a limit on volatility, the task is to show that every higher return has too much variance.
"""

import math
from typing import NamedTuple

from metaport.tuned import Floats, inline
from metaport_builtin_branch.bound import HIGH, LOW, RETURN
from metaport_builtin_branch.nodes import Node


class Aim(NamedTuple):
    """To show that no objective is below `cutoff`. All are in the model's units."""

    is_sharpe: bool
    cutoff: float
    reward: float
    risk_free: float
    least_risk: float  # The Sharpe ratio divides by no less than its root.
    most_risk: float = math.inf  # Finite under a limit on volatility.


@inline
def narrow_returns(aim: Aim, limits: Floats) -> bool:
    """Leave out returns too low to beat the cutoff at any risk. Returns whether any is left."""
    if aim.is_sharpe:
        needed = aim.risk_free - aim.cutoff * math.sqrt(aim.least_risk)
        limits[RETURN, LOW] = max(limits[RETURN, LOW], needed)
    if aim.most_risk < math.inf:
        limits[RETURN, LOW] = -aim.cutoff
    return bool(limits[RETURN, LOW] <= limits[RETURN, HIGH])


@inline
def task_at(aim: Aim, limits: Floats) -> tuple[float, float]:
    """The reward to bound a node with, and the bound that is enough to discard it."""
    if aim.most_risk < math.inf:
        return 0.0, aim.most_risk
    if not aim.is_sharpe:
        return aim.reward, aim.cutoff
    low, high = limits[RETURN, LOW] - aim.risk_free, limits[RETURN, HIGH] - aim.risk_free
    reward = (low + high) / aim.cutoff**2
    return reward, -low * high / aim.cutoff**2 - reward * aim.risk_free


@inline
def as_objective(aim: Aim, node: Node, reward: float, bound: float) -> float:
    """Turn a node's bound on risk − reward·return into one on the goal's objective."""
    limits, price = node.limits, node.prices[RETURN]
    if aim.most_risk < math.inf:  # At the same prices, the bound rises in line with the return.
        further = (aim.most_risk - bound) / price if price > 0.0 else math.inf
        return float(-min(limits[RETURN, LOW] + further * (1.0 + 1e-9), limits[RETURN, HIGH]))
    if not aim.is_sharpe:
        return bound
    # Along risk = bound + reward·return, the ratio is greatest at an end.
    high = limits[RETURN, HIGH]
    low = min(max((aim.least_risk - bound) / reward, limits[RETURN, LOW]), high)
    at_low = (low - aim.risk_free) / math.sqrt(max(bound + reward * low, aim.least_risk))
    at_high = (high - aim.risk_free) / math.sqrt(max(bound + reward * high, aim.least_risk))
    return float(-max(at_low, at_high))


@inline
def lost_to_chord(aim: Aim, limits: Floats, gain: float) -> float:
    """How much of a node's shortfall at a return of `gain` is due to the width of its range."""
    if not aim.is_sharpe:
        return 0.0
    return float((gain - limits[RETURN, LOW]) * (limits[RETURN, HIGH] - gain) / aim.cutoff**2)
