"""The moves: exchange, add or drop an asset, or transfer weight between holdings.

Each keeps the bounds and the sum of the weights where it can. The repair sees to the rest.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from metaport.tuned import (
    Batch,
    Block,
    Counts,
    Flags,
    Floats,
    Indices,
    Streams,
    copy_portfolio,
    inline,
    kernel,
    random_below,
    random_gaussian,
    random_unit,
)
from metaport_builtin_exchange.state import (
    EXCHANGE,
    EXCHANGE_SHARE,
    FREE_TRANSFER,
    NO_MOVE,
    RESIZE,
    TRANSFER,
    Chains,
    Experience,
)

_NOBODY: Any = np.int64(-1)  # Typed, or Numba would compile a copy for the constant.
_BLIND_SHARE = 0.15  # Exchanges without a tournament, which give every asset another chance.
_RESIZE_SHARE = 0.15  # Under "at most k", of the exchanges: additions, and as many drops.
_TAKERS_ABOVE_FLOOR = 0.6  # Where most holdings lie on their floors, few of them should leave it.
_DOUBLE_SHARE = 0.5  # Two transfers at once can follow a kink that neither alone does.


class Rules(NamedTuple):
    """The constraints. `is_inside` is scratch space, and a set's key is the XOR of `keys`."""

    floor: Floats
    cap: Floats
    held: Flags
    n_held: int
    fewest: int
    most: int
    tournament: int
    is_inside: Flags
    keys: Counts
    streams: Streams

    @classmethod
    def of(cls, block: Block, tournament: int) -> "Rules":
        rules = block.problem.constraints
        return cls(
            rules.floor, rules.cap, rules.held, int(rules.held.sum()), rules.fewest, rules.most,
            tournament, np.zeros(rules.n_assets, bool),
            np.random.default_rng(0).integers(2**63, size=rules.n_assets), block.streams,
        )  # fmt: skip


class _Candidate(NamedTuple):
    run: int
    size: int
    assets: Indices
    weights: Floats


@inline
def _following(place: int, count: int) -> int:
    return place + 1 if place + 1 < count else 0


@inline
def _random_step(rules: Rules, experience: Experience, run: int) -> float:
    return float(experience.step[run] * math.exp(random_gaussian(rules.streams, run)))


@inline
def _above_floor(rules: Rules, candidate: _Candidate, other_than: int) -> int:
    """The place of a random holding that is, if any is."""
    run, count, assets, weights = candidate
    place = random_below(rules.streams, run, count)
    for _ in range(count):
        if place != other_than and weights[place] > rules.floor[assets[place]]:
            break
        place = _following(place, count)
    return place


@inline
def _transfer(rules: Rules, candidate: _Candidate, amount: float) -> int:
    """From one holding to another. Returns what kind of move that made."""
    run, count, assets, weights = candidate
    giver = _above_floor(rules, candidate, _NOBODY)
    if random_unit(rules.streams, run) < _TAKERS_ABOVE_FLOOR:
        taker = _above_floor(rules, candidate, giver)
    else:
        taker = random_below(rules.streams, run, count)
    floor, cap = rules.floor[assets[giver]], rules.cap[assets[giver]]
    for _ in range(count if weights[giver] > floor else 0):
        room = rules.cap[assets[taker]] - weights[taker]
        if taker != giver and room > 0.0:
            is_free = weights[giver] < cap and weights[taker] > rules.floor[assets[taker]]
            amount = min(amount, room, weights[giver] - floor)
            weights[giver] = max(weights[giver] - amount, floor)
            weights[taker] = min(weights[taker] + amount, rules.cap[assets[taker]])
            return FREE_TRANSFER if is_free else TRANSFER
        taker = _following(taker, count)
    return NO_MOVE


@inline
def _make_up(rules: Rules, candidate: _Candidate, lacking: float, spared: int) -> None:
    """Add `lacking` to one random holding, and to the next as far as bounds get in the way."""
    run, count, assets, weights = candidate
    place = random_below(rules.streams, run, count)
    for _ in range(count if lacking else 0):
        if place != spared:
            wanted = weights[place] + lacking
            weights[place] = min(max(wanted, rules.floor[assets[place]]), rules.cap[assets[place]])
            lacking = wanted - weights[place]
        place = _following(place, count)


@inline
def _random_exchange(
    rules: Rules, candidate: _Candidate, can_leave: bool, can_join: bool
) -> tuple[int, int]:
    """The place of a holding that may leave, and an asset outside."""
    run, count, assets, _ = candidate
    place = joiner = _NOBODY
    while can_leave and (place == _NOBODY or rules.held[assets[place]]):
        place = random_below(rules.streams, run, count)
    while can_join and (joiner == _NOBODY or rules.is_inside[joiner]):
        joiner = random_below(rules.streams, run, len(rules.floor))
    return place, joiner


@inline
def _promising_exchange(
    rules: Rules, experience: Experience, candidate: _Candidate, draws: int, leaves: bool,
    joins: bool,
) -> tuple[int, int]:  # fmt: skip
    """Of several, the one whose joiner has done least harm. A light leaver counts for it."""
    run, count, assets, weights = candidate
    for place in range(count):
        rules.is_inside[assets[place]] = True
    least, chosen = math.inf, (_NOBODY, _NOBODY)
    for _ in range(draws):
        place, joiner = _random_exchange(rules, candidate, leaves, joins)
        cost = experience.harm[run, joiner] if joins else 0.0
        if leaves:
            cost += count * weights[place]
        if cost < least:
            least, chosen = cost, (place, joiner)
    for place in range(count):
        rules.is_inside[assets[place]] = False
    return chosen


@inline
def _change_assets(
    rules: Rules, experience: Experience, candidate: _Candidate, place: int, joiner: int
) -> int:
    """The joiner takes the leaver's weight, or a small one. Returns the new number of assets."""
    run, count, assets, weights = candidate
    if place == _NOBODY:
        place, count, freed = count, count + 1, 0.0
    else:
        freed = weights[place]
    if joiner == _NOBODY:
        count -= 1
        assets[place], weights[place] = assets[count], weights[count]
        _make_up(rules, _Candidate(run, count, assets, weights), freed, _NOBODY)
        return count
    wanted = freed or _random_step(rules, experience, run)
    assets[place], weights[place] = joiner, min(max(wanted, rules.floor[joiner]), rules.cap[joiner])
    _make_up(rules, _Candidate(run, count, assets, weights), freed - weights[place], place)
    return count


@inline
def _shift_weight(rules: Rules, experience: Experience, candidate: _Candidate) -> int:
    move = FREE_TRANSFER
    for _ in range(1 + (random_unit(rules.streams, candidate.run) < _DOUBLE_SHARE)):
        amount = _random_step(rules, experience, candidate.run)
        move = min(move, _transfer(rules, candidate, amount))
    return move


@kernel
def propose(chains: Chains, rules: Rules, experience: Experience, candidates: Batch) -> None:
    """One move for each chain."""
    streams, n_assets = rules.streams, len(rules.floor)
    for row in range(len(candidates.runs)):
        copy_portfolio(chains.points.portfolios, row, candidates, row)
        run, count = candidates.runs[row], candidates.counts[row]
        candidate = _Candidate(run, count, candidates.assets[row], candidates.weights[row])
        resize = random_unit(streams, run)
        leaves = not (resize < _RESIZE_SHARE and count < rules.most)
        joins = not (resize > 1.0 - _RESIZE_SHARE and count > rules.fewest)
        is_possible = (not leaves or count > rules.n_held) and (not joins or count < n_assets)
        if not is_possible or random_unit(streams, run) >= experience.stage[EXCHANGE_SHARE]:
            chains.moves[row] = _shift_weight(rules, experience, candidate)
            if chains.moves[row] != NO_MOVE or not is_possible:
                continue
        draws = 1 if random_unit(streams, run) < _BLIND_SHARE else rules.tournament
        place, joiner = _promising_exchange(rules, experience, candidate, draws, leaves, joins)
        chains.moves[row], chains.joiners[row] = EXCHANGE if leaves and joins else RESIZE, joiner
        candidates.counts[row] = _change_assets(rules, experience, candidate, place, joiner)
