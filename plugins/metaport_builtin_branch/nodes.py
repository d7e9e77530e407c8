"""A node of the tree, and the pool of those that wait, in a fixed amount of memory."""

from typing import NamedTuple

import numpy as np

from metaport.tuned import Counts, Floats, inline, kernel
from metaport_builtin_branch.bound import IN, OUT, States

# Where an asset stands in the relaxation. PART is held only in part; the last three are whole.
ABSENT, PART, AT_FLOOR, INSIDE, AT_CAP = range(5)
# The entries of `Node.notes`. The last three say how the node was made from its parent.
_N_NOTES = 7
BOUND, DEPTH, STEPS, LAST_CUTOFF, ASSET, DISTANCE, PARENT_BOUND = range(_N_NOTES)


class Node(NamedTuple):
    """A set of portfolios, and a point to bound it from. All are views of the first two."""

    numbers: Floats
    states: States
    notes: Floats
    limits: Floats
    prices: Floats
    point: Floats
    choices: States
    segments: States
    is_buying: States  # For each kink: whether the asset is on the side above it.

    @classmethod
    def empty(cls, n_assets: int, n_limits: int, n_kinks: int = 0) -> "Node":
        numbers = np.zeros(_N_NOTES + 3 * n_limits + n_assets)
        states = np.zeros(2 * n_assets + n_kinks, np.int8)
        notes, limits, prices, point = np.split(
            numbers, np.cumsum([_N_NOTES, 2 * n_limits, n_limits])
        )
        by_asset = np.split(states, [n_assets, 2 * n_assets])
        return cls(numbers, states, notes, limits.reshape(-1, 2), prices, point, *by_asset)


class Pool(NamedTuple):
    """A heap of nodes. `slots` lists the rows in use, by heap order, and then the spare rows."""

    size: Counts  # The rows in use, and the most there have been.
    keys: Floats
    slots: Counts
    numbers: Floats
    states: States

    @classmethod
    def empty(cls, like: Node, capacity: int) -> "Pool":
        """The system gives a row its memory only once that is written to."""
        return cls(
            np.zeros(2, np.int64),
            np.empty(capacity),
            np.empty(capacity, np.int64),
            np.empty((capacity, len(like.numbers))),
            np.empty((capacity, len(like.states)), np.int8),
        )

    @property
    def in_use(self) -> Counts:
        return self.slots[: self.size[0]]


@inline
def decide(node: Node, asset: int, choice: int, floor: float) -> None:
    """Fix an asset in or out. Its weight follows when the relaxation is next solved."""
    node.choices[asset] = choice
    if choice == OUT:
        node.segments[asset] = ABSENT
    elif choice == IN and node.segments[asset] <= PART:
        node.segments[asset] = INSIDE if node.point[asset] > floor else AT_FLOOR


@kernel
def push(pool: Pool, node: Node, key: float) -> int:
    """Store a copy of `node`, and return its row. The lowest key is the first to be popped."""
    place = pool.size[0]
    slot = pool.slots[place] if place < pool.size[1] else place
    pool.size[0], pool.size[1] = place + 1, max(pool.size[1], place + 1)
    for entry in range(len(node.numbers)):
        pool.numbers[slot, entry] = node.numbers[entry]
    for entry in range(len(node.states)):
        pool.states[slot, entry] = node.states[entry]
    while place > 0 and key < pool.keys[(place - 1) // 2]:
        parent = (place - 1) // 2
        pool.keys[place], pool.slots[place], place = pool.keys[parent], pool.slots[parent], parent
    pool.keys[place], pool.slots[place] = key, slot
    return int(slot)


@inline
def load(pool: Pool, slot: int, node: Node) -> None:
    for entry in range(len(node.numbers)):
        node.numbers[entry] = pool.numbers[slot, entry]
    for entry in range(len(node.states)):
        node.states[entry] = pool.states[slot, entry]


@kernel
def pop(pool: Pool, node: Node) -> None:
    first, last = pool.slots[0], pool.size[0] - 1
    load(pool, first, node)
    key, slot, place = pool.keys[last], pool.slots[last], 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        if child + 1 < last and pool.keys[child + 1] < pool.keys[child]:
            child += 1
        if key <= pool.keys[child]:
            break
        pool.keys[place], pool.slots[place], place = pool.keys[child], pool.slots[child], child
    pool.keys[place], pool.slots[place] = key, slot
    pool.slots[last], pool.size[0] = first, last
