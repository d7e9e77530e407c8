"""The search of the tree, a slice of work at a time.

It dives, and then goes on from the waiting node with the lowest bound. A portfolio leaves the tree
only in a node whose bound reaches the cutoff, or in a leaf whose bound is noted.
"""

import math
from typing import NamedTuple

import numpy as np

from metaport.tuned import Flags, Floats, inline, kernel
from metaport_builtin_branch.aims import Aim, as_objective, lost_to_chord, narrow_returns, task_at
from metaport_builtin_branch.bound import COUNT, FREE, HIGH, IN, LOW, OUT, RETURN, Model
from metaport_builtin_branch.branching import NOBODY, Experience, learn, most_telling_asset
from metaport_builtin_branch.nodes import (
    ASSET,
    BOUND,
    DEPTH,
    DISTANCE,
    LAST_CUTOFF,
    PARENT_BOUND,
    STEPS,
    Node,
    Pool,
    decide,
    pop,
    push,
)
from metaport_builtin_branch.relaxation.climbing import climb, forget_wild_prices
from metaport_builtin_branch.relaxation.scratch import Scratch, share_held

N_NODES, LOWEST_LEAF = range(2)  # The entries of `Tree.tallies`.
_WHOLE = 1e-7
# The range of returns is split once its chord loses this share of what a node is short by.
_CHORD_SHARE = 0.25
_NARROWEST_RANGE = 1e-6
_CLEARLY_FRACTIONAL = 0.01
_DIVE_END = 0.3  # Of the gap.
_CROWDED = 0.75  # Of the pool. Beyond it the deepest node goes first, which needs little room.


class Tree(NamedTuple):
    """`node` is the one in hand, and `found` the assets of the last whole relaxation."""

    node: Node
    pool: Pool
    experience: Experience
    tallies: Floats
    found: Flags

    @classmethod
    def rooted_at(cls, root: Node, capacity: int) -> "Tree":
        n_assets, pool = len(root.point), Pool.empty(root, capacity)
        root.notes[ASSET] = NOBODY
        push(pool, root, 0.0)
        tallies = np.array([0.0, math.inf])
        return cls(root, pool, Experience.empty(n_assets), tallies, np.zeros(n_assets, bool))


@inline
def _decide_by_count(model: Model, node: Node) -> bool:
    """Decide the free assets if the count leaves no choice. Returns whether it can be met."""
    n_in = n_free = 0
    for asset in range(len(node.point)):
        n_in += node.choices[asset] == IN
        n_free += node.choices[asset] == FREE
    room, spare = node.limits[COUNT, HIGH] - n_in, n_in + n_free - node.limits[COUNT, LOW]
    if room == 0 or spare == 0:
        for asset in range(len(node.point)):
            if node.choices[asset] == FREE:
                decide(node, asset, OUT if room == 0 else IN, model.floor[asset])
    return bool(room >= 0 and spare >= 0)


@inline
def _decide_by_cost(model: Model, node: Node, least_costs: Floats, shortfall: float) -> bool:
    """Decide each asset whose other choice would make up the shortfall. Returns whether any was."""
    has_decided = False
    for asset in range(len(node.point)):
        if (node.choices[asset] == FREE) & (abs(least_costs[asset]) >= shortfall):
            decide(node, asset, OUT if least_costs[asset] > 0.0 else IN, model.floor[asset])
            has_decided = True
    return has_decided


@inline
def _is_whole(node: Node, scratch: Scratch, found: Flags) -> bool:
    for asset in range(len(node.point)):
        share = share_held(node, scratch, asset)
        if _WHOLE < share < 1.0 - _WHOLE:
            return False
        found[asset] = share > 0.5
    return True


@inline
def _set_aside(node: Node, pool: Pool) -> None:
    is_crowded = pool.size[0] > _CROWDED * len(pool.slots)
    push(pool, node, -1e200 * node.notes[DEPTH] if is_crowded else node.notes[BOUND])


@inline
def _has_strayed(node: Node, pool: Pool, aim: Aim) -> bool:
    """Whether a dive has left the lowest bound so far behind that it narrows the gap no more."""
    if not 0 < pool.size[0] <= _CROWDED * len(pool.slots):
        return False
    return bool(aim.cutoff - node.notes[BOUND] < _DIVE_END * (aim.cutoff - pool.keys[0]))


@inline
def _split_limit(node: Node, pool: Pool, limit: int, level: float, is_count: bool) -> None:
    """Set aside one side of `level`, and keep the other: for a count, the nearer."""
    below, above = (np.floor(level), np.ceil(level)) if is_count else (level, level)
    kept = LOW if above - level <= level - below else HIGH
    end = node.limits[limit, 1 - kept]
    node.limits[limit, 1 - kept] = below if kept == LOW else above
    _set_aside(node, pool)
    node.limits[limit, 1 - kept] = end
    node.limits[limit, kept] = above if kept == LOW else below


@inline
def _split_asset(node: Node, pool: Pool, asset: int, share: float, floor: float) -> None:
    """Set aside the child without `asset`, and keep the one with it."""
    segment = node.segments[asset]
    node.notes[ASSET], node.notes[DISTANCE] = asset, share
    decide(node, asset, OUT, floor)
    _set_aside(node, pool)
    node.segments[asset], node.notes[DISTANCE] = segment, 1.0 - share
    decide(node, asset, IN, floor)


@inline
def _split(model: Model, tree: Tree, scratch: Scratch, aim: Aim, shortfall: float) -> bool:
    """Turn the node in hand into one of its children. Returns False if it is a leaf."""
    node, pool = tree.node, tree.pool
    if pool.size[0] + 2 > len(pool.slots):
        return False
    count, gain = scratch.levels[COUNT], scratch.levels[RETURN]
    low, high = node.limits[RETURN, LOW], node.limits[RETURN, HIGH]
    limit, level = NOBODY, count
    if lost_to_chord(
        aim, node.limits, gain
    ) > _CHORD_SHARE * shortfall and high - low > _NARROWEST_RANGE * (high - aim.risk_free):
        limit, level = RETURN, min(max(gain, 0.7 * low + 0.3 * high), 0.3 * low + 0.7 * high)
    elif (
        node.limits[COUNT, LOW] < count < node.limits[COUNT, HIGH]
        and abs(count - np.rint(count)) > _CLEARLY_FRACTIONAL
    ):
        limit = COUNT
    if limit != NOBODY:
        _split_limit(node, pool, limit, level, limit == COUNT)
        return True
    has_decided = _decide_by_cost(model, node, scratch.quotes.least_costs, shortfall)
    asset = most_telling_asset(model, node, scratch, tree.experience)
    if asset != NOBODY:
        share = min(max(share_held(node, scratch, asset), 0.0), 1.0)
        _split_asset(node, pool, asset, share, model.floor[asset])
    return asset != NOBODY or has_decided


@kernel
def explore(
    model: Model, tree: Tree, scratch: Scratch, aim: Aim, most_work: float, most_nodes: float
) -> bool:
    """Search until a limit is reached, or return True as soon as `tree.found` is worth weighing."""
    node, pool, tallies = tree.node, tree.pool, tree.tallies
    is_in_hand = has_found = False
    while not has_found and scratch.work[0] < most_work and tallies[N_NODES] < most_nodes:
        if is_in_hand and _has_strayed(node, pool, aim):
            _set_aside(node, pool)
            is_in_hand = False
        if not is_in_hand:
            if not pool.size[0]:
                break
            pop(pool, node)
        is_in_hand = False
        if node.notes[BOUND] >= aim.cutoff:
            continue
        if not (narrow_returns(aim, node.limits) and _decide_by_count(model, node)):
            continue
        reward, enough = task_at(aim, node.limits)
        bound, is_done = climb(
            model, node, scratch, reward, enough, most_work, aim.most_risk < math.inf
        )
        if is_done:
            tallies[N_NODES] += 1
            learn(tree.experience, node, min(bound, enough))
        if bound >= enough:
            continue
        node.notes[BOUND] = max(node.notes[BOUND], as_objective(aim, node, reward, bound))
        is_in_hand = True
        if is_done:
            has_found = _is_whole(node, scratch, tree.found)
            node.notes[DEPTH] += 1
            node.notes[STEPS], node.notes[PARENT_BOUND] = 0, bound
            forget_wild_prices(node, reward)
            is_in_hand = _split(model, tree, scratch, aim, enough - bound)
            if not is_in_hand and node.notes[LAST_CUTOFF] != aim.cutoff:
                # A leaf has a second try: from tamer prices, or at a cutoff that its set lowers.
                is_in_hand, node.notes[LAST_CUTOFF] = True, aim.cutoff
            if not is_in_hand:
                tallies[LOWEST_LEAF] = min(tallies[LOWEST_LEAF], node.notes[BOUND])
    if is_in_hand:
        push(pool, node, -math.inf)
    return has_found
