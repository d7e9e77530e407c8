"""One neuron an asset, with weights W = −2λσ and bias b = (1−λ)μ."""

import math

from metaport.tuned import (
    Batch,
    Flags,
    Floats,
    Indices,
    QuadraticModel,
    Streams,
    inline,
    kernel,
    random_below,
)

# The network has settled when a sweep moves no neuron by more than this.
_SETTLED = 1e-4
_MOST_SWEEPS = 100


@inline
def activation(field: float, gain: float, floor: float, cap: float) -> float:
    """G(y) = ε + (δ − ε)/(1 + e^(−βy))."""
    return floor + (cap - floor) / (1.0 + math.exp(min(-gain * field, 700.0)))


@inline
def damping(self_weight: float, gain: float) -> float:
    """An α in (0, 1] with Wᵢᵢ > −(2−α)/(αβ). This one is 90% of the limit 2/(1 − βWᵢᵢ)."""
    return min(1.0, 1.8 / (1.0 - gain * self_weight))


@inline
def _set_neuron(
    neuron: int, value: float, state: Floats, field: Floats, covariance: Floats, risk_weight: float
) -> None:
    """Change one neuron, and with it every field ΣWx + b."""
    pull = -2.0 * risk_weight * (value - state[neuron])
    state[neuron] = value
    if pull != 0.0:
        for other in range(len(field)):
            field[other] += pull * covariance[neuron, other]


@inline
def settle(
    count: int, neurons: Indices, state: Floats, field: Floats, gain: float, risk_weight: float,
    model: QuadraticModel, streams: Streams, run: int,
) -> None:  # fmt: skip
    """x ← (1−α)x + α·G(ΣWx + b), one neuron at a time, each sweep in a new random order."""
    covariance, _, floor, cap = model
    for _ in range(_MOST_SWEEPS):
        furthest = 0.0
        for place in range(count):
            drawn = place + random_below(streams, run, count - place)
            neuron = neurons[drawn]
            neurons[drawn], neurons[place] = neurons[place], neuron
            distance = activation(field[neuron], gain, floor[neuron], cap[neuron]) - state[neuron]
            rate = damping(-2.0 * risk_weight * covariance[neuron, neuron], gain)
            _set_neuron(
                neuron, state[neuron] + rate * distance, state, field, covariance, risk_weight
            )
            furthest = max(furthest, abs(rate * distance))
        if furthest < _SETTLED:
            return


@inline
def _weakest(count: int, neurons: Indices, state: Floats, held: Flags) -> int:
    weakest, least = 0, math.inf
    for place in range(count):
        if state[neurons[place]] < least and not held[neurons[place]]:
            weakest, least = place, state[neurons[place]]
    return weakest


@kernel
def propose(
    members: Floats, gains: Floats, risk_weights: Floats, model: QuadraticModel,
    held: Flags, k: int, streams: Streams, scratch: Floats, candidates: Batch,
) -> None:  # fmt: skip
    """For each run: start from a random member, and settle and prune until k neurons remain."""
    _, counts, assets, shares = candidates
    state, field, covariance, mean = scratch[0], scratch[1], model.covariance, model.mean
    for run in range(len(counts)):
        neurons, weight = assets[run], risk_weights[run]
        member = members[run, random_below(streams, run, members.shape[1])]
        for asset in range(len(mean)):
            neurons[asset], state[asset], field[asset] = asset, 0.0, (1.0 - weight) * mean[asset]
        for asset in range(len(mean)):
            _set_neuron(asset, member[asset], state, field, covariance, weight)
        for count in range(len(mean), k - 1, -1):
            settle(count, neurons, state, field, gains[run], weight, model, streams, run)
            if count > k:
                place = _weakest(count, neurons, state, held)
                _set_neuron(neurons[place], 0.0, state, field, covariance, weight)
                neurons[place] = neurons[count - 1]
        counts[run] = k
        for place in range(k):
            shares[run, place] = state[neurons[place]]
