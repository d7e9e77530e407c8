"""A solution as assets with shares, and the move that all three heuristics make on it."""

from metaport.tuned import Floats, Indices, Streams, inline, random_below


@inline
def moved_share(share: float, floor: float, multiplier: float) -> float:
    """s ← m·(ε + s) − ε. A negative result drops the asset."""
    return multiplier * (floor + share) - floor


@inline
def write_back(
    count: int, assets: Indices, weights: Floats, floor: Floats, into: Indices, shares: Floats
) -> None:
    """Keep a repaired portfolio as a solution, with s = w − ε."""
    for place in range(count):
        into[place] = assets[place]
        shares[place] = max(weights[place] - floor[assets[place]], 0.0)


@inline
def random_outsider(count: int, assets: Indices, n_assets: int, streams: Streams, run: int) -> int:
    """A random asset that is not among the first `count`, which must be fewer than all."""
    while True:
        outsider, is_member = random_below(streams, run, n_assets), False
        for place in range(count):
            is_member |= assets[place] == outsider
        if not is_member:
            return outsider
