import random
import threading
from dataclasses import dataclass

import numpy as np
import pytest

import metaport
from metaport import testing
from metaport.core.registry import registry
from metaport.testing.checks import run_checks
from support import Projecting

BUILT_IN = [(entry.kind, entry.name) for entry in registry().entries if entry.source == "metaport"]


@pytest.mark.parametrize(("kind", "name"), BUILT_IN)
def test_every_built_in_conforms(kind, name):
    results = list(run_checks(kind, name))
    assert [str(result) for result in results if result.status == "failed"] == []
    assert sum(result.status == "passed" for result in results) >= 11


@dataclass
class Faulty(metaport.Optimizer):
    """Sound, but for the one fault that it is given."""

    fault: object

    def ask(self):
        self.fault(self.run)
        return self.run.rng.random((20, self.run.n_assets))


def outsiders(run):
    return run.rng.integers(run.n_assets - run.k)


def refuse(feature):
    return lambda run: 1 / (feature not in run.problem.constraints.features)


def overwrite_mean(run):
    run.problem.market.mean[0] = 1


def thaw_and_overwrite_mean(run):
    run.problem.market.mean.flags.writeable = True
    overwrite_mean(run)


def unseeded(run):
    run.rng = np.random.default_rng()


def unpicklable():
    optimizer = Faulty(lambda run: None)
    optimizer.lock = threading.Lock()
    optimizer.__deepcopy__ = lambda memo: Faulty(lambda run: None)
    return optimizer


@pytest.mark.parametrize(
    ("optimizer", "check"),
    [
        (Faulty(lambda run: 1 / 0), "runs on an ordinary problem"),
        (Faulty(unseeded), "same seed, same result"),
        (Faulty(lambda run: np.random.rand()), "no global random state"),  # noqa: NPY002
        (Faulty(lambda run: random.seed(1)), "no global random state"),
        (Faulty(lambda run: 1 / (run.budget // 20)), "a budget of 1"),
        (Faulty(lambda run: run.rng.choice(run.k, 2, replace=False)), "k = 1"),
        (Faulty(outsiders), "k = N"),
        (Faulty(lambda r: 1 / float(1 - r.k * r.problem.constraints.floor[0])), "tight bounds"),
        (Faulty(refuse("at_most")), "at most k"),
        (Faulty(refuse("held")), "assets that must be held"),
        (Faulty(refuse("per_asset_bounds")), "bounds for each asset"),
        (Faulty(overwrite_mean), "inputs left unchanged"),
        (Faulty(thaw_and_overwrite_mean), "inputs left unchanged"),
        (unpicklable(), "can be sent to a worker"),
    ],
)
def test_each_check_catches_its_fault_and_no_other_does(optimizer, check):
    failed = [result for result in run_checks("optimizer", optimizer) if result.status == "failed"]
    assert [result.name for result in failed] == [check]


class InPlace(Projecting):
    def repair(self, candidates, constraints, rng):
        candidates[:] = super().repair(candidates, constraints, rng)
        return candidates


class IgnoresHeld(metaport.Repair):
    def repair(self, candidates, constraints, rng):
        return metaport.repair_weights(
            candidates, constraints.k, floor=constraints.floor, cap=constraints.cap,
            at_most=constraints.at_most,
        )  # fmt: skip


class DeclinesHeld(IgnoresHeld):
    honours = frozenset({"at_most", "per_asset_bounds"})


class Volatility(metaport.Evaluator):
    def evaluate(self, problem, weights):
        return np.sqrt(problem.risk(weights)), problem.expected_return(weights)


class Pooled(metaport.Problem):
    def risk(self, weights):
        return np.abs(weights - weights.mean(axis=0)).sum(axis=1)


def test_sound_plugins_pass_and_may_decline_a_constraint():
    testing.check_repair(Projecting)
    statuses = {result.name: result.status for result in run_checks("repair", DeclinesHeld)}
    assert statuses.pop("assets that must be held") == "skipped"
    assert set(statuses.values()) == {"passed"}


@pytest.mark.parametrize(
    ("check", "plugin", "message"),
    [
        (testing.check_optimizer, Faulty(unseeded), "differ. Draw only from the generator"),
        (testing.check_repair, InPlace, "inputs left unchanged.*Work on a copy"),
        (testing.check_repair, IgnoresHeld, "infeasible.*leave 'held' out"),
        (testing.check_evaluator, Volatility, "differ from problem.risk"),
        (testing.check_problem, Pooled, "batch of one"),
    ],
)
def test_a_failure_says_what_to_change(check, plugin, message):
    with pytest.raises(AssertionError, match=message):
        check(plugin)


def test_the_command_exits_1_on_a_faulty_plugin(cli):
    metaport.register(Volatility)
    assert cli("plugins check volatility").status == 1
    assert cli("plugins check chang --json").json["passed"]
    assert cli("plugins check changg").status == 2
