"""How the genetic algorithm makes a child."""

from typing import NamedTuple

import numpy as np

from metaport.tuned import Floats, Indices, Streams, inline, random_below, random_bits, random_unit
from metaport_chang.moves import moved_share, random_outsider

_ABSENT = -1.0


class Solution(NamedTuple):
    """The first `size` of `assets`, with their shares."""

    size: int
    assets: Indices
    shares: Floats


@inline
def _with(solution: Solution, asset: int, share: float, keep: bool = True) -> Solution:
    """Always writes, and counts the entry only if `keep`: a coin would defeat branch prediction."""
    place = np.uint32(solution.size)
    solution.assets[place], solution.shares[place] = asset, share
    return Solution(solution.size + keep, solution.assets, solution.shares)


@inline
def _without(solution: Solution, place: int) -> Solution:
    last = solution.size - 1
    solution.assets[place], solution.shares[place] = solution.assets[last], solution.shares[last]
    return Solution(last, solution.assets, solution.shares)


@inline
def cross(
    first: Solution, second: Solution, child: Solution, reserve: Solution,
    share_by_asset: Floats, streams: Streams, run: int,
) -> tuple[Solution, Solution]:  # fmt: skip
    """Uniform crossover. The parents' assets that the child lacks form the reserve."""
    coins = np.uint64(0)
    for place in range(second.size):
        share_by_asset[second.assets[place]] = second.shares[place]
    for place in range(first.size):
        coins = random_bits(streams, run) if place % 64 == 0 else coins >> np.uint64(1)
        heads, asset = bool(coins & np.uint64(1)), first.assets[place]
        own, other = first.shares[place], share_by_asset[asset]
        in_both = other != _ABSENT
        child = _with(child, asset, own if heads else other, heads | in_both)
        reserve = _with(reserve, asset, own, not (heads | in_both))
        share_by_asset[asset] = _ABSENT
    for place in range(second.size):
        asset = second.assets[place]
        if share_by_asset[asset] != _ABSENT:
            share_by_asset[asset] = _ABSENT
            heads = bool(random_bits(streams, run) & np.uint64(1))
            child = _with(child, asset, second.shares[place], heads)
            reserve = _with(reserve, asset, second.shares[place], not heads)
    return child, reserve


@inline
def are_aligned(first: Solution, second: Solution) -> bool:
    """Whether both list the same assets in the same order, as a converged population does."""
    if first.size != second.size:
        return False
    differences = np.uint32(0)
    for place in range(first.size):
        differences |= first.assets[place] ^ second.assets[place]
    return bool(differences == 0)


@inline
def cross_aligned(
    first: Solution, second: Solution, child: Solution, streams: Streams, run: int
) -> Solution:
    """The shares that `cross` gives for aligned parents, from the same coins. It vectorises."""
    for start in range(0, first.size, 64):
        coins = random_bits(streams, run)
        for coin in range(min(64, first.size - start)):
            place = np.uint64(start + coin)
            # A choice between the two would be compiled to a slow gather.
            heads = 1.0 if (coins >> np.uint64(coin)) & np.uint64(1) else 0.0
            child.shares[place] = heads * first.shares[place] + (1.0 - heads) * second.shares[place]
    return Solution(first.size, child.assets, child.shares)


@inline
def mutate(
    child: Solution, floor: Floats, step: float, fewest: int, streams: Streams, run: int
) -> Solution:
    """Move one random asset of the child up or down."""
    if child.size == 0:
        return child
    place = random_below(streams, run, child.size)
    multiplier = 1.0 - step if random_unit(streams, run) < 0.5 else 1.0 + step
    child.shares[place] = moved_share(child.shares[place], floor[child.assets[place]], multiplier)
    if fewest == len(floor):  # A dropped asset is then the only outsider, and returns with s = 0.
        child.shares[place] = max(child.shares[place], 0.0)
    return _without(child, place) if child.shares[place] < 0.0 else child


@inline
def trim(child: Solution, most: int) -> Solution:
    """Drop the smallest shares."""
    while child.size > most:
        lightest = 0
        for place in range(1, child.size):
            if child.shares[place] < child.shares[lightest]:
                lightest = place
        child = _without(child, lightest)
    return child


@inline
def fill_up(
    child: Solution, reserve: Solution, wanted: int, n_assets: int, streams: Streams, run: int
) -> Solution:
    """Draw from the reserve, and once that is empty add outsiders with a share of 0."""
    while child.size < wanted:
        if reserve.size:
            place = random_below(streams, run, reserve.size)
            child = _with(child, reserve.assets[place], reserve.shares[place])
            reserve = _without(reserve, place)
        else:
            outsider = random_outsider(child.size, child.assets, n_assets, streams, run)
            child = _with(child, outsider, 0.0)
    return child
