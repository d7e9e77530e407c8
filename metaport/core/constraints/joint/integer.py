"""One set of assets that meets every limit, or the proof that there is none."""

from typing import TYPE_CHECKING, Any

import numpy as np

from metaport.core.constraints.joint.fit import JointRules, Tally, tally_set
from metaport.core.constraints.joint.mending import Choice, choose_set, kinds_of
from metaport.core.errors import NoAnswerError
from metaport.core.kernels.arrays import Flags, Indices

if TYPE_CHECKING:
    from metaport.core.constraints.value import Constraints

_SOLVER_SECONDS = 20.0
_SCALE = 1e4  # Lifts the weights clear of the solver's tolerance.
_MOST_NEAR_MISSES = 100
_INFEASIBLE = 2


class UndecidedError(NoAnswerError):
    """The limits are too tight to settle in the time allowed."""


def feasible_set_of(constraints: "Constraints") -> Flags | None:
    rules = JointRules.of(constraints)
    floor, cap, owned, _ = rules.by_asset.T
    choice, nobody = Choice.empty(rules), np.zeros(len(floor), bool)
    choice.order[: len(floor)] = np.lexsort((floor - cap, -np.minimum(owned, cap)))
    members = choice.members[: choose_set(rules, choice, 0, len(floor), nobody)]
    found = members if _fits(rules, members) else _Programme(rules).solved()
    return None if found is None else np.isin(np.arange(len(floor)), found)


def _fits(rules: JointRules, members: Indices) -> bool:
    return not tally_set(rules, Tally.empty(rules), len(members), members)


class _Programme:
    """For each kind of asset: how many are held, their weight, and how much of that is kept.

    The general case contains subset sum, so it goes to SciPy's integer solver.
    """

    def __init__(self, rules: JointRules) -> None:
        self._rules, self._kinds = rules, kinds_of(rules)
        _, self._examples, self._supply = np.unique(
            self._kinds, return_index=True, return_counts=True
        )

    def solved(self) -> Indices | None:
        from scipy.optimize import Bounds, milp

        n_kinds, supply = len(self._supply), self._supply
        fewest = np.concatenate([supply * self._rules.held[self._examples], np.zeros(2 * n_kinds)])
        waiting = [Bounds(fewest, np.concatenate([supply, np.full(2 * n_kinds, _SCALE)]))]
        limits, is_count = self._limits(), np.arange(3 * n_kinds) < n_kinds
        for _ in range(_MOST_NEAR_MISSES * n_kinds):
            if not waiting:
                return None
            box = waiting.pop()
            found = milp(
                np.zeros(3 * n_kinds),
                integrality=is_count,
                bounds=box,
                constraints=limits,
                options={"time_limit": _SOLVER_SECONDS},
            )
            if found.x is not None:
                counts = np.rint(found.x[:n_kinds]).astype(int)
                taken = [np.flatnonzero(self._kinds == kind)[:n] for kind, n in enumerate(counts)]
                if _fits(self._rules, members := np.concatenate(taken).astype(np.uint32)):
                    return members
                waiting += _around(box, counts)  # It fits only within the solver's tolerance.
            elif found.status != _INFEASIBLE:
                break
        raise UndecidedError(
            "These limits are so tight that no set of assets meeting them was found, and none was "
            "ruled out. Leave a little more room in the floors, the caps or the turnover."
        )

    def _limits(self) -> list[Any]:
        from scipy.optimize import LinearConstraint
        from scipy.sparse import block_array, csr_array, diags_array

        rules = self._rules
        floor, cap, owned, _ = map(diags_array, _SCALE * rules.by_asset[self._examples].T)
        each, ones = diags_array(np.ones(len(self._supply))), np.ones((1, len(self._supply)))
        in_group = np.equal.outer(np.arange(len(rules.by_group)), rules.group_of[self._examples])
        members, total = csr_array(in_group.astype(float)), csr_array(ones)
        group_floor, group_cap, group_fewest, group_most = rules.by_group.T
        rows: list[Any] = [  # On the counts, the weights and the kept weights; then the two ends.
            ([-floor, each, None], 0, np.inf),
            ([cap, -each, None], 0, np.inf),
            ([owned, None, -each], 0, np.inf),
            ([None, each, -each], 0, np.inf),
            ([total, None, None], rules.fewest, rules.most),
            ([None, total, None], _SCALE, _SCALE),
            ([None, None, total], _SCALE * rules.must_keep, np.inf),
            ([members, None, None], group_fewest, np.inf),
            ([members, None, None], 0, group_most),
            ([None, members, None], _SCALE * group_floor, np.inf),
            ([None, members, None], 0, _SCALE * group_cap),
        ]
        heights = [next(b for b in blocks if b is not None).shape[0] for blocks, _, _ in rows]
        low, high = (
            np.concatenate(
                [np.broadcast_to(row[end], n) for row, n in zip(rows, heights, strict=True)]
            )
            for end in (1, 2)
        )
        return [LinearConstraint(block_array([blocks for blocks, _, _ in rows]), low, high)]


def _around(box: Any, counts: Any) -> list[Any]:
    """Boxes that hold all the whole points of `box` but `counts`."""
    boxes, low, high = [], box.lb.astype(float), box.ub.astype(float)
    for kind, count in enumerate(counts):
        for ends in ((low[kind], count - 1), (count + 1, high[kind])):
            if ends[0] <= ends[1]:
                boxes.append(type(box)(low.copy(), high.copy()))
                boxes[-1].lb[kind], boxes[-1].ub[kind] = ends
        low[kind] = high[kind] = count
    return boxes
