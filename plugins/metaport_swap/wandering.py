"""Random kicks that restart the descent, and the walk from one dead end to the next."""

import math
from typing import NamedTuple

import numpy as np

from metaport.tuned import Floats, Streams, inline, kernel, random_below, random_unit
from metaport_swap.descent import Search, descend, improves, key_of
from metaport_swap.holding import NOBODY, SCORE, Holding, copy_holding, exchange
from metaport_swap.mandate.terms import take_note_of, would_fit

# The entries of `Walk.tallies`. SPREAD follows the median by which dead ends trail the best.
PATIENCE_USED, SPREAD, N_DEAD_ENDS = range(3)
_FORCED_WIDTH = 4
_MOST_MISFITS = 200  # Random exchanges that a mandate rules out, in one kick.
# A kick that ends somewhere new shows a rugged landscape, so it uses less of the patience.
_RUGGED_COST, _MISFIT_COST = 0.05, 0.01
_TEMPERATURE = 0.7  # As a share of the spread.


class Walk(NamedTuple):
    """Kicks start from `base`, which may be worse than `best`, and land in `current`."""

    best: Holding
    base: Holding
    current: Holding
    tallies: Floats

    @classmethod
    def starting_at(cls, best: Holding) -> "Walk":
        return cls(best, best.copy(), best.copy(), np.zeros(3))


@inline
def _is_member(holding: Holding, asset: int) -> bool:
    found = False
    for place in range(holding.size[0]):
        found |= holding.assets[place] == asset
    return found


@inline
def _kick(search: Search, holding: Holding, stream: Streams) -> None:
    """Make a few random exchanges, and bar the assets that left from coming straight back."""
    fewest, most, n_assets = search.sizes[0], search.sizes[1], len(search.held)
    longest = min(most, 16) if random_unit(stream, 0) < 0.25 else 3
    to_make, misfits, terms = 1 + random_below(stream, 0, longest), 0, search.scales.terms
    take_note_of(terms, holding)
    while to_make and misfits < _MOST_MISFITS:
        size = holding.size[0]
        place, joiner = random_below(stream, 0, size), random_below(stream, 0, n_assets)
        while size < n_assets and _is_member(holding, joiner):
            joiner = random_below(stream, 0, n_assets)
        leaver, resize = holding.assets[place], random_unit(stream, 0)
        if size < most and (resize < 0.25 or search.held[leaver]):
            place = NOBODY
        elif size > fewest and (resize > 0.75 or size == n_assets):
            joiner = NOBODY
        elif size == n_assets:
            return
        if not would_fit(terms, holding, place, joiner):
            misfits += 1
            continue
        to_make -= 1
        if place == NOBODY or not search.held[leaver]:
            exchange(holding, place, joiner)
            take_note_of(terms, holding)
            if place != NOBODY:
                search.shortlist.barred[leaver] = math.inf


@inline
def _judge(search: Search, walk: Walk, luck: float) -> bool:
    """Take note of where a kick has ended. Returns whether the walk should go on from there."""
    tallies, score, best = walk.tallies, walk.current.figures[SCORE], walk.best.figures[SCORE]
    if improves(score, best):
        copy_holding(walk.current, walk.best)
        tallies[PATIENCE_USED] = math.inf if search.shortlist.effects[0] == math.inf else 0.0
        tallies[N_DEAD_ENDS] += 1
        return True
    if not improves(best, score):
        tallies[PATIENCE_USED] += 1.0
        return True
    tallies[PATIENCE_USED] += _RUGGED_COST
    tallies[N_DEAD_ENDS] += 1
    spread = tallies[SPREAD] or score - best
    tallies[SPREAD] = spread * (1.05 if score - best > spread else 0.95)
    return bool(score < walk.base.figures[SCORE] - _TEMPERATURE * spread * math.log(1.0 - luck))


@kernel
def wander(
    search: Search, walk: Walk, run: int, patience: float, most_work: float,
    stream: Streams,
) -> None:  # fmt: skip
    """Kick and descend, until that keeps failing to improve or the work reaches `most_work`."""
    current = walk.current
    while walk.tallies[PATIENCE_USED] < patience and search.work[0] < most_work:
        copy_holding(walk.base, current)
        base_key = key_of(search, current, run)
        _kick(search, current, stream)
        descend(search, current, run, min(search.width, _FORCED_WIDTH), base_key, math.inf)
        for asset in range(len(search.held)):
            search.shortlist.barred[asset] = 0.0
        if current.figures[SCORE] == math.inf:
            walk.tallies[PATIENCE_USED] += _MISFIT_COST
            continue
        descend(search, current, run, search.width, base_key, math.inf)
        if _judge(search, walk, random_unit(stream, 0)):
            copy_holding(current, walk.base)
