import numpy as np
import pytest

import metaport
from metaport.tuned import Block, Scores
from metaport_hopfield.hopfield import Hopfield
from metaport_hopfield.network import activation, damping
from support import random_market


def test_activation_and_damping_match_hand_worked_values():
    assert activation.py_func(np.log(3) / 2, 2.0, 0.1, 0.5) == pytest.approx(0.4)
    rate = damping.py_func(-0.3, 10.0)
    assert rate == 0.45
    assert -(2 - rate) / (rate * 10) < -0.3


def test_the_weakest_neuron_is_pruned_and_the_rest_settle_on_the_fixed_point():
    covariance = np.array([[0.2, 0.05, 0], [0.05, 0.3, 0], [0, 0, 0.4]])
    market = metaport.Market([0.3, 0.2, -0.5], covariance)
    problem = metaport.MeanVariance(market, k=2, floor=0.1)
    runs = Hopfield(population=2).lockstep(
        Block(problem, [metaport.Goal("risk_weight", 0.5)], 99, 0)
    )
    scores = np.array([-2.0, 1.0])
    runs.tell(runs.ask(), Scores(scores, scores, scores))
    candidate = runs.ask()
    state = candidate.to_dense(3)[0]
    field = -covariance @ state + 0.5 * market.mean
    assert state[2] == 0
    assert state[:2] == pytest.approx(0.1 + 0.9 / (1 + np.exp(-5 * field[:2])), abs=2e-4)
    runs.tell(candidate, Scores(*np.full((3, 1), 7.0)))
    assert runs.fitness.tolist() == [[-2, 7]]
    for _ in range(6):
        runs.ask()
    assert runs.gain == pytest.approx([5 / 0.95])


def test_it_ends_after_its_published_schedule():
    problem = metaport.MeanVariance(random_market(9), k=3)
    best = metaport.solve(problem, risk_weight=0.5, optimizer="hopfield")
    assert (best.evaluations, best.budget) == (40 + 20 * 2 * 9, 9000)


def test_it_refuses_at_most_k():
    problem = metaport.MeanVariance(random_market(9), k=3, at_most=True)
    with pytest.raises(metaport.InputError, match="cannot honour at most k"):
        metaport.solve(problem, risk_weight=0.5, optimizer="hopfield")
