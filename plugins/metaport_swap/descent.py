"""Local search over sets."""

import math
from typing import Any, NamedTuple

import numpy as np

from metaport.tuned import Counts, Flags, Floats, inline, kernel
from metaport_swap.holding import SCORE, Holding, copy_holding, exchange
from metaport_swap.mandate.terms import make_feasible
from metaport_swap.ranking import HOPELESS, Shortlist, rank_exchanges
from metaport_swap.weighing import Scales, weigh

# Smaller improvements, relative to the score, are rounding.
_IMPROVEMENT = 1e-13
NO_KEY: Any = np.int64(0)  # Typed, or Numba would compile a copy for the constant.


class Search(NamedTuple):
    """What one search works with.

    `sizes` has the fewest and the most assets to hold. `seen_keys` and `seen_scores` remember the
    sets weighed, and `work` counts multiplications, roughly.
    """

    scales: Scales
    shortlist: Shortlist
    held: Flags
    sizes: Counts
    width: int
    goals: Floats
    asset_keys: Counts
    seen_keys: Counts
    seen_scores: Floats
    work: Floats
    trial: Holding


@inline
def key_of(search: Search, holding: Holding, run: int) -> int:
    key = run + 1
    for place in range(holding.size[0]):
        key ^= search.asset_keys[holding.assets[place]]
    return key


@inline
def improves(score: float, before: float) -> bool:
    return score < before - _IMPROVEMENT * abs(score)


@inline
def _improve_once(search: Search, holding: Holding, run: int, width: int) -> bool:
    """Take the first of the `width` most promising exchanges that really improves."""
    shortlist, trial, size = search.shortlist, search.trial, holding.size[0]
    rank_exchanges(
        search.scales.terms,
        search.scales.model,
        holding,
        search.held,
        search.sizes,
        search.goals,
        run,
        shortlist,
        width,
    )
    search.work[0] += 10.0 * size * len(search.held)
    for rank in range(width):
        if shortlist.effects[rank] >= HOPELESS:
            break
        copy_holding(holding, trial)
        exchange(trial, shortlist.places[rank], shortlist.joiners[rank])
        key = key_of(search, trial, run)
        slot, to_beat = key & (len(search.seen_keys) - 1), holding.figures[SCORE]
        if search.seen_keys[slot] == key and not improves(search.seen_scores[slot], to_beat):
            continue
        if make_feasible(search.scales.terms, search.scales.model, trial):
            score = weigh(search.scales, trial, search.goals, run, to_beat)
            search.seen_keys[slot], search.seen_scores[slot] = key, score
            search.work[0] += (10.0 + size) * size * size
            if improves(score, to_beat):
                copy_holding(trial, holding)
                return True
    return False


@kernel
def descend(
    search: Search, holding: Holding, run: int, width: int, known_key: int, most_work: float
) -> None:
    """Weigh `holding`, and improve it until no exchange does, or the work reaches `most_work`.

    It also stops at the set with `known_key`, a dead end. A set that does not fit scores infinity.
    """
    if not make_feasible(search.scales.terms, search.scales.model, holding):
        holding.figures[SCORE] = math.inf
        return
    weigh(search.scales, holding, search.goals, run, math.inf)
    while search.work[0] < most_work and key_of(search, holding, run) != known_key:
        if not _improve_once(search, holding, run, width):
            break
