"""The swarm's update equations."""

from typing import NamedTuple

import numpy as np

from metaport.tuned import (
    Batch,
    Counts,
    Floats,
    Indices,
    Streams,
    fill_random_units,
    inline,
    kernel,
    random_unit,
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
def _fly_weight(
    velocities: Floats, asset: int, weight: float, swarm_best: float, own_best: float,
    first: float, second: float,
) -> float:  # fmt: skip
    """Update vx, and return x + vx unless that is negative."""
    velocities[asset] = accelerated(velocities[asset], weight, swarm_best, own_best, first, second)
    moved = weight + velocities[asset]
    return float(moved if moved >= 0.0 else weight)


@inline
def _fly(
    asset: int, views: Floats, selection_velocity: Floats, weight_velocity: Floats,
    draw: float, pull: float, threshold: float,
) -> float:  # fmt: skip
    """Update one asset of a particle. Returns its new weight, or UNSELECTED."""
    position, own_best, swarm_best = views[asset, 0], views[asset, 1], views[asset, 2]
    first, second = _as_pulls(draw, pull)
    selected = 1.0 * (position >= 0.0)
    selection_velocity[asset] = accelerated(
        selection_velocity[asset], selected, 1.0 * (swarm_best >= 0.0), 1.0 * (own_best >= 0.0),
        first, second,
    )  # fmt: skip
    if selected + selection_velocity[asset] <= threshold:
        return UNSELECTED
    return _fly_weight(
        weight_velocity, asset, max(position, 0.0), max(swarm_best, 0.0), max(own_best, 0.0),
        first, second,
    )  # fmt: skip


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
    selection_velocity, weight_velocity, eager_counts, eager, pull, threshold, streams = flight
    _, new_counts, new_assets, new_weights = candidates
    for run in range(len(leader)):
        row, lead, involved = first_row + run, leader[run], new_assets[run]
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
        count = n_eager = np.uint32(0)
        for place in range(size):
            asset = involved[place]
            weight = _fly(
                asset, views, selection_velocity[row], weight_velocity[row],
                random_unit(streams, run), pull, threshold,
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
        fill_random_units(streams, run, new_weights[run])
        for asset in range(new_weights.shape[1]):
            first, second = _as_pulls(new_weights[run, asset], pull)
            new_weights[run, asset] = _fly_weight(
                weight_velocity[row], asset, weights[row, asset], best_weights[lead, asset],
                best_weights[row, asset], first, second,
            )  # fmt: skip


@kernel
def is_in_order(assets: Indices) -> bool:
    differences = np.uint32(0)
    for row in range(len(assets)):
        for place in range(assets.shape[1]):
            differences |= assets[row, place] ^ np.uint32(place)
    return bool(differences == 0)


@inline
def _copy_row(count: int, assets: Indices, weights: Floats, into: Indices, onto: Floats) -> int:
    for place in range(count):
        into[place], onto[place] = assets[place], weights[place]
    return count


@kernel
def settle(portfolios: Batch, objective: Floats, swarm: Swarm) -> None:
    """Put each particle on its repaired portfolio, update p and g, and pass the turn on."""
    _, new_counts, new_assets, new_weights = portfolios
    _, counts, assets, weights = swarm.positions
    _, best_counts, best_assets, best_weights = swarm.own_best
    best_objective, leader, first_row = swarm.own_best_objective, swarm.leader, swarm.first_row[0]
    swarm.first_row[0] = (first_row + len(leader)) % len(counts)
    for run in range(len(leader)):
        row, size = first_row + run, new_counts[run]
        counts[row] = _copy_row(size, new_assets[run], new_weights[run], assets[row], weights[row])
        if objective[run] < best_objective[row]:
            if objective[run] < best_objective[leader[run]]:
                leader[run] = row
            best_objective[row] = objective[run]
            best_counts[row] = _copy_row(
                size, assets[row], weights[row], best_assets[row], best_weights[row]
            )
