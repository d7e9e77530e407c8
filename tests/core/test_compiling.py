import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import metaport
from metaport.tuned import kernel
from metaport_builtin_branch import proof
from metaport_builtin_branch.branch import Branch
from metaport_builtin_branch.tree import explore


def test_a_kernel_works_where_nothing_can_be_cached():
    namespace = {}
    exec("def first(values):\n    return values[0]", namespace)  # No file, so no cache folder.
    assert kernel(namespace["first"])(np.array([7.0])) == 7


def test_compiling_is_announced_once_and_then_cached(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    code = "from metaport.tuned import Batch; Batch.empty(1, 1, 1).to_dense(1)"
    first, second = (
        subprocess.run([sys.executable, "-c", code], capture_output=True) for _ in "12"
    )
    assert (first.stderr.count(b"Compiling"), second.stderr) == (1, b"")


KERNEL = """
import numpy as np
from metaport.tuned import kernel
import parts
from parts import Pair, step

@kernel
def total(pair):
    return step(pair.first) + parts.OFFSET

print(total(Pair(first=1.0, second=2.0)), sum(total.stats.cache_hits.values()))
"""
PARTS = """
from typing import NamedTuple
import numba.extending
from metaport.tuned import inline

SCALE, OFFSET = 10, 0

class Pair(NamedTuple):
    first: float
    second: float

def shift(value): ...

@numba.extending.intrinsic
def nought(context):
    return numba.float64(), lambda context, *_: context.get_constant(numba.float64, 0.0)

@numba.extending.overload(shift)
def _shift(value):
    return lambda value: value + 0

@inline
def inner(value):
    return SCALE * value

@inline
def step(value):
    return shift(inner(value)) + nought()
"""


def test_the_cache_follows_every_file_that_a_kernel_was_built_from(tmp_path):
    """As in an upgrade, where the kernel's own file is the same as before."""
    (tmp_path / "mine.py").write_text(KERNEL)

    def result(parts):
        (tmp_path / "parts.py").write_text(parts)
        return subprocess.check_output([sys.executable, "-B", "mine.py"], text=True).split()

    assert [result(PARTS), result(PARTS + "UNUSED = 1")] == [["10.0", "0"], ["10.0", "1"]]
    parts = PARTS
    for old, new, expected in [
        ("SCALE * value", "SCALE - value", 9),
        ("= 10, 0", "= 20, 0", 19),
        ("= 20, 0", "= 20, 100", 119),
        ("value + 0", "value + 1000", 1119),
        ("first: float\n    second", "second: float\n    first", 1119),
        ("float64, 0.0", "float64, 1.0", 1120),
    ]:
        parts = parts.replace(old, new)
        assert result(parts) == [f"{expected}.0", "0"]
    assert len(list(tmp_path.rglob("*.nbi"))) == 1


def test_an_upgrade_of_metaport_itself_reaches_its_cached_kernels(tmp_path):
    package = Path(metaport.__file__).parent
    shutil.copytree(package, "metaport", ignore=shutil.ignore_patterns("__pycache__"))
    code = """
import metaport, metaport.tuned as t
problem = metaport.MeanVariance(metaport.load_market("demo"))
block = t.Block(problem, [metaport.Goal("risk_weight", 1)], 1, 0)
print(t.random_portfolios(block, 1).weights.max())
"""

    def largest_weight():
        return float(subprocess.check_output([sys.executable, "-B", "-c", code]))

    before, streams = largest_weight(), next(tmp_path.rglob("streams.py"))
    streams.write_text(streams.read_text("utf-8").replace("2.0**-53", "2.0**-63"), "utf-8")
    assert largest_weight() < 0.001 < before


UNUSUAL = """
from metaport.tuned import inline, kernel, variance_allowed
import numpy as np

@inline
def noisy(value):
    print(value)

@kernel
def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)

@kernel
def both(n, goals):
    noisy(factorial(n))
    noisy(round(variance_allowed(goals, 0)))

both(4, np.full((1, 4), 3.0))
print(factorial(5))
"""


def test_a_strangers_kernels_may_print_and_recurse():
    Path("mine.py").write_text(UNUSUAL)
    assert subprocess.check_output([sys.executable, "mine.py"]).split() == [b"24", b"9", b"120"]


AHEAD = """
import os, time
from pathlib import Path
import metaport
from metaport.tuned import LockstepOptimizer, kernel, random_portfolios

@kernel
def early():
    return 1

@kernel
def late():
    return 2

class Eager(LockstepOptimizer):
    def compile_ahead(self, problem, goal):
        late()
        Path("helper").write_text(str(os.getpid()))

    def lockstep(self, block):
        deadline = time.monotonic() + 100
        early()
        while not early.stats.cache_hits and not Path("helper").exists():
            assert time.monotonic() < deadline
            time.sleep(0.05)
        late()
        print(sum(late.stats.cache_hits.values()))
        return Runs(block)

class Runs:
    def __init__(self, block):
        self.ask = lambda: random_portfolios(block, 1)
        self.tell = lambda portfolios, scores: None

def main():
    problem = metaport.MeanVariance(metaport.load_market("demo"))
    metaport.solve(problem, min_risk=True, optimizer=Eager(), budget=1)
"""


def test_another_process_compiles_ahead_on_a_first_run_only(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    Path("eager.py").write_text(AHEAD)
    command = [sys.executable, "-c", "import eager; eager.main()"]
    assert subprocess.check_output(command).split() == [b"1"]
    Path("helper").unlink()
    assert subprocess.check_output(command).split() == [b"1"]
    assert not Path("helper").exists()


@pytest.mark.parametrize("goal", [("max_sharpe", 0), ("risk_weight", 0.5), ("target_return", 0)])
def test_branch_compiles_ahead_the_very_kernel_that_it_runs(problem, goal, monkeypatch):
    forms = []

    def noted(*arguments):
        forms.append(tuple(map(numba.typeof, arguments)))
        return explore(*arguments)

    monkeypatch.setattr(proof, "explore", noted)
    Branch().compile_ahead(problem, metaport.Goal(*goal))
    metaport.solve(problem, goal=metaport.Goal(*goal), optimizer="branch")
    assert len(forms) > 1
    assert len(set(forms)) == 1


def test_two_processes_compile_a_kernel_once_between_them():
    Path("mine.py").write_text(KERNEL)
    Path("parts.py").write_text(PARTS)
    both = [subprocess.Popen([sys.executable, "mine.py"], stdout=subprocess.PIPE) for _ in "12"]
    assert sorted(each.communicate()[0].split()[1] for each in both) == [b"0", b"1"]


def test_searches_are_the_same_with_compiling_turned_off(monkeypatch):
    code = """
import metaport
market = metaport.load_market("demo")
for name, k in ("ga", 60), ("pso", 4), ("pbil", 4), ("pbil", 60), ("annealing:samples=9", 4):
    problem = metaport.MeanVariance(market, k, floor=0)
    print(metaport.solve(problem, min_risk=True, optimizer=name, budget=180).variance)
"""
    found = []
    for switch in "01":
        monkeypatch.setenv("NUMBA_DISABLE_JIT", switch)
        found.append(subprocess.check_output([sys.executable, "-W", "ignore", "-c", code]).split())
    np.testing.assert_allclose(*np.array(found, float), rtol=1e-9)
