"""The kernels' random numbers, and the random start that is drawn from them."""

import itertools
from collections import Counter

import numba
import numpy as np
import pytest
from scipy import stats

from metaport import Goal, Market, MeanVariance
from metaport.tuned import (
    Block,
    fill_random_gaussians,
    fill_random_units,
    random_below,
    random_bits,
    random_gaussian,
    random_portfolios,
    random_unit,
)

SIGNIFICANCE = 1e-4


def seeded(*states):
    return np.array(states, dtype=np.uint64)


def block_of(runs, n_assets=5, k=2, seed=1, first_point=0, **constraints):
    problem = MeanVariance(Market(np.zeros(n_assets), np.eye(n_assets)), k, **constraints)
    return Block(problem, [Goal("risk_weight", 0.5)] * runs, 100, seed, first_point)


# Not cached: Numba would miss a change in the steps that it inlines.
@numba.njit
def fill_gaussians(streams, values):
    for place in range(len(values)):
        values[place] = random_gaussian(streams, 0)


@pytest.fixture(scope="module", params=["one by one", "filled"])
def gaussians(request):
    values = np.empty(8_000_000)
    if request.param == "filled":
        fill_random_gaussians(seeded(7), 0, values)
    else:
        fill_gaussians(seeded(7), values)
    return values


def test_bits_are_those_of_splitmix64():
    streams = seeded(0)
    expected = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    assert [random_bits(streams, 0) for _ in range(3)] == expected


def test_a_unit_is_the_upper_53_bits():
    assert random_unit(seeded(0), 0) == (0xE220A8397B1DCDAF >> 11) / 2**53


def test_the_extreme_draws_stay_in_range():
    all_zeros, all_ones = 0x61C8864680B583EB, 0x31628AF67B2131AB
    assert random_bits(seeded(all_ones), 0) == 2**64 - 1
    assert random_unit(seeded(all_zeros), 0) == 0
    assert random_unit(seeded(all_ones), 0) < 1
    for limit in (1, 3, 31, 64, 225, 10**6 + 1):
        assert random_below(seeded(all_zeros), 0, limit) == 0
        assert random_below(seeded(all_ones), 0, limit) == limit - 1


def test_filling_equals_single_draws_and_leaves_other_runs_alone():
    filled, single, units = seeded(3, 4), seeded(3, 4), np.empty(37)
    fill_random_units(filled, 1, units)
    assert units.tolist() == [random_unit(single, 1) for _ in range(37)]
    assert filled.tolist() == single.tolist()
    assert filled[0] == 3


def test_units_are_uniform_alone_and_in_pairs():
    units = np.empty(400_000)
    fill_random_units(seeded(5), 0, units)
    assert stats.kstest(units, "uniform").pvalue > SIGNIFICANCE
    cells, _, _ = np.histogram2d(units[::2], units[1::2], 20, [[0, 1], [0, 1]])
    assert stats.chisquare(cells.ravel()).pvalue > SIGNIFICANCE


def test_whole_numbers_are_uniform():
    streams = seeded(6)
    counts = np.bincount([random_below(streams, 0, 7) for _ in range(35_000)])
    assert len(counts) == 7
    assert stats.chisquare(counts).pvalue > SIGNIFICANCE


def test_gaussians_are_standard_normal(gaussians):
    # Narrow bins, so that a fault in the wedges of the ziggurat shows.
    counts, edges = np.histogram(np.clip(gaussians, -4, 4), 400, (-4, 4))
    shares = np.diff([0, *stats.norm.cdf(edges[1:-1]), 1])
    assert stats.chisquare(counts, shares * len(gaussians)).pvalue > SIGNIFICANCE
    assert gaussians.var() == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize("side", [-1, 1])
def test_gaussian_tails_have_the_right_mass_and_shape(gaussians, side):
    start = 3.66  # Just beyond the ziggurat's base, where the tail's own method takes over.
    tail = side * gaussians[side * gaussians > start]
    assert stats.binomtest(len(tail), len(gaussians), stats.norm.sf(start)).pvalue > SIGNIFICANCE
    assert stats.kstest(tail, stats.truncnorm(start, np.inf).cdf).pvalue > SIGNIFICANCE


def test_a_stream_depends_on_the_seed_the_point_and_the_purpose_only():
    block = block_of(4)
    assert block_of(2, first_point=2).streams.tolist() == block.streams[2:].tolist()
    assert len({*block.streams, *block.repair_streams, *block_of(4, seed=2).streams}) == 12


def test_the_random_start_draws_each_set_equally_often():
    batch = random_portfolios(block_of(2, n_assets=6, k=3), 10_000)
    sets = Counter(map(tuple, np.sort(batch.assets).tolist()))
    assert (batch.counts == 3).all()
    assert set(sets) == set(itertools.combinations(range(6), 3))
    assert stats.chisquare(list(sets.values())).pvalue > SIGNIFICANCE
    assert stats.kstest(batch.weights.ravel(), "uniform").pvalue > SIGNIFICANCE


def test_the_random_start_draws_each_feasible_size_under_at_most():
    batch = random_portfolios(block_of(1, k=4, cap=0.5, at_most=True), 6000)
    sizes, counts = np.unique(batch.counts, return_counts=True)
    assert sizes.tolist() == [2, 3, 4]
    assert stats.chisquare(counts).pvalue > SIGNIFICANCE
