"""PBIL-CCPS and its two-step repair, against values worked from the paper's equations."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from metaport import Goal, Market, MeanVariance
from metaport.repairs.two_step import TwoStepRepair
from metaport.tuned import Batch, Block, Scores
from metaport_pbil.model import GENERATION
from metaport_pbil.pbil import Pbil
from metaport_pbil.sampling import next_exception

SIGNIFICANCE = 1e-4
BEST, SECOND, THIRD, WORST = (
    [0.6, 0.4, 0.0, 0.0],
    [0.2, 0.0, 0.8, 0.0],
    [0.0, 0.0, 0.5, 0.5],
    [0.0, 0.7, 0.3, 0.0],
)


def block_of(runs=1, n_assets=4, k=2, budget=100, **constraints):
    market = Market(np.arange(n_assets) / 100, np.eye(n_assets))
    problem = MeanVariance(market, k, **{"floor": 0.0, **constraints})
    return Block(problem, [Goal("risk_weight", 0.5)] * runs, budget, seed=1)


def batch_of(rows, n_runs=1):
    """The same rows for each run."""
    runs = np.repeat(np.arange(n_runs, dtype=np.uint32), len(rows))
    return Batch.from_dense(runs, np.tile(np.array(rows, dtype=float), (n_runs, 1)))


def tell(runs, rows, objective):
    objective = np.tile(np.array(objective, dtype=float), len(runs.block))
    runs.tell(batch_of(rows, len(runs.block)), Scores(objective, objective, objective))


def after_one_generation(n_runs=1, **parameters):
    parameters = {"population": 4, "mutation_probability": 0, **parameters}
    runs = Pbil(**parameters).lockstep(block_of(n_runs))
    tell(runs, [THIRD, WORST, BEST, SECOND], [3, 4, 1, 2])
    return runs


def sampled(probability, mean, deviation, population=20, n_runs=2000, k=1):
    """The selections and weights of one generation, by run, individual and asset."""
    n_assets = len(probability)
    runs = Pbil(population).lockstep(block_of(n_runs, n_assets, k))
    runs.progress[GENERATION] = 1
    runs.probability[:], runs.mean[:], runs.deviation[:] = probability, mean, deviation
    batch, shape = runs.ask(), (n_runs, population, n_assets)
    selected = batch._replace(weights=np.ones_like(batch.weights)).to_dense(n_assets)
    assert (selected.sum(axis=1) == batch.counts).all()
    return selected.reshape(shape).astype(int), batch.to_dense(n_assets).reshape(shape)


def test_the_defaults_are_the_papers():
    assert Pbil() == Pbil(20, 0.1, 0.075, 0.02, 0.05, 0.05, 0.4, 0.5, 0.25)


def test_the_model_starts_undecided_and_midway_between_the_bounds():
    runs = Pbil().lockstep(block_of(floor=[0.1, 0.2, 0, 0], cap=[0.7, 1, 1, 0.5]))
    assert_allclose(runs.probability, [[0.5, 0.5, 0.5, 0.5]])
    assert_allclose(runs.mean, [[0.4, 0.6, 0.5, 0.25]])
    assert runs.ask().counts.tolist() == [2] * 20


def test_equation_10_measures_from_the_mean_vector():
    runs = after_one_generation(first_weight_rate=0)
    # The squared distances from 0.5 sum to 0.6, 0.55, 0.38 and 0.75.
    assert_allclose(runs.deviation, [[0.38729833, 0.37080992, 0.30822070, 0.43301270]])


def test_equation_11_learns_from_the_best():
    runs = after_one_generation(negative_learning_rate=0)
    assert_allclose(runs.probability, [[0.55, 0.55, 0.45, 0.45]])


def test_equation_12_learns_again_where_the_worst_differs():
    # 0.55·0.925 + 0.075, and 0.45·0.925.
    assert_allclose(after_one_generation().probability, [[0.58375, 0.55, 0.41625, 0.45]])


def test_equation_13_shifts_towards_0_or_1_after_learning():
    runs = after_one_generation(3000, mutation_probability=0.2)
    # By asset: P, 0.95·P and 0.95·P + 0.05.
    outcomes = [
        [0.58375, 0.5545625, 0.6045625],
        [0.55, 0.5225, 0.5725],
        [0.41625, 0.3954375, 0.4454375],
        [0.45, 0.4275, 0.4775],
    ]
    counts = np.isclose(runs.probability[:, :, None], outcomes).sum(axis=0)
    assert counts.sum(axis=1).tolist() == [3000] * 4
    assert (stats.chisquare(counts.T, [[2400], [300], [300]]).pvalue > SIGNIFICANCE).all()


def test_equation_14_moves_the_mean():
    # 0.95·0.5 + 0.05·(0.8, −0.3, 0.5, 0).
    assert_allclose(after_one_generation().mean, [[0.515, 0.46, 0.5, 0.475]])


@pytest.mark.parametrize(
    ("clip_mean", "mean"), [(False, [1.2, -0.7, 0.5, 0]), (True, [1, 0, 0.5, 0])]
)
def test_the_mean_may_be_clipped_after_equation_14(clip_mean, mean):
    runs = Pbil(4, first_weight_rate=1, clip_mean=clip_mean).lockstep(block_of())
    tell(runs, [[1, 0, 0, 0], SECOND, THIRD, WORST], [1, 2, 3, 4])
    assert_allclose(runs.mean, [mean])


def test_equation_15_divides_under_the_root():
    # The two best deviate by (0.2, 0.2, 0.4, 0). A quarter of that, and 3/4 of equation 10.
    runs = after_one_generation(first_weight_rate=0.25)
    assert_allclose(runs.deviation, [[0.34047375, 0.32810744, 0.33116553, 0.32475953]])


def test_equation_15_counts_unselected_assets_as_0():
    runs = after_one_generation(first_weight_rate=1, best_share=0.75)
    # The variances of the three best are 14/225, 8/225, 49/450 and 1/18.
    assert_allclose(runs.deviation, [[0.24944383, 0.18856181, 0.32998316, 0.23570226]])


@pytest.mark.parametrize("budget", [21, 24])
def test_the_weight_rate_rises_linearly_over_the_updates_that_are_sampled_from(budget):
    runs, rates = Pbil(population=4).lockstep(block_of(budget=budget)), []
    for _ in range(6):
        runs.mean[:] = 1.0
        tell(runs, [BEST, SECOND, THIRD, WORST], [1, 2, 3, 4])
        rates.append(1.0 - runs.mean[0, 3])  # This asset's target is 0.
    assert_allclose(rates, [0.05, 0.1375, 0.225, 0.3125, 0.4, 0.4])


@pytest.mark.parametrize(
    ("elite_share", "objective", "target"),
    [
        (0.25, [5, 6, 7, 8], [0.8, -0.3, 0.5, 0]),  # BEST + SECOND − WORST: the last row is gone.
        (0.5, [5, 6, 7, 8], [1.2, 0.8, -0.5, -0.5]),  # BEST + BEST − THIRD
        (0.5, [1, 6, 7, 8], [-0.7, 0, 1.3, 0.4]),  # Equal is not worse: SECOND + THIRD − last row
        (0.5, [0, 6, 7, 8], [-0.7, 0, 1.3, 0.4]),
    ],
)
def test_the_elite_replaces_the_worst_of_a_worse_generation(elite_share, objective, target):
    runs = after_one_generation(
        elite_share=elite_share, clip_mean=False, first_weight_rate=1, last_weight_rate=1
    )
    tell(runs, [SECOND, THIRD, WORST, [0.9, 0, 0, 0.1]], objective)
    assert_allclose(runs.mean, [target], atol=1e-15)


def test_the_elite_is_the_best_of_all_generations():
    runs = after_one_generation()
    tell(runs, [WORST, THIRD, WORST, WORST], [2, 0.5, 2, 2])
    tell(runs, [BEST, SECOND, WORST, WORST], [0.7, 2, 3, 4])
    assert runs.elite.to_dense(4).tolist() == [THIRD]
    assert runs.elite_objective.tolist() == [0.5]


@pytest.mark.parametrize(
    ("draw", "member"), [(0.19, 2), (0.21, 3), (0.35, 3), (0.37, 4), (0.48, 4), (0.49, 5), (0.7, 5)]
)
def test_one_draw_is_read_against_the_geometric_distribution(draw, member):
    # With a chance of 0.2, the cumulative probabilities are 0.2, 0.36 and 0.488.
    assert next_exception.py_func(draw, 0.2, 2, 5) == member


def test_selections_are_independent_bernoulli_trials():
    probability = [0, 1, 0.1, 0.3, 0.5, 0.6, 0.9]
    selected, _ = sampled(probability, 0.5, 0, population=3, n_runs=10_000)
    assert not selected[:, :, 0].any()
    assert selected[:, :, 1].all()
    for asset, chance in enumerate(probability[2:], 2):
        patterns = np.bincount(selected[:, :, asset] @ [4, 2, 1], minlength=8)
        ones = np.array([0, 1, 1, 2, 1, 2, 2, 3])
        expected = 10_000 * chance**ones * (1 - chance) ** (3 - ones)
        assert stats.chisquare(patterns, expected).pvalue > SIGNIFICANCE
    correlation = np.corrcoef(selected.reshape(-1, 7)[:, 2:].T)
    assert_allclose(correlation, np.eye(5), atol=0.025)


def test_rare_events_reach_every_individual_equally():
    selected, _ = sampled([0.02, 0.98], 0.5, 0, n_runs=5000)
    for events in (selected[:, :, 0], 1 - selected[:, :, 1]):
        assert stats.binomtest(events.sum(), 100_000, 0.02).pvalue > SIGNIFICANCE
        assert stats.chisquare(events.sum(axis=0)).pvalue > SIGNIFICANCE


def test_with_k_equal_to_n_an_unselected_asset_has_no_weight():
    _, weights = sampled([0.8, 1], 0.5, 0, k=2)
    assert set(weights[:, :, 0].ravel()) == {0, 0.5}
    assert stats.binomtest((weights[:, :, 0] > 0).sum(), 40_000, 0.8).pvalue > SIGNIFICANCE


def test_weights_are_gaussian_and_clipped():
    _, weights = sampled([1] * 5, [0.4, 0.5, 0.3, -0.2, 1.2], [0.05, 0.5, 0, 1e-9, 1e-9])
    narrow, wide, fixed, below, above = weights.reshape(-1, 5).T
    assert stats.kstest(narrow, stats.norm(0.4, 0.05).cdf).pvalue > SIGNIFICANCE
    assert_allclose([(wide == 0).mean(), (wide == 1).mean()], 0.158655, atol=0.007)
    assert (set(fixed), set(below), set(above)) == ({0.3}, {0}, {1})


@pytest.mark.parametrize(
    ("mean", "mean_covariance", "priority"),
    [
        ([0.4, 0.8], [0.4, 2.4], [1.18181818, 1.0]),  # 1.3/1.1, 1.6/1.6
        ([0.4, -0.8], [-0.4, 2.0], [1.9, 0.625]),  # (1.3 + 0.6)/(0.9 + 0.1), 1/1.6
    ],
)
def test_equations_16_to_18(mean, mean_covariance, priority):
    found = TwoStepRepair().priority(np.array(mean), np.array(mean_covariance), 0.25)
    assert_allclose(found, priority)


@pytest.mark.parametrize(
    ("candidate", "shares"),
    [
        ([1, 0, 0, 0], {(0, 1): 1 / 6, (0, 2): 4 / 6, (0, 3): 1 / 6}),
        ([0.3, 0, 0.3, 0.4], {(0, 2): 4 / 6, (0, 3): 1 / 6, (2, 3): 1 / 6}),
    ],
)
def test_assets_join_and_leave_half_by_priority_and_half_at_random(candidate, shares):
    # The priorities are 1/1.1, 1.1/1.25, 1.05/1.1 and 1.1/1.35.
    market = Market([0, 0.2, 0.1, 0.2], np.diag([0.8, 2.0, 0.8, 2.8]))
    block = Block(MeanVariance(market, 2), [Goal("risk_weight", 0.5)], 100, seed=1)
    repaired = TwoStepRepair().lockstep(block)(batch_of([candidate] * 6000))
    sets = Counter(map(tuple, np.sort(repaired.assets).tolist()))
    assert set(sets) == set(shares)
    expected = [6000 * shares[assets] for assets in sets]
    assert stats.chisquare(list(sets.values()), expected).pvalue > SIGNIFICANCE


@pytest.mark.parametrize(
    ("candidate", "floor", "cap", "weights"),
    [
        ([1, 0.6, 0.4], 0, 1, [0.5, 0.3, 0.2]),
        ([0, 0, 0], 0, 1, [1 / 3, 1 / 3, 1 / 3]),
        ([0.7, 0.3, 0], 0.1, 1, [0.625, 0.275, 0.1]),  # Ψ = 0.1, L = 0.8
        ([0.6, 0.3, 0.1], 0, 0.5, [0.5, 1 / 3, 1 / 6]),  # Δ = 0.1, H = 0.6
        ([0.8, 0.2, 0], 0.2, 0.6, [0.5, 0.25, 0.25]),  # The first pass gives (0.4, 0.2, 0.2).
        ([0.6, 0.4, 0], 0, 0.4, [0.4, 0.4, 0.2]),  # The paper's loop never ends on this one.
    ],
)
def test_proportions_are_adjusted_by_the_room_that_each_has(candidate, floor, cap, weights):
    repair = TwoStepRepair().lockstep(block_of(n_assets=3, k=3, floor=floor, cap=cap))
    assert_allclose(repair(batch_of([candidate])).to_dense(3), [weights])
