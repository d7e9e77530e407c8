"""The swarm's update equations."""

import numpy as np

from metaport.tuned import Counts, Floats, Indices, Streams, inline, kernel, random_bits

UNSELECTED = -1.0  # In a row of weights by asset, marks z = 0.


@inline
def accelerated(
    velocity: float, position: float, swarm_best: float, own_best: float, first: float, second: float
) -> float:
    """v + ω₁(g − x) + ω₂(p − x), for the selection and the weight alike."""
    return velocity + first * (swarm_best - position) + second * (own_best - position)


@inline
def _draw_pulls(pull: float, streams: Streams, run: int) -> tuple[float, float]:
    """ω₁ and ω₂, from the two halves of one draw."""
    bits, unit = random_bits(streams, run), pull * 2.0**-32
    return unit * float(np.uint32(bits >> np.uint64(32))), unit * float(np.uint32(bits))


@inline
def _spread(count: int, assets: Indices, weights: Floats, by_asset: Floats) -> None:
    for place in range(count):
        by_asset[assets[place]] = weights[place]


@inline
def _fly(
    asset: int, views: Floats, selection_velocity: Floats, weight_velocity: Floats,
    pull: float, threshold: float, streams: Streams, run: int,
) -> float:  # fmt: skip
    """Update one asset of a particle. Returns its new weight, or UNSELECTED."""
    position, own_best, swarm_best = views[0, asset], views[1, asset], views[2, asset]
    first, second = _draw_pulls(pull, streams, run)
    selected = 1.0 * (position >= 0.0)
    selection_velocity[asset] = accelerated(
        selection_velocity[asset], selected, 1.0 * (swarm_best >= 0.0), 1.0 * (own_best >= 0.0),
        first, second,
    )  # fmt: skip
    if selected + selection_velocity[asset] <= threshold:
        return UNSELECTED
    weight = max(position, 0.0)
    weight_velocity[asset] = accelerated(
        weight_velocity[asset], weight, max(swarm_best, 0.0), max(own_best, 0.0), first, second
    )
    moved = weight + weight_velocity[asset]
    return float(moved if moved >= 0.0 else weight)


@kernel
def move(
    first_row: int, new_counts: Counts, new_assets: Indices, new_weights: Floats,
    counts: Counts, assets: Indices, weights: Floats,
    best_counts: Counts, best_assets: Indices, best_weights: Floats, leader: Counts,
    selection_velocity: Floats, weight_velocity: Floats,
    pull: float, threshold: float, streams: Streams, views: Floats,
) -> None:  # fmt: skip
    """Move one particle of each run. `views` holds x, p and g by asset."""
    for run in range(len(leader)):
        row, lead = first_row + run, leader[run]
        _spread(counts[row], assets[row], weights[row], views[0])
        _spread(best_counts[row], best_assets[row], best_weights[row], views[1])
        _spread(best_counts[lead], best_assets[lead], best_weights[lead], views[2])
        # An asset outside x, p and g feels no pull, so it matters only if its velocity selects it.
        involved = np.uint32(0)
        for asset in range(views.shape[1]):
            new_assets[run, involved] = asset
            is_pulled = max(views[0, asset], views[1, asset], views[2, asset]) >= 0.0
            involved = np.uint32(involved + (is_pulled | (selection_velocity[row, asset] > threshold)))
        count = np.uint32(0)
        for place in range(involved):
            asset = new_assets[run, place]
            weight = _fly(
                asset, views, selection_velocity[row], weight_velocity[row],
                pull, threshold, streams, run,
            )  # fmt: skip
            views[0, asset] = views[1, asset] = views[2, asset] = UNSELECTED
            new_assets[run, count], new_weights[run, count] = asset, weight
            count = np.uint32(count + (weight != UNSELECTED))
        new_counts[run] = count


@inline
def _copy_row(count: int, assets: Indices, weights: Floats, into: Indices, onto: Floats) -> int:
    for place in range(count):
        into[place], onto[place] = assets[place], weights[place]
    return count


@kernel
def settle(
    first_row: int, new_counts: Counts, new_assets: Indices, new_weights: Floats, objective: Floats,
    counts: Counts, assets: Indices, weights: Floats,
    best_counts: Counts, best_assets: Indices, best_weights: Floats, leader: Counts,
    best_objective: Floats,
) -> None:  # fmt: skip
    """Put each particle on its repaired portfolio, and update p and g."""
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
