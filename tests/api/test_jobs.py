"""A frontier on several cores."""

import logging
import os
import threading

import numpy as np
import pytest

import metaport
from metaport.core.loop.stepping import BlockSearch
from support import random_market


def contents(curve):
    return [(each.to_dict(), each.improvements.tolist()) for each in curve]


@pytest.mark.parametrize("optimizer", ["ga", "pso", "pbil", "tabu", "annealing", "exchange"])
@pytest.mark.parametrize("k", [4, 40])
def test_threads_change_no_result(optimizer, k):
    problem = metaport.MeanVariance(random_market(40), k=k, floor=0.001)
    one, three = (
        metaport.frontier(problem, optimizer, points=11, budget=13_000, jobs=n) for n in (1, 3)
    )
    assert contents(one) == contents(three)


def test_two_threads_work_at_once(problem, monkeypatch):
    meeting, start = threading.Barrier(2, timeout=60), BlockSearch.start
    monkeypatch.setattr(BlockSearch, "start", lambda search: (meeting.wait(), start(search)))
    assert len(metaport.frontier(problem, "ga", points=8, budget=20_000, jobs=2)) == 8


def test_a_plugin_in_python_gets_processes_and_the_same_results(problem, tmp_path):
    def wander(run):
        (tmp_path / f"{os.getpid()}.pid").touch()
        return np.random.random((5, run.n_assets))  # noqa: NPY002

    one, two = (metaport.frontier(problem, wander, points=21, budget=50, jobs=n) for n in (1, 2))
    assert contents(one) == contents(two)
    assert len(list(tmp_path.glob("*.pid"))) == 3


def test_a_plugin_that_fails_in_a_worker_is_named(problem):
    def broken(run):
        raise RuntimeError("no luck")

    with pytest.raises(metaport.PluginError, match="'broken' raised RuntimeError: no luck"):
        metaport.frontier(problem, broken, points=11, jobs=2)


def test_a_plugin_that_cannot_travel_runs_here(problem, caplog):
    lock = threading.Lock()

    def locking(run):
        with lock:
            return run.rng.random(run.n_assets)

    assert len(metaport.frontier(problem, locking, points=11, budget=3, jobs=2)) == 11
    assert "Using one core. 'locking' cannot be sent to a worker" in caplog.text


def test_an_optimizer_of_the_whole_frontier_says_that_it_uses_one_core(problem, caplog):
    with caplog.at_level(logging.INFO, "metaport"):
        found = metaport.frontier(problem, points=3, jobs=2)
    assert "branch works on these points together" in caplog.text
    assert contents(found) == contents(metaport.frontier(problem, points=3))


def test_the_flag_reaches_the_search(cli, monkeypatch):
    threads, start = set(), BlockSearch.start
    meeting = threading.Barrier(2, timeout=60)

    def noted(search):
        threads.add(threading.get_ident())
        meeting.wait()
        start(search)

    monkeypatch.setattr(BlockSearch, "start", noted)
    assert (
        len(cli("frontier -o ga --points 8 --budget 20000 --jobs 2 --json").json["portfolios"]) == 8
    )
    assert len(threads) == 2


def test_jobs_must_be_a_whole_number(problem):
    with pytest.raises(metaport.InputError, match="jobs"):
        metaport.frontier(problem, jobs=0)
