"""What a proof has to show at a node, for each kind of goal.

A risk weight or a target return is a quadratic objective as it stands. The Sharpe ratio is not, so
there a node also has a range of returns. A ratio of at most S means variance ≥ (excess ÷ S)², and
over that range the square lies below its chord, which is linear. Splitting the range tightens it.
"""

import math
from typing import NamedTuple

from metaport.tuned import Floats, inline
from metaport_builtin_branch.bound import HIGH, LOW, RETURN


class Aim(NamedTuple):
    """To show that no objective is below `cutoff`. All are in the model's units."""

    is_sharpe: bool
    cutoff: float
    reward: float
    risk_free: float
    least_risk: float  # The Sharpe ratio divides by no less than its root.


@inline
def narrow_returns(aim: Aim, limits: Floats) -> bool:
    """Leave out returns too low to beat the cutoff at any risk. Returns whether any is left."""
    if aim.is_sharpe:
        needed = aim.risk_free - aim.cutoff * math.sqrt(aim.least_risk)
        limits[RETURN, LOW] = max(limits[RETURN, LOW], needed)
    return bool(limits[RETURN, LOW] <= limits[RETURN, HIGH])


@inline
def task_at(aim: Aim, limits: Floats) -> tuple[float, float]:
    """The reward to bound a node with, and the bound that is enough to discard it."""
    if not aim.is_sharpe:
        return aim.reward, aim.cutoff
    low, high = limits[RETURN, LOW] - aim.risk_free, limits[RETURN, HIGH] - aim.risk_free
    reward = (low + high) / aim.cutoff**2
    return reward, -low * high / aim.cutoff**2 - reward * aim.risk_free


@inline
def as_objective(aim: Aim, limits: Floats, reward: float, bound: float) -> float:
    """Turn a node's bound on risk − reward·return into one on the goal's objective."""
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
