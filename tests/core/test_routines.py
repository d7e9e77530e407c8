"""Steps made without Python, against the same steps made one at a time."""

import signal
import threading
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metaport
from metaport.core.kernels.calling import last_calls
from metaport.core.kernels.relay import Relay, can_relay
from metaport.core.loop import routine
from metaport.tuned import (
    Batch,
    LockstepOptimizer,
    Routine,
    kernel,
    prepared,
    random_unit,
)
from metaport_chang.ga import GeneticAlgorithm, GeneticRuns
from support import random_market

OPTIMIZERS = ["ga", "pso", "pbil", "tabu:samples=60", "annealing:samples=60", "exchange"]
MANDATE = {
    "groups": {asset: place % 3 for place, asset in enumerate(random_market(12).assets)},
    "group_cap": 0.5,
    "holdings": dict.fromkeys(random_market(12).assets[:4], 0.25),
    "max_turnover": 0.6,
    "cost": 0.001,
}


@pytest.fixture
def relayed(monkeypatch):
    """The number of steps that each stretch made."""
    steps, run = [], Relay.run

    def counted(relay, rounds):
        stop = run(relay, rounds)
        steps.append(stop.rounds)
        return stop

    monkeypatch.setattr(Relay, "run", counted)
    return steps


def trails(problem, optimizer, **settings):
    found = metaport.frontier(problem, optimizer, **{"points": 3, "budget": 4003} | settings)
    return [(each.weights, each.evaluations, each.improvements.tolist()) for each in found]


def stepwise(*arguments, **settings):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(routine.Stretches, "make", lambda *_: None)
        return trails(*arguments, **settings)


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
@pytest.mark.parametrize(
    ("constraints", "repair"),
    [
        ({"k": 4}, None),
        ({"k": 5, "at_most": True, "floor": 0.1}, None),
        ({"k": 12, "floor": 0}, None),
        ({"k": 4, "floor": 0.05}, "chang"),
        ({"k": 4, "floor": 0.05}, "projection"),
        ({"k": 4, **MANDATE}, None),
    ],
)
def test_a_relayed_search_is_the_stepwise_one(optimizer, constraints, repair, relayed):
    problem = metaport.MeanVariance(random_market(12), **constraints)
    assert trails(problem, optimizer, repair=repair) == stepwise(problem, optimizer, repair=repair)
    assert sum(relayed) > 20


@pytest.mark.parametrize("risk", ["cvar", "mad"])
def test_so_is_one_of_a_return_series(risk, relayed):
    problem = metaport.build_problem(risk, metaport.load_market("demo"), k=4)
    assert trails(problem, "ga") == stepwise(problem, "ga")
    assert sum(relayed) > 3500


@settings(max_examples=40)
@given(st.sampled_from(OPTIMIZERS), st.integers(1, 900), st.integers(2, 9), st.booleans())
def test_any_budget_is_spent_as_it_would_be_stepwise(optimizer, budget, points, at_most):
    problem = metaport.MeanVariance(random_market(12), k=3, at_most=at_most, floor=0.1)
    found = trails(problem, optimizer, budget=budget, points=points)
    assert found == stepwise(problem, optimizer, budget=budget, points=points)
    assert max(evaluations for _, evaluations, _ in found) <= budget


def test_a_part_in_python_keeps_its_turn(problem, relayed):
    told = []

    class Telling(GeneticRuns):
        def tell(self, portfolios, scores):
            told.append(len(portfolios.runs))
            super().tell(portfolios, scores)

    class Heir(GeneticAlgorithm):
        def lockstep(self, block):
            return Telling(self, block)

    plain = trails(problem, Heir(), budget=500)
    assert (sum(told), trails(problem, "ga", evaluator="numpy")[0][1]) == (1500, 4003)
    assert not relayed
    assert plain == trails(problem, "ga", budget=500)


@kernel
def _propose(candidates, streams, steps, fault):
    steps[0] += 1
    for row in range(len(candidates.runs)):
        candidates.counts[row] = 2
        candidates.assets[row, 0], candidates.assets[row, 1] = 0, 1
        # Each step is better than the last, so that the trail fills up.
        candidates.weights[row, 0], candidates.weights[row, 1] = 0.2 + 1e-6 * steps[0], 0.5
        if fault == 1 and steps[0] == 500:
            candidates.weights[row, 0] = np.nan * random_unit(streams, row)
    if fault == 2 and steps[0] == 500:
        raise ValueError
    return fault != 3 or steps[0] != 500


@dataclass(frozen=True)
class Creeping(LockstepOptimizer):
    default_repair = "two-step"
    has_routine = True

    fault: int = 0

    def lockstep(self, block):
        return CreepingRuns(block, self.fault)


class CreepingRuns:
    def __init__(self, block, fault):
        self.batch = Batch.empty(len(block), 1, 2)
        self.propose = prepared(_propose, self.batch, block.streams, np.zeros(1), fault)

    def ask(self):
        self.propose()
        return self.batch

    def tell(self, portfolios, scores):
        pass

    def routine(self):
        return Routine([self.propose], [])


TWO_ASSETS = metaport.MeanVariance(metaport.Market([0.2, 0.1], np.eye(2)), k=2)


def test_a_strangers_routine_is_relayed_and_no_improvement_is_lost(relayed):
    best = metaport.solve(TWO_ASSETS, risk_weight=0, optimizer=Creeping(), budget=100_000)
    assert best.improvements["evaluation"].tolist() == list(range(1, 100_001))
    assert sum(relayed) > 99_000


@pytest.mark.parametrize(
    ("fault", "words"),
    [(1, "with a NaN"), (2, "raised an error in a kernel"), (3, "returned False")],
)
def test_a_fault_within_a_stretch_names_the_optimizer(fault, words):
    with pytest.raises(metaport.PluginError, match=f"optimizer 'creeping' .*{words}"):
        metaport.solve(TWO_ASSETS, risk_weight=0, optimizer=Creeping(fault), budget=1000)


@kernel
def _spoilt(returns, risks, calls):
    calls[0] += 1
    risks[0] = np.nan if calls[0] == 500 else 1.0


def test_a_score_that_is_not_finite_within_a_stretch_names_the_evaluator(relayed):
    class Spoilt(metaport.SeriesProblem):
        def series_risk(self, returns):
            return np.ones(len(returns))

        def series_kernel(self):
            return _spoilt, np.zeros(1)

    problem = Spoilt(metaport.load_market("demo"), k=2)
    with pytest.raises(metaport.PluginError, match="evaluator 'series' gave a NaN"):
        metaport.solve(problem, min_risk=True, optimizer=Creeping(), budget=1000)
    assert relayed


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_ends_a_long_search(problem, jobs, relayed, request):
    # A job in the background starts with Ctrl-C ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, handler))

    def interrupt_once_relayed():
        while len(relayed) < 20:
            threading.Event().wait(0.01)
        signal.raise_signal(signal.SIGINT)

    before = threading.active_count()
    (sender := threading.Thread(target=interrupt_once_relayed, daemon=True)).start()
    with pytest.raises(KeyboardInterrupt):
        metaport.frontier(problem, "ga", points=8, budget=10**8, jobs=jobs)
    sender.join()
    assert sum(relayed) < 10**7
    assert threading.active_count() <= before


class Mixed(NamedTuple):
    flag: bool
    columns: np.ndarray
    pair: tuple[float, float]
    nothing: None
    small: np.int8
    single: np.float32


@kernel
def _add(mixed, totals):
    totals[0] += mixed.flag + mixed.columns[1, 0] + mixed.pair[1] + mixed.small + mixed.single
    totals[1] += mixed.columns.size + mixed.columns.shape[1]
    return totals[1] < 30


def test_a_relay_passes_every_kind_of_argument_and_stops_at_false():
    columns = np.arange(12.0).reshape(3, 4)[::-1, ::2]
    mixed, totals = (
        Mixed(True, columns, (0.0, 0.5), None, np.int8(-3), np.float32(0.25)),
        np.zeros(2),
    )
    add = prepared(_add, mixed, totals)
    add()
    relay = Relay(last_calls(add))
    assert relay.run(2) == (2, None, False)
    assert totals.tolist() == [3 * 2.75, 3 * 8]
    assert relay.run(5) == (0, 0, False)


def test_a_kernel_of_other_arguments_is_left_to_python():
    first = prepared(kernel(lambda value: value.real > 0), 1 + 2j)
    first()
    assert not can_relay(*last_calls(first))
