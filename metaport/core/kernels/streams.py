"""Random numbers for kernels: one SplitMix64 stream a run, held as one integer.

A run draws only from its own stream, so its result does not depend on its neighbours in a block.
"""

import math

import numpy as np

from metaport.core.kernels.arrays import Floats, Streams
from metaport.core.kernels.compiling import inline

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MIX = np.uint64(0x94D049BB133111EB)
_LAYERS = 256
_TAIL_START = 3.6541528853610088


def _ziggurat_edges() -> Floats:
    """Right edges of 256 layers of equal area under the Gaussian (Marsaglia and Tsang, 2000)."""
    height = math.exp(-0.5 * _TAIL_START**2)
    area = _TAIL_START * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL_START / math.sqrt(2))
    edges = [area / height, _TAIL_START]
    while len(edges) < _LAYERS:
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-0.5 * edges[-1] ** 2))))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat_edges()
_HEIGHTS = np.array([math.exp(-0.5 * edge**2) for edge in _EDGES])


@inline
def _scramble(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * _FIRST_MIX
    state = (state ^ (state >> np.uint64(27))) * _SECOND_MIX
    return state ^ (state >> np.uint64(31))


@inline
def _as_unit(bits: np.uint64) -> float:
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inline
def random_bits(streams: Streams, run: int) -> np.uint64:
    """64 random bits."""
    state = streams[run] + _STRIDE
    streams[run] = state
    return _scramble(state)


@inline
def random_unit(streams: Streams, run: int) -> float:
    """Uniform on [0, 1)."""
    return _as_unit(random_bits(streams, run))


@inline
def random_below(streams: Streams, run: int, limit: int) -> int:
    """A whole number from 0 to `limit` − 1."""
    return int(random_unit(streams, run) * limit)


@inline
def fill_random_units(streams: Streams, run: int, units: Floats) -> None:
    """Fill `units` as repeated `random_unit` would, in a loop that vectorises."""
    state = streams[run]
    for position in range(len(units)):
        state += _STRIDE
        units[position] = _as_unit(_scramble(state))
    streams[run] = state


@inline
def _gaussian_tail(streams: Streams, run: int) -> float:
    while True:
        beyond = -math.log(1.0 - random_unit(streams, run)) / _TAIL_START
        if -2.0 * math.log(1.0 - random_unit(streams, run)) > beyond * beyond:
            return _TAIL_START + beyond


@inline
def _outside_core(layer: int, value: float, streams: Streams, run: int) -> float:
    """For the one draw in seventy that is not surely under the curve. NaN if it is above."""
    if layer == 0:
        return math.copysign(_gaussian_tail(streams, run), value)
    low, high = _HEIGHTS[layer], _HEIGHTS[layer + 1]
    height = low + random_unit(streams, run) * (high - low)
    return value if height < math.exp(-0.5 * value * value) else math.nan


@inline
def random_gaussian(streams: Streams, run: int) -> float:
    """Standard normal, by the ziggurat method."""
    while True:
        bits = random_bits(streams, run)
        layer = np.uint8(bits & np.uint64(_LAYERS - 1))
        value = (2.0 * _as_unit(bits) - 1.0) * _EDGES[layer]
        if abs(value) < _EDGES[np.uint16(layer + np.uint16(1))]:
            return float(value)
        value = _outside_core(int(layer), value, streams, run)
        if not math.isnan(value):
            return float(value)


@inline
def _in_layer(bits: np.uint64) -> tuple[int, float]:
    layer = np.int64(bits & np.uint64(_LAYERS - 1))
    return int(layer), float(np.int64(bits)) * 2.0**-63 * _EDGES[layer]


@inline
def fill_random_gaussians(streams: Streams, run: int, values: Floats) -> None:
    """Faster than repeated `random_gaussian`, though not the same numbers."""
    state = first = streams[run]
    for position in range(len(values)):  # This vectorises, and leaves the hard ones for later.
        state += _STRIDE
        layer, value = _in_layer(_scramble(state))
        values[position] = value if abs(value) < _EDGES[layer + 1] else math.inf
    streams[run] = state
    for position in range(len(values)):
        if values[position] == math.inf:
            layer, value = _in_layer(_scramble(first + np.uint64(position + 1) * _STRIDE))
            value = _outside_core(layer, value, streams, run)
            values[position] = random_gaussian(streams, run) if math.isnan(value) else value
