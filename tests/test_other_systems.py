"""What differs on Windows and macOS, as far as it can be tried anywhere."""

import json
import os
import pickle
from concurrent.futures import Future
from fractions import Fraction
from functools import partial
from itertools import accumulate
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

import metaport
from metaport.cli.main import with_wildcards_expanded
from metaport.core.constraints.feasibility import running_totals
from metaport.core.loop import interrupts
from metaport.studies import task
from metaport.studies.process import Job, Worker


def test_wildcards_are_expanded_and_other_arguments_are_left_alone():
    for name in ("b.csv", "a.csv", "a[1].txt", "ga2", "-x.csv"):
        Path(name).touch()
    kept = ["-o", "ga[2,5]", "*.xlsx", "--cap", "20%", "%PATH%", "-?.csv"]
    assert with_wildcards_expanded(["?.csv", "a[1].*", *kept]) == [
        "a.csv", "b.csv", "a[1].txt", *kept,
    ]  # fmt: skip


def test_a_wait_for_workers_returns_to_python_often(monkeypatch):
    future, limits, wait = Future(), [], interrupts.wait

    def noted(futures, timeout, when):
        limits.append(timeout)
        if len(limits) == 3:
            future.set_result(None)
        return wait(futures, 0, when)

    monkeypatch.setattr(interrupts, "wait", noted)
    assert interrupts.first_finished([future]) == {future}
    assert len(limits) == 3
    assert max(limits) < 1


def test_a_worker_has_one_thread_in_every_blas():
    worker = Worker()
    try:
        call = cloudpickle.dumps(partial(lambda on_clock: dict(os.environ)))
        environment = pickle.loads(worker.run(Job(call, "", None)))
    finally:
        worker.close()
    names = ["VECLIB_MAXIMUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"]
    assert [environment[name] for name in names] == ["1"] * 3


@pytest.mark.parametrize("count", [3, 19_999, 50_001])
def test_totals_of_bounds_are_exact_without_extended_precision(count):
    fractions = np.full(count, 1 / count)
    exact = [float(total) for total in accumulate(map(Fraction, fractions))]
    assert np.abs(running_totals(fractions) - exact).max() < 3e-16


def test_a_trial_records_the_libraries_of_the_process_that_ran_it(
    problem, monkeypatch, without_reports
):
    monkeypatch.setattr(task, "package_versions", lambda: {"numpy": "the worker's"})
    metaport.compare(problem, "ga", trials=1, points=2, budget=9, jobs=1, out="study")
    abouts = [json.loads(np.load(path)["about"].item()) for path in Path("study/runs").iterdir()]
    assert [about["versions"] for about in abouts] == [{"numpy": "the worker's"}] * 2
    assert json.loads(Path("study/plan.json").read_text())["versions"]["numpy"] == np.__version__
