"""Meets a return target that an entered portfolio missed only because its weights were rounded."""

import numpy as np

from metaport.core.contracts.problem import Problem
from metaport.core.goals.goal import Goal
from metaport.core.goals.objective import TARGET_TOLERANCE, return_scale
from metaport.core.kernels.arrays import Floats
from metaport.core.loop.costs import net_return

# The most that a weight may be moved to make a portfolio feasible. Four decimals are within it.
ROUNDING = 1e-4


def moved_to_target(weights: Floats, goal: Goal, problem: Problem) -> Floats:
    """By the least shift between its holdings that the constraints allow, or else not at all.

    It is a linear programme in three amounts for each holding, in units of ROUNDING: what is added,
    what is taken, and how much more of it is then sold.
    """
    if goal.kind != "target_return":
        return weights
    scale = return_scale(problem)
    shortfall = (goal.value - float(net_return(problem, weights[None])[0])) / scale
    if shortfall <= TARGET_TOLERANCE:
        return weights
    from scipy.optimize import linprog

    rules, held = problem.constraints, np.flatnonzero(weights)
    added, taken, more_sold = np.split(np.eye(3 * len(held)), 3)
    shift, gain = added - taken, problem.market.mean[held] @ (added - taken)
    limits = [  # Rows, and how far each may rise.
        (shift, np.minimum(rules.cap - weights, ROUNDING * len(held))[held]),
        (-shift, np.minimum(weights - rules.floor, ROUNDING)[held]),
    ]
    if groups := rules.groups:
        totals, rows = groups.membership @ weights, groups.membership[:, held] @ shift
        limits += [(rows, groups.cap - totals), (-rows, totals - groups.floor)]
    if trading := rules.trading:
        bought = (weights - trading.holdings)[held]
        limits += [(-more_sold, -bought), (-more_sold - shift, bought)]
        if trading.max_turnover is not None:
            room = trading.max_turnover - trading.turnover(weights[None])
            limits.append((more_sold.sum(axis=0, keepdims=True), room))
        # Each sale pays for a purchase, which costs as much again.
        gain -= 2 * trading.cost_per_period * more_sold.sum(axis=0)
    rooms = np.concatenate([room for _, room in limits]).clip(min=0.0)
    found = linprog(
        (added + taken).sum(axis=0),
        np.vstack([*(rows for rows, _ in limits), -gain / scale]),
        np.append(rooms, TARGET_TOLERANCE / 2 - shortfall) / ROUNDING,
        shift.sum(axis=0, keepdims=True), [0.0],
        bounds=[(0, None)] * (2 * len(held)) + [(None, None)] * len(held),
        options={"primal_feasibility_tolerance": 1e-10},
    )  # fmt: skip
    moved = weights.copy()
    if found.success:
        moved[held] = np.maximum(weights[held] + ROUNDING * (shift @ found.x), 0.0)
    return moved
