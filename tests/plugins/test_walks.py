"""Tabu search and annealing, stepped by hand."""

import numpy as np
import pytest

import metaport
from metaport.tuned import Batch, Block, Scores
from metaport_chang.annealing import Annealing
from metaport_chang.tabu import TabuSearch
from support import random_market

PROBLEM = metaport.MeanVariance(random_market(4), k=2, floor=0.1)


def tell(runs, portfolios, objective):
    objective = np.array(objective, dtype=float)
    runs.block.evaluations += 1
    runs.tell(portfolios, Scores(objective, objective, objective))


def as_portfolios(candidates):
    """Weights w = ε + s, so that the shares written back are the ones proposed."""
    return candidates._replace(weights=candidates.weights + 0.1)


def started(optimizer, weights=(0.6, 0.4), n_runs=1):
    runs = optimizer.lockstep(Block(PROBLEM, [metaport.Goal("risk_weight", 1)] * n_runs, 999, 0))
    assert len(runs.ask().runs) == n_runs
    start = Batch.from_dense(np.arange(n_runs, dtype=np.uint32), np.tile(weights, (n_runs, 1)))
    tell(runs, start, [-2.0] * n_runs)
    return runs


def test_tabu_scores_all_moves_and_replaces_a_dropped_asset():
    moves = started(TabuSearch(samples=1), weights=(0.9, 0.1)).ask()
    expected = [[0.71, 0], [0.89, 0], [0.8, 0], [0.8, 0.01]]
    np.testing.assert_allclose(moves.weights, expected, atol=1e-15)
    assert moves.assets[[0, 1, 3]].tolist() == [[0, 1]] * 3
    assert moves.assets[2, 1] in (2, 3)


def test_tabu_takes_a_worse_move_and_forbids_its_opposite_for_seven_steps():
    runs = started(TabuSearch(samples=1, step=0.01))
    tell(runs, as_portfolios(runs.ask()), [5, 1, 5, 5])
    taken = []
    for _ in range(8):
        tell(runs, as_portfolios(runs.ask()), [2, 9, 9, 3])
        taken.append(runs.objective[0])
    assert taken == [3] * 7 + [2]


def test_a_tabu_move_that_beats_the_best_is_allowed():
    runs = started(TabuSearch(samples=1))
    tell(runs, as_portfolios(runs.ask()), [5, 1, 5, 5])
    tell(runs, as_portfolios(runs.ask()), [-3, 0, 0, 0])
    assert runs.objective[0] == -3


def test_tabu_stops_when_every_move_is_tabu():
    runs = started(TabuSearch(samples=1))
    runs.free_from[:] = 5
    tell(runs, as_portfolios(runs.ask()), [1, 1, 1, 1])
    assert runs.ask() is None


def test_annealing_starts_at_a_tenth_and_cools_every_2n_moves():
    runs, temperatures = started(Annealing(samples=1)), []
    for _ in range(17):
        moves = runs.ask()
        temperatures.append(runs.temperature[0])
        tell(runs, as_portfolios(moves), [1e9])
    assert temperatures == pytest.approx([0.2] * 8 + [0.19] * 8 + [0.1805])


@pytest.mark.parametrize(("objective", "share"), [(-2.1, 1), (-1.8, 0.3679), (-1.6, 0.1353)])
def test_annealing_accepts_with_the_boltzmann_probability(objective, share):
    runs = started(Annealing(samples=1), n_runs=4000)
    moves = runs.ask()
    made = {tuple(row) for row in moves.weights.round(9)}
    assert made == {(0.44, 0.3), (0.56, 0.3), (0.5, 0.26), (0.5, 0.34)}
    tell(runs, as_portfolios(moves), [objective] * 4000)
    assert (runs.objective == objective).mean() == pytest.approx(share, abs=0.025)


def test_both_reach_the_published_range_on_hang_seng(orlib):
    problem = metaport.MeanVariance(metaport.load_market("hangseng"), k=10)
    study = metaport.compare(problem, ["tabu", "annealing"], trials=3, jobs=1)
    assert study.summary().mean_pe.between(1.09, 1.2).all()
