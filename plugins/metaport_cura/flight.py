"""The swarm's update equations."""

from typing import NamedTuple

import numpy as np

from metaport.tuned import (
    Batch,
    Counts,
    Floats,
    Indices,
    Streams,
    copy_portfolio,
    fill_random_units,
    inline,
    is_in_order,
    kernel,
)

UNSELECTED = -1.0  # In a row of weights by asset, marks z = 0.
_LISTED = 3


class Swarm(NamedTuple):
    """One row a particle. `leader` has, for each run, the row whose own best is g."""

    positions: Batch
    own_best: Batch
    own_best_objective: Floats
    leader: Counts
    first_row: Counts  # One entry: the first row of the particles whose turn it is.


class Flight(NamedTuple):
    """`eager` lists a particle's assets whose velocity alone passes the threshold."""

    selection_velocity: Floats
    weight_velocity: Floats
    eager_counts: Counts
    eager: Indices
    pull: float
    threshold: float
    deselects: bool
    streams: Streams


@inline
def accelerated(
    velocity: float,
    position: float,
    swarm_best: float,
    own_best: float,
    first: float,
    second: float,
) -> float:
    """v + ω₁(g − x) + ω₂(p − x), for the selection and the weight alike."""
    return velocity + first * (swarm_best - position) + second * (own_best - position)


@inline
def _as_pulls(draw: float, pull: float) -> tuple[float, float]:
    """ω₁ and ω₂, from the upper and the lower half of the bits of one uniform draw."""
    upper = np.floor(draw * 2.0**26)
    return pull * 2.0**-26 * upper, pull * (draw * 2.0**26 - upper)


@inline
def _fly(
    asset: int, views: Floats, selection_velocity: Floats, weight_velocity: Floats, draw: float,
    flight: Flight,
) -> float:  # fmt: skip
    """Update one asset of a particle. Returns its new weight, or UNSELECTED.

    Both outcomes are worked out and one is picked, since a branch would often be mispredicted.
    """
    position, own_best, swarm_best = views[asset, 0], views[asset, 1], views[asset, 2]
    first, second = _as_pulls(draw, flight.pull)
    selected, weight = 1.0 * (position >= 0.0), max(position, 0.0)
    selection_velocity[asset] = accelerated(
        selection_velocity[asset], selected, 1.0 * (swarm_best >= 0.0), 1.0 * (own_best >= 0.0),
        first, second,
    )  # fmt: skip
    stays = 1.0 * (selected + selection_velocity[asset] > flight.threshold)
    weight_velocity[asset] = accelerated(
        weight_velocity[asset], weight, max(swarm_best, 0.0), max(own_best, 0.0),
        stays * first, stays * second,
    )  # fmt: skip
    moved = _moved(weight, weight_velocity[asset], UNSELECTED if flight.deselects else weight)
    return float(stays * moved + (1.0 - stays) * UNSELECTED)


@inline
def _moved(weight: float, velocity: float, if_negative: float) -> float:
    """x + vx, unless that is negative."""
    is_kept = 1.0 * (weight + velocity >= 0.0)
    return is_kept * (weight + velocity) + (1.0 - is_kept) * if_negative


@inline
def _involve(
    count: int, assets: Indices, weights: Floats, column: int, views: Floats,
    involved: Indices, n_involved: int,
) -> int:  # fmt: skip
    """Enter a portfolio in one column of `views`, and list the assets not yet listed."""
    for place in range(count):
        asset = assets[place]
        views[asset, column] = weights[place]
        if views[asset, _LISTED] < 0.0:
            views[asset, _LISTED], involved[n_involved] = 1.0, asset
            n_involved += 1
    return n_involved


@inline
def _place(portfolios: Batch, row: int, particles: Batch, particle: int, by_asset: bool) -> None:
    """Copy a row. With `by_asset`, the copy lists every asset in order."""
    if not by_asset:
        copy_portfolio(portfolios, row, particles, particle)
        return
    count, assets, weights = portfolios.counts[row], portfolios.assets[row], portfolios.weights[row]
    particles.counts[particle] = count
    if is_in_order(count, assets):
        for asset in range(count):
            particles.weights[particle, asset] = weights[asset]
    else:
        for place in range(count):
            particles.weights[particle, assets[place]] = weights[place]


@inline
def _is_at_start(swarm: Swarm, row: int, candidates: Batch, run: int) -> bool:
    """A particle that has no score yet proposes its random start."""
    if swarm.own_best_objective[row] < np.inf:
        return False
    copy_portfolio(swarm.positions, row, candidates, run)
    return True


@kernel
def move(swarm: Swarm, flight: Flight, views: Floats, candidates: Batch) -> None:
    """Move one particle of each run. `views` holds x, p and g by asset.

    An asset outside x, p and g feels no pull, so it is selected only if it is eager. All other
    assets stay as they are, and are not visited.
    """
    (_, counts, assets, weights), leader, first_row = (
        swarm.positions,
        swarm.leader,
        swarm.first_row[0],
    )
    _, best_counts, best_assets, best_weights = swarm.own_best
    selection_velocity, weight_velocity, eager_counts, eager, _, threshold, _, streams = flight
    _, new_counts, new_assets, new_weights = candidates
    for run in range(len(leader)):
        row, lead, involved = first_row + run, leader[run], new_assets[run]
        if _is_at_start(swarm, row, candidates, run):
            continue
        size = _involve(counts[row], assets[row], weights[row], 0, views, involved, 0)
        size = _involve(
            best_counts[row], best_assets[row], best_weights[row], 1, views, involved, size
        )
        size = _involve(
            best_counts[lead], best_assets[lead], best_weights[lead], 2, views, involved, size
        )
        for place in range(eager_counts[row]):
            if views[eager[row, place], _LISTED] < 0.0:
                involved[size] = eager[row, place]
                size += 1
        draws = new_weights[run]  # Each is read before its place is written.
        fill_random_units(streams, run, draws[:size])
        count = n_eager = np.uint32(0)
        for place in range(size):
            asset = involved[place]
            weight = _fly(
                asset, views, selection_velocity[row], weight_velocity[row],
                draws[place], flight,
            )  # fmt: skip
            views[asset, 0] = views[asset, 1] = views[asset, 2] = views[asset, _LISTED] = UNSELECTED
            involved[count], new_weights[run, count], eager[row, n_eager] = asset, weight, asset
            count = np.uint32(count + (weight != UNSELECTED))
            n_eager = np.uint32(n_eager + (selection_velocity[row, asset] > threshold))
        new_counts[run], eager_counts[row] = count, n_eager


@kernel
def move_weights(swarm: Swarm, flight: Flight, candidates: Batch) -> None:
    """`move` where k equals N: every z is 1 for good, and rows list the assets in order."""
    weights, best_weights, new_weights = (
        swarm.positions.weights,
        swarm.own_best.weights,
        candidates.weights,
    )
    leader, first_row = swarm.leader, swarm.first_row[0]
    weight_velocity, pull, streams = flight.weight_velocity, flight.pull, flight.streams
    for run in range(len(leader)):
        row, lead = first_row + run, leader[run]
        if _is_at_start(swarm, row, candidates, run):
            continue
        fill_random_units(streams, run, new_weights[run])
        for asset in range(new_weights.shape[1]):
            first, second = _as_pulls(new_weights[run, asset], pull)
            weight = weights[row, asset]
            weight_velocity[row, asset] = velocity = accelerated(
                weight_velocity[row, asset], weight, best_weights[lead, asset],
                best_weights[row, asset], first, second,
            )  # fmt: skip
            new_weights[run, asset] = _moved(weight, velocity, 0.0 if flight.deselects else weight)


@kernel
def settle(portfolios: Batch, objective: Floats, swarm: Swarm, selects_all: bool) -> None:
    """Put each particle on its repaired portfolio, update p and g, and pass the turn on."""
    best_objective, leader, first_row = swarm.own_best_objective, swarm.leader, swarm.first_row[0]
    for run in range(len(leader)):
        row = first_row + run
        _place(portfolios, run, swarm.positions, row, selects_all)
        if objective[run] < best_objective[row]:
            if objective[run] < best_objective[leader[run]]:
                leader[run] = row
            best_objective[row] = objective[run]
            _place(portfolios, run, swarm.own_best, row, selects_all)
    following = first_row + len(leader)
    swarm.first_row[0] = following if following < len(best_objective) else 0
