"""Local search over sets, and the random kicks that restart it."""

import math
from typing import Any, NamedTuple

import numpy as np

from metaport.tuned import (
    Counts,
    Flags,
    Floats,
    Streams,
    inline,
    kernel,
    random_below,
    random_unit,
)
from metaport_swap.holding import NOBODY, SCORE, Holding, copy_holding, exchange, rebalance
from metaport_swap.ranking import Shortlist, rank_exchanges
from metaport_swap.weighing import Scales, weigh

# Smaller improvements, relative to the score, are rounding.
_IMPROVEMENT = 1e-13
_FORCED_WIDTH = 4
_NO_KEY: Any = np.int64(0)  # Typed, or Numba would compile a copy for the constant.
# A kick that ends somewhere new shows a rugged landscape, so it uses less of the patience.
_RUGGED_COST = 0.1
# About this many multiplications a goal, after which the kicks stop. It binds for large k only.
_MOST_WORK = 2e9


class Search(NamedTuple):
    """What one search works with. `seen_keys` and `seen_scores` remember the sets weighed."""

    scales: Scales
    shortlist: Shortlist
    held: Flags
    fewest: int
    width: int
    goals: Floats
    asset_keys: Counts
    seen_keys: Counts
    seen_scores: Floats
    work: Floats
    current: Holding
    trial: Holding


@inline
def _key_of(search: Search, holding: Holding, run: int) -> int:
    key = run + 1
    for place in range(holding.size[0]):
        key ^= search.asset_keys[holding.assets[place]]
    return key


@inline
def improves(score: float, before: float) -> bool:
    return score < before - _IMPROVEMENT * abs(score)


@kernel
def _improve_once(search: Search, holding: Holding, run: int, width: int) -> bool:
    """Take the first of the `width` most promising exchanges that really improves."""
    shortlist, trial, size = search.shortlist, search.trial, holding.size[0]
    rank_exchanges(
        search.scales.model,
        holding,
        search.held,
        search.fewest,
        search.goals,
        run,
        shortlist,
        width,
    )
    search.work[0] += 10.0 * size * len(search.held)
    for rank in range(width):
        if shortlist.effects[rank] == math.inf:
            break
        copy_holding(holding, trial)
        exchange(trial, shortlist.places[rank], shortlist.joiners[rank])
        key = _key_of(search, trial, run)
        slot, to_beat = key & (len(search.seen_keys) - 1), holding.figures[SCORE]
        if search.seen_keys[slot] == key and not improves(search.seen_scores[slot], to_beat):
            continue
        if rebalance(search.scales.model, trial):
            score = weigh(search.scales, trial, search.goals, run, to_beat)
            search.seen_keys[slot], search.seen_scores[slot] = key, score
            search.work[0] += (10.0 + size) * size * size
            if improves(score, to_beat):
                copy_holding(trial, holding)
                return True
    return False


@kernel
def _descend(search: Search, holding: Holding, run: int, width: int, known_key: int) -> None:
    """Improve until no exchange does, or until the set is one that is known to be a dead end."""
    while _key_of(search, holding, run) != known_key and _improve_once(search, holding, run, width):
        pass


@inline
def _is_member(holding: Holding, asset: int) -> bool:
    found = False
    for place in range(holding.size[0]):
        found |= holding.assets[place] == asset
    return found


@kernel
def _kick(search: Search, holding: Holding, streams: Streams, stream: int) -> None:
    """Make a few random exchanges, and bar the assets that left from coming straight back."""
    most, n_assets = len(holding.assets), len(search.held)
    longest = min(most, 16) if random_unit(streams, stream) < 0.25 else 3
    for _ in range(1 + random_below(streams, stream, longest)):
        size = holding.size[0]
        place, joiner = random_below(streams, stream, size), random_below(streams, stream, n_assets)
        while size < n_assets and _is_member(holding, joiner):
            joiner = random_below(streams, stream, n_assets)
        leaver, resize = holding.assets[place], random_unit(streams, stream)
        if size < most and (resize < 0.25 or search.held[leaver]):
            place = NOBODY
        elif size > search.fewest and (resize > 0.75 or size == n_assets):
            joiner = NOBODY
        if place == NOBODY or not search.held[leaver]:
            exchange(holding, place, joiner)
            if place != NOBODY:
                search.shortlist.barred[leaver] = math.inf


@inline
def _lift_bars(search: Search) -> None:
    for asset in range(len(search.held)):
        search.shortlist.barred[asset] = 0.0


@inline
def _is_settled(search: Search) -> bool:
    """Whether the last descent ended with no exchange that could gain, and so at the optimum."""
    return bool(search.shortlist.effects[0] == math.inf)


@kernel
def search_from(
    search: Search, best: Holding, run: int, patience: float, streams: Streams, stream: int
) -> None:
    """Descend from `best`, then kick and descend again until that keeps failing to improve."""
    current, widest = search.current, len(search.shortlist.effects)
    rebalance(search.scales.model, best)
    weigh(search.scales, best, search.goals, run, math.inf)
    _descend(search, best, run, search.width, _NO_KEY)
    search.work[0], used, is_rugged = 0.0, 0.0, False
    if _is_settled(search):
        return
    while used < patience and search.work[0] < _MOST_WORK:
        copy_holding(best, current)
        _kick(search, current, streams, stream)
        best_key, feasible = _key_of(search, best, run), rebalance(search.scales.model, current)
        if feasible:
            weigh(search.scales, current, search.goals, run, math.inf)
            _descend(search, current, run, min(search.width, _FORCED_WIDTH), best_key)
        _lift_bars(search)
        if not feasible:
            used += 0.1 * _RUGGED_COST
            continue
        _descend(search, current, run, search.width, best_key)
        is_new = improves(best.figures[SCORE], current.figures[SCORE])
        used, is_rugged = used + (_RUGGED_COST if is_new else 1.0), is_rugged or is_new
        if improves(current.figures[SCORE], best.figures[SCORE]):
            copy_holding(current, best)
            used, is_rugged = 0.0, True
            if _is_settled(search):
                return
    if is_rugged and search.work[0] < _MOST_WORK:
        _descend(search, best, run, widest, _NO_KEY)
