"""Chang's genetic algorithm and repair, against values and probabilities worked by hand."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from metaport import Goal, Market, MeanVariance
from metaport.repairs.chang import ChangRepair
from metaport.tuned import Batch, Block, Scores
from metaport_chang.ga import GeneticAlgorithm
from metaport_chang.moves import moved_share

SIGNIFICANCE = 1e-4
RUNS = 100


def block_of(n_assets, k, runs=1, **constraints):
    market = Market(np.zeros(n_assets), np.eye(n_assets))
    problem = MeanVariance(market, k, **{"floor": 0.0, **constraints})
    return Block(problem, [Goal("risk_weight", 0.5)] * runs, 1000, seed=1)


def batch_of(rows, n_runs=1):
    """The same rows, each a mapping from asset to weight, for each run."""
    batch = Batch.empty(n_runs, len(rows), max(map(len, rows)))
    for place, row in enumerate(rows * n_runs):
        batch.counts[place] = len(row)
        batch.assets[place, : len(row)] = list(row)
        batch.weights[place, : len(row)] = list(row.values())
    return batch


def rows_of(batch):
    return [
        dict(zip(assets[:count].tolist(), weights[:count].round(9).tolist(), strict=True))
        for _, count, assets, weights in zip(*batch, strict=True)
    ]


def tell(runs, rows, objective):
    objective = np.tile(np.array(objective, dtype=float), len(runs.block))
    runs.tell(batch_of(rows, len(runs.block)), Scores(objective, objective, objective))


def populated(members, n_assets, objective=None, step=0.0, n_runs=RUNS, **constraints):
    block = block_of(n_assets, len(members[0]), n_runs, **constraints)
    runs = GeneticAlgorithm(len(members), step).lockstep(block)
    tell(runs, members, objective or [0] * len(members))
    return runs


def children_of(runs):
    return [child for _ in range(100) for child in rows_of(runs.ask())]


def assert_distribution(children, expected):
    """`expected` pairs each possible child with its probability."""
    counts = Counter(frozenset(child.items()) for child in children)
    observed = [counts.pop(frozenset(child.items()), 0) for child, _ in expected]
    assert not counts
    frequencies = [share * len(children) for _, share in expected]
    assert stats.chisquare(observed, frequencies).pvalue > SIGNIFICANCE


def test_it_starts_from_100_random_members():
    start = GeneticAlgorithm().lockstep(block_of(31, 10)).ask()
    assert start.counts.tolist() == [10] * 100
    assert len({frozenset(member) for member in rows_of(start)}) == 100


def test_a_parent_is_the_better_of_two_random_members():
    # With one common asset, a child's share is that of one parent.
    runs = populated([{0: 0.1}, {0: 0.2}, {0: 0.3}], 2, objective=[2, 3, 1])
    expected = [({0: 0.3}, 5 / 9), ({0: 0.1}, 3 / 9), ({0: 0.2}, 1 / 9)]
    assert_distribution(children_of(runs), expected)


@pytest.mark.parametrize("father", [{0: 0.3, 1: 0.7}, {1: 0.7, 0: 0.3}], ids=["aligned", "not"])
def test_a_common_asset_takes_its_share_from_either_parent(father):
    # Half the time both parents are the same member, and the child is its copy.
    expected = [
        ({0: 0.6, 1: 0.4}, 3 / 8),
        ({0: 0.3, 1: 0.7}, 3 / 8),
        ({0: 0.6, 1: 0.7}, 1 / 8),
        ({0: 0.3, 1: 0.4}, 1 / 8),
    ]
    assert_distribution(children_of(populated([{0: 0.6, 1: 0.4}, father], 4)), expected)


def test_aligned_parents_give_the_same_children_beyond_one_word_of_coins():
    mother = dict.fromkeys(range(70), 0.1)
    father = dict.fromkeys(range(70), 0.2)
    # Swapping two assets of one parent forces the general crossover.
    shuffled = dict.fromkeys([1, 0, *range(2, 70)], 0.2)
    aligned, general = (
        populated([mother, other], 70, n_runs=2000).ask().to_dense(70)[:, 2:]
        for other in (father, shuffled)
    )
    assert (aligned == general).all()
    mixed = aligned[np.ptp(aligned, axis=1) > 0]
    assert len(mixed) > 900
    assert_allclose(np.corrcoef(mixed.T), np.eye(68), atol=0.16)


def test_crossover_trims_the_smallest_and_fills_from_the_reserve():
    # Between different parents, asset 0 passes on. Of 1 and 2: with both, 2 is trimmed; with
    # neither, the reserve gives either. So 1 has 5/8 and 2 has 3/8, and no outsider appears.
    runs = populated([{0: 0.6, 1: 0.4}, {2: 0.2, 0: 0.8}], 6)
    expected = [
        ({0: 0.6, 1: 0.4}, 13 / 32),
        ({0: 0.8, 1: 0.4}, 5 / 32),
        ({0: 0.6, 2: 0.2}, 3 / 32),
        ({0: 0.8, 2: 0.2}, 11 / 32),
    ]
    assert_distribution(children_of(runs), expected)


def test_parents_with_nothing_in_common_give_k_of_their_assets():
    # Of the 16 ways to pass on four assets, 1 is empty, 4 single, 6 pairs, 4 triples and 1 whole.
    # Each pair gets 1 + 2/3 + 1/6 of them, and trimming adds 3 for (3, 2), 1 for (3, 1) and (2, 1).
    runs = populated([{0: 0.1, 3: 0.9}, {1: 0.3, 2: 0.7}], 6)
    expected = [
        ({0: 0.1, 1: 0.3}, 11 / 192),
        ({0: 0.1, 2: 0.7}, 11 / 192),
        ({0: 0.1, 3: 0.9}, 59 / 192),
        ({1: 0.3, 2: 0.7}, 65 / 192),
        ({1: 0.3, 3: 0.9}, 17 / 192),
        ({2: 0.7, 3: 0.9}, 29 / 192),
    ]
    assert_distribution(children_of(runs), expected)


@pytest.mark.parametrize(
    ("share", "multiplier", "moved"), [(0.3, 1.1, 0.34), (0.3, 0.9, 0.26), (0.0, 0.9, -0.01)]
)
def test_the_move_scales_the_weight_and_not_the_share(share, multiplier, moved):
    assert moved_share.py_func(share, 0.1, multiplier) == pytest.approx(moved)


def test_one_asset_moves_and_a_dropped_one_gives_way_to_any_outsider():
    runs = populated([{0: 0.9, 1: 0.1}] * 2, 4, step=0.1, floor=0.1)
    expected = [
        ({0: 0.89, 1: 0}, 1 / 4),
        ({0: 0.71, 1: 0}, 1 / 4),
        ({0: 0.8, 1: 0.01}, 1 / 4),
        ({0: 0.8, 1: 0}, 1 / 12),
        ({0: 0.8, 2: 0}, 1 / 12),
        ({0: 0.8, 3: 0}, 1 / 12),
    ]
    assert_distribution(children_of(runs), expected)


def test_with_k_equal_to_n_a_dropped_asset_returns_with_a_share_of_0():
    runs = populated([{0: 0.895, 1: 0.105}] * 2, 2, step=0.1, floor=0.1)
    expected = [
        ({0: 0.8845, 1: 0.005}, 1 / 4),
        ({0: 0.7055, 1: 0.005}, 1 / 4),
        ({0: 0.795, 1: 0.0155}, 1 / 4),
        ({0: 0.795, 1: 0}, 1 / 4),
    ]
    assert_distribution(children_of(runs), expected)


def test_a_member_keeps_its_weights_less_their_floors():
    members = [{2: 0.7, 0: 0.3}, {1: 0.2, 2: 0.8}]
    runs = populated(members, 3, n_runs=1, floor=[0.1, 0.2, 0.3])
    assert sorted(rows_of(runs.members), key=min) == [{2: 0.4, 0: 0.2}, {1: 0, 2: 0.5}]


def test_the_child_replaces_the_worst_even_if_it_is_worse():
    runs = populated([{0: 1}, {1: 1}, {2: 1}], 6, objective=[2, 3, 1], n_runs=1)
    for asset, objective, survivors in [(3, 9, {0, 2, 3}), (4, 0, {0, 2, 4}), (5, 5, {2, 4, 5})]:
        tell(runs, [{asset: 1}], [objective])
        assert set(runs.members.assets[:, 0]) == survivors


@pytest.mark.parametrize("size", [2, 7, 12])
def test_the_heap_always_finds_the_worst_of_its_own_run(size):
    objectives = np.random.default_rng(1).random((200, 2))
    runs, expected = GeneticAlgorithm(size).lockstep(block_of(200, 1, runs=2)), [[], []]
    for asset, objective in enumerate(objectives):
        runs.tell(batch_of([{asset: 1}], 2), Scores(objective, objective, objective))
        for run in range(2):
            expected[run] = [*sorted(expected[run])[: size - 1], (objective[run], asset)]
            members = zip(runs.fitness[run], runs.members.assets.reshape(2, -1)[run], strict=True)
            assert sorted(members)[: asset + 1] == sorted(expected[run])


@pytest.mark.parametrize(
    ("shares", "floor", "cap", "weights"),
    [
        ([1, 0.6, 0.4], 0.1, 1, [0.45, 0.31, 0.24]),
        ([1, 0.6, 0.4], [0.1, 0.2, 0.3], 1, [0.3, 0.32, 0.38]),
        ([0.8, 0.15, 0.05], 0.1, 0.5, [0.5, 0.325, 0.175]),
        ([0.7, 0.25, 0.05], 0.1, 0.4, [0.4, 0.4, 0.2]),  # The second cap binds after the first.
        ([0, 0, 0], [0.1, 0.2, 0.4], 1, [0.2, 0.3, 0.5]),
        ([1, 0, 0], 0.1, 0.5, [0.5, 0.25, 0.25]),
    ],
)
def test_the_repair_divides_what_the_floors_and_caps_leave(shares, floor, cap, weights):
    repair = ChangRepair().lockstep(block_of(5, 3, floor=np.resize(floor, 5), cap=cap))
    repaired = repair(batch_of([dict(enumerate(shares))]))
    assert_allclose(repaired.to_dense(5), [[*weights, 0, 0]])


def test_the_repair_drops_the_smallest_shares_and_adds_outsiders_at_their_floor():
    repair = ChangRepair().lockstep(block_of(4, 2, floor=0.1))
    assert rows_of(repair(batch_of([{0: 0.1, 1: 0.6, 2: 0.05, 3: 0.2}]))) == [{1: 0.7, 3: 0.3}]
    expected = [({1: 0.9, outsider: 0.1}, 1 / 3) for outsider in (0, 2, 3)]
    assert_distribution(rows_of(repair(batch_of([{1: 0.4}] * 3000))), expected)
