"""The proof of one goal: its model and root, and the bound that its tree has reached."""

import math
from typing import NamedTuple

import numpy as np

from metaport import Goal, Problem
from metaport.tuned import Flags, Floats, goal_table, variance_allowed
from metaport_builtin_branch.aims import Aim, task_at
from metaport_builtin_branch.bound import CAPITAL, FREE, HIGH, IN, RETURN, Model
from metaport_builtin_branch.limits import limits_of
from metaport_builtin_branch.nodes import ABSENT, AT_CAP, AT_FLOOR, BOUND, INSIDE, Node
from metaport_builtin_branch.relaxation.scratch import Scratch
from metaport_builtin_branch.split import Split
from metaport_builtin_branch.tree import LOWEST_LEAF, N_NODES, Tree, explore
from metaport_swap.searching import covariance_of

_PRUNING_TOLERANCE = 1e-7
_RISKLESS = 1e-14  # As in the objective: the least variance of a Sharpe ratio, by the largest.
_POOL_BYTES = 2**28


class Incumbent(NamedTuple):
    """The best portfolio so far. Tolerances are relative to `size`, as objectives cross 0."""

    objective: float
    size: float
    variance: float
    weights: Floats


class Proof:
    """Works in units in which the largest mean is 1, and the objective is about 1.

    Attributes:
        best: May be replaced by a better portfolio at any time.
    """

    def __init__(
        self, problem: Problem, goal: Goal, split: Split, best: Incumbent, least_variance: float = 0
    ) -> None:
        self.best = self._first_best = best
        goals = goal_table(problem, [goal])
        return_unit = float(goals[0, 3])
        on_weight, on_holding, limits, kinks = limits_of(problem, goal, return_unit)
        if goal.kind == "max_sharpe":
            risk_price = 1 / best.variance
            least_risk = risk_price * max(_RISKLESS * problem.risk_scale, least_variance)
            self._unit = return_unit * math.sqrt(risk_price)
            self._first_aim = Aim(True, math.nan, 0.0, goal.value / return_unit, least_risk)
        elif goal.kind == "max_volatility":
            allowed = variance_allowed.py_func(goals, 0)  # type: ignore[attr-defined]
            risk_price, self._unit = 1 / max(allowed, 1e-9 * problem.risk_scale), return_unit
            self._first_aim = Aim(
                False, math.nan, 0.0, 0.0, 0.0, risk_price * allowed * (1 + 1e-15)
            )
        else:
            weight = goal.value if goal.kind == "risk_weight" else 1.0
            risk_price, self._unit = weight / best.size, best.size
            reward = (1 - weight) * return_unit / best.size * bool(on_weight[RETURN].any())
            self._first_aim = Aim(False, math.nan, reward, 0.0, 0.0)
        rules, covariance = problem.constraints, covariance_of(problem)
        self._model = Model(
            covariance=covariance,
            diagonal=split.diagonal,
            shift=split.shift,
            scales=np.sqrt(covariance.diagonal() + np.abs(split.diagonal) + 2 * split.shift),
            risk_price=risk_price,
            floor=rules.floor.copy(),
            cap=rules.cap.copy(),
            on_weight=on_weight,
            on_holding=on_holding,
            kinks=kinks,
        )
        self._scratch = Scratch.of(self._model)
        root = self._root(rules.held, limits)
        self._tree = Tree.rooted_at(root, _POOL_BYTES // (root.numbers.nbytes + root.states.nbytes))

    @property
    def work(self) -> float:
        return float(self._scratch.work[0])

    @property
    def nodes(self) -> int:
        return int(self._tree.tallies[N_NODES])

    @property
    def is_finished(self) -> bool:
        return not self._tree.pool.size[0]

    @property
    def bound(self) -> float:
        """No feasible portfolio has a lower objective."""
        pool = self._tree.pool
        waiting = pool.numbers[pool.in_use, BOUND].min(initial=self._tree.tallies[LOWEST_LEAF])
        return min(float(waiting), self._aim().cutoff) * self._unit

    @property
    def is_out_of_scale(self) -> bool:
        """Whether `best` has moved so far from a poor start that the units no longer suit."""
        first, best = self._first_best, self.best
        ratios = [best.size / first.size, best.variance / first.variance]
        return not all(0.01 < ratio < 100 for ratio in ratios[: 1 + self._first_aim.is_sharpe])

    def advance(self, work: float, nodes: float) -> Flags | None:
        """Do up to `work` and `nodes` more. It stops early to return a set worth weighing."""
        limits = self.work + work, self.nodes + float(nodes)
        has_found = explore(self._model, self._tree, self._scratch, self._aim(), *limits)
        return self._tree.found if has_found else None

    def _aim(self) -> Aim:
        cutoff = (self.best.objective - _PRUNING_TOLERANCE * self.best.size) / self._unit
        if self._first_aim.is_sharpe:  # Only a ratio above 0 can be shown to be the most.
            cutoff = min(cutoff, -1e-12)
        return self._first_aim._replace(cutoff=cutoff)

    def _root(self, held: Flags, limits: Floats) -> Node:
        """Start at the best portfolio, with capital priced so that no other asset wants in."""
        model, aim, weights = self._model, self._aim(), self.best.weights
        kinks = model.kinks
        root = Node.empty(len(weights), len(limits), len(kinks.assets) if kinks else 0)
        root.limits[:], root.point[:], root.choices[:] = limits, weights, np.where(held, IN, FREE)
        root.segments[:] = np.select(
            [
                ~held & (weights == 0),
                weights <= model.floor,
                (weights >= model.cap) & (model.cap < 1),
            ],
            [ABSENT, AT_FLOOR, AT_CAP],
            INSIDE,
        )
        if kinks:
            root.is_buying[:] = weights[kinks.assets] > kinks.owned
            is_untouched = (weights[kinks.assets] == kinks.owned) & (
                kinks.owned > model.floor[kinks.assets]
            )
            root.segments[kinks.assets[is_untouched]] = AT_CAP
        reward, _ = task_at.py_func(aim, limits)  # type: ignore[attr-defined]
        exposures = weights[weights > 0] @ model.covariance[weights > 0]
        gains = reward * model.on_weight[RETURN] - 2 * model.risk_price * exposures
        root.prices[CAPITAL] = -gains.max()
        # No variance is negative, and no return is above the largest mean.
        if aim.is_sharpe:
            root.notes[BOUND] = (aim.risk_free - limits[RETURN, HIGH]) / math.sqrt(aim.least_risk)
        else:
            root.notes[BOUND] = (
                -(1.0 if aim.most_risk < math.inf else reward) * limits[RETURN, HIGH]
            )
        return root
