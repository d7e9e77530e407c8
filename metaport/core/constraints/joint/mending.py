"""From an order of preference among the assets to a set that fits, by few exchanges."""

import math
from typing import NamedTuple

import numpy as np

from metaport.core.constraints.joint.fit import NOBODY, JointRules, Tally, misfit_after, tally_set
from metaport.core.kernels.arrays import Counts, Flags, Indices
from metaport.core.kernels.compiling import inline, kernel

_PROGRESS = 1e-14


class Choice(NamedTuple):
    """A set under repair, whose `members` stand in falling preference.

    The second half of `order` has all assets, in the order in which they fill places. The caller
    puts those that it prefers before them. `kinds` gives one number to assets that fit alike. The
    rest is scratch space.
    """

    order: Indices
    members: Indices
    is_member: Flags
    tally: Tally
    held: Counts
    kinds: Indices
    is_kind_listed: Flags
    leavers: Counts
    joiners: Counts
    in_group: Counts

    @classmethod
    def empty(cls, rules: JointRules) -> "Choice":
        n_assets, (floor, cap, owned, _) = len(rules.held), rules.by_asset.T
        # An asset without a floor comes first, as it fills a place and changes no weight.
        fillers = np.lexsort((floor - cap, -owned * bool(rules.must_keep), floor > 0))
        is_member, is_listed = np.zeros((2, n_assets), bool)
        leavers, joiners = np.zeros((2, n_assets + 1), np.int64)
        return cls(
            np.tile(fillers, 2).astype(np.uint32), np.zeros(n_assets, np.uint32), is_member,
            Tally.empty(rules), np.flatnonzero(rules.held), kinds_of(rules), is_listed,
            leavers, joiners, np.zeros(len(rules.by_group), np.int64),
        )  # fmt: skip


def kinds_of(rules: JointRules) -> Indices:
    bounds = rules.by_asset[:, : 3 if rules.must_keep else 2]
    traits = np.column_stack([bounds, rules.group_of, rules.held]).tolist()
    numbers: dict[tuple[float, ...], int] = {}
    return np.array([numbers.setdefault(tuple(row), len(numbers)) for row in traits], np.uint32)


@inline
def _add(choice: Choice, count: int, asset: int) -> int:
    choice.members[count], choice.is_member[asset] = asset, True
    return count + 1


@inline
def exchange(choice: Choice, count: int, leaver: int, joiner: int) -> int:
    """Either asset may be NOBODY. Returns the new count."""
    if leaver != NOBODY:
        kept = 0
        for place in range(count):
            choice.members[kept] = choice.members[place]
            kept += choice.members[place] != leaver
        choice.is_member[leaver], count = False, kept
    return count if joiner == NOBODY else _add(choice, count, joiner)


@inline
def _take_in_order(rules: JointRules, choice: Choice, order: Indices, n_wanted: int) -> int:
    """Keep places for each group's fewest. Only the first `n_wanted` join without being needed."""
    count = owed = 0
    for group in range(len(rules.by_group)):
        choice.in_group[group] = 0
    for asset in range(len(rules.held)):
        choice.is_member[asset] = False
    for held in choice.held:
        count = _add(choice, count, held)
        choice.in_group[rules.group_of[held]] += 1
    for group in range(len(rules.by_group)):
        owed += max(int(rules.by_group[group, 2]) - choice.in_group[group], 0)
    for rank in range(len(order)):
        is_place_open = count + owed < (rules.most if rank < n_wanted else rules.fewest)
        if not (is_place_open or owed) or count == rules.most:
            break
        asset = order[rank]
        group = rules.group_of[asset]
        is_owed = choice.in_group[group] < rules.by_group[group, 2]
        has_room = is_place_open and choice.in_group[group] < rules.by_group[group, 3]
        if (is_owed or has_room) and not choice.is_member[asset]:
            count, owed = _add(choice, count, asset), owed - is_owed
            choice.in_group[group] += 1
    return count


@inline
def _list_moves(
    rules: JointRules, choice: Choice, order: Indices, count: int, haven: Flags, is_homing: bool
) -> tuple[int, int]:
    """The leavers, least wanted first, and the most wanted joiner of each kind. Then NOBODY.

    When homing, only those that bring the set nearer to `haven`.
    """
    n_leavers = n_joiners = 0
    for place in range(count - 1, -1, -1):
        asset = choice.members[place]
        choice.leavers[n_leavers] = asset
        n_leavers += not (rules.held[asset] | (is_homing & haven[asset]))
    for asset in order:
        is_barred = choice.is_member[asset] | (is_homing & (not haven[asset]))
        if not (is_barred | choice.is_kind_listed[choice.kinds[asset]]):
            choice.joiners[n_joiners], choice.is_kind_listed[choice.kinds[asset]] = asset, True
            n_joiners += 1
    for place in range(n_joiners):
        choice.is_kind_listed[choice.kinds[choice.joiners[place]]] = False
    choice.leavers[n_leavers] = choice.joiners[n_joiners] = NOBODY
    return n_leavers + 1, n_joiners + 1


@kernel
def _best_move(
    rules: JointRules, choice: Choice, leavers: tuple[int, int], joiners: tuple[int, int]
) -> tuple[float, int, int]:
    """The least misfit within these ranges of the two lists, and the first places that give it."""
    best = math.inf, leavers[0], joiners[0]
    for left in range(leavers[0], leavers[1]):
        for joined in range(joiners[0], joiners[1]):
            leaver, joiner = choice.leavers[left], choice.joiners[joined]
            misfit = misfit_after(rules, choice.tally, leaver, joiner)
            if misfit < best[0] - _PROGRESS and leaver != joiner:
                best = misfit, left, joined
                if misfit == 0.0:
                    return best
    return best


@kernel
def choose_set(rules: JointRules, choice: Choice, first: int, n_wanted: int, haven: Flags) -> int:
    """Fill `choice.members` by `choice.order` from `first` on, and tally them. Returns their count.

    Each exchange lowers the misfit. Where none does, all the rest lead towards `haven`. If that
    set fits, so does the result.
    """
    order = choice.order[first:]
    count, is_homing = _take_in_order(rules, choice, order, n_wanted), False
    for step in range(4 * len(haven) + 8):
        misfit = tally_set(rules, choice.tally, count, choice.members)
        if misfit == 0.0:
            break
        is_homing |= step > 2 * len(haven)
        n_leavers, n_joiners = _list_moves(rules, choice, order, count, haven, is_homing)
        if n_leavers + n_joiners == 2:
            break
        # The least wanted asset's best replacement, and whom that replaces best, mostly will do.
        least = 0 if count >= rules.most else n_leavers - 1
        after, left, joined = _best_move(rules, choice, (least, least + 1), (0, n_joiners))
        if after > 0.0:
            after, left, joined = _best_move(rules, choice, (0, n_leavers), (joined, joined + 1))
        if not after < misfit - _PROGRESS:
            after, left, joined = _best_move(rules, choice, (0, n_leavers), (0, n_joiners))
        if after < misfit - _PROGRESS or is_homing:
            count = exchange(choice, count, choice.leavers[left], choice.joiners[joined])
        else:
            is_homing = True
    return count
