"""A solution as assets with shares, and the move that all three heuristics make on it."""

from metaport.tuned import Floats, Indices, Streams, inline, random_below, random_unit


@inline
def moved_share(share: float, floor: float, multiplier: float) -> float:
    """s ← m·(ε + s) − ε. A negative result drops the asset."""
    return multiplier * (floor + share) - floor


@inline
def share_of(weight: float, floor: float) -> float:
    """s = w − ε."""
    return max(weight - floor, 0.0)


@inline
def write_back(
    count: int, assets: Indices, weights: Floats, floor: Floats, into: Indices, shares: Floats
) -> None:
    """Keep a repaired portfolio as a solution."""
    for place in range(count):
        into[place] = assets[place]
        shares[place] = share_of(weights[place], floor[assets[place]])


@inline
def random_outsider(count: int, assets: Indices, n_assets: int, streams: Streams, run: int) -> int:
    """A random asset that is not among the first `count`, which must be fewer than all."""
    while True:
        outsider, is_member = random_below(streams, run, n_assets), False
        for place in range(count):
            is_member |= assets[place] == outsider
        if not is_member:
            return outsider


@inline
def size_to_fill(size: int, fewest: int, most: int, streams: Streams, run: int) -> int:
    """k; or under "at most k", the present size and then one more until a coin says stop."""
    wanted = max(size, fewest)
    while wanted < most and random_unit(streams, run) < 0.5:
        wanted += 1
    return wanted


@inline
def write_neighbour(
    count: int, assets: Indices, shares: Floats, place: int, multiplier: float,
    into: Indices, new_shares: Floats, floor: Floats, fewest: int, streams: Streams, run: int,
) -> int:  # fmt: skip
    """Copy a solution with one move made. A dropped asset gives way to an outsider with s = 0."""
    for other in range(count):
        into[other], new_shares[other] = assets[other], shares[other]
    new_shares[place] = moved_share(shares[place], floor[assets[place]], multiplier)
    if new_shares[place] >= 0.0:
        return count
    new_shares[place] = 0.0
    wanted = size_to_fill(count - 1, fewest, len(into), streams, run)
    if wanted < count:
        into[place], new_shares[place] = into[wanted], new_shares[wanted]
    elif count < len(floor):
        into[place] = random_outsider(count, into, len(floor), streams, run)
    for extra in range(count, wanted):
        into[extra], new_shares[extra] = random_outsider(extra, into, len(floor), streams, run), 0.0
    return wanted
