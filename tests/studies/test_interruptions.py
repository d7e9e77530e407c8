"""Real processes, killed part-way. Each test ends only the processes that it started."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import psutil
import pytest

from support import numbers_of

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Uses POSIX signals.")

STUDY = "compare --plugin gated.py -o ga -o gated --trials 3 --points 2 --budget 200 --json"
# While the file `gate` exists, each run of this optimizer notes its process there and waits.
GATED = """
import os, pathlib, time
import metaport

@metaport.register
def gated(run):
    gate = pathlib.Path({gate!r})
    while gate.exists():
        gate.with_name(f"waiting-{{os.getpid()}}").touch()
        time.sleep(0.05)
    return run.rng.random((50, run.n_assets))
"""


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "Timed out."
        time.sleep(0.05)
    return result


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def start(tmp_path):
    """Start `python -m ...` in the test's folder, and end it with the test."""
    with ExitStack() as stack:

        def started(arguments):
            log = stack.enter_context((tmp_path / "log").open("a"))
            process = subprocess.Popen(
                [sys.executable, "-m", *arguments.split()], stdout=subprocess.PIPE, stderr=log,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )  # fmt: skip
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield started


@pytest.fixture
def gate(tmp_path):
    (tmp_path / "gated.py").write_text(GATED.format(gate=str(tmp_path / "gate")))
    (tmp_path / "gate").touch()
    return tmp_path / "gate"


def waiting_workers(gate):
    return [int(path.name.split("-")[1]) for path in gate.parent.glob("waiting-*")]


@pytest.mark.parametrize("ending", ["SIGKILL", "SIGINT"])
def test_a_killed_study_resumes_to_the_numbers_of_an_unbroken_one(start, gate, cli, ending):
    study = start(f"metaport {STUDY} --jobs 2 --out broken")
    wait_until(lambda: len(waiting_workers(gate)) == 2)
    assert cli(STUDY, "--out broken").status == 2  # The folder is in use.
    study.send_signal(getattr(signal, ending))
    assert study.wait(60) != 0
    wait_until(lambda: all(map(has_ended, waiting_workers(gate))))
    assert "Traceback" not in (gate.parent / "log").read_text()
    gate.unlink()
    resumed = cli(STUDY, "--jobs 2 --out broken")
    assert "Reusing 3 of 7" in resumed.err
    assert numbers_of(resumed.json["runs"]) == numbers_of(cli(STUDY, "--jobs 1").json["runs"])


def test_a_study_survives_the_death_of_a_dask_worker(start, gate, cli, tmp_path):
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    start(f"dask scheduler {local} --port 0 --scheduler-file scheduler.json")
    announced = tmp_path / "scheduler.json"
    wait_until(lambda: announced.exists() and announced.read_text().endswith("}"))
    address = json.loads(announced.read_text())["address"]
    workers = [start(f"dask worker {address} {local} --nthreads 1 --no-nanny") for _ in range(2)]
    study = start(f"metaport {STUDY} --scheduler {address} --out cluster")
    busy = wait_until(lambda: waiting_workers(gate))[0]
    victim = next(worker for worker in workers if worker.pid == busy)
    victim.kill()
    victim.wait()
    gate.unlink()
    found = json.loads(study.communicate(timeout=240)[0])
    assert found["failures"] == []
    assert numbers_of(found["runs"]) == numbers_of(cli(STUDY, "--jobs 1").json["runs"])
