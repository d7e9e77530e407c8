"""A comparison says when it cannot be trusted."""

# ruff: noqa: NPY002

import csv
import itertools
import random
import time
from pathlib import Path

import numpy as np
import pytest

import metaport
from support import numbers_of, random_market

SMALL = {"trials": 5, "points": 3, "budget": 200, "jobs": 1}


class Sampler(metaport.Optimizer):
    def ask(self):
        return np.random.rand(20, self.run.n_assets)


class Seeded(Sampler):
    def start(self):
        np.random.seed(42)


class SeededInPart(Sampler):
    """Its trials differ, and still share most of their luck."""

    def start(self):
        random.seed(42)

    def ask(self):
        fixed = [random.random() for _ in range(self.run.n_assets)]
        return fixed + 0.01 * self.run.rng.random(self.run.n_assets)


class OwnGenerator(Sampler):
    def start(self):
        self.rng = np.random.default_rng(42)

    def ask(self):
        return self.rng.random((20, self.run.n_assets))


class OwnGeneratorInPart(OwnGenerator):
    def ask(self):
        return super().ask() + 0.01 * self.run.rng.random(self.run.n_assets)


class OwnPythonGeneratorInPart(Sampler):
    def ask(self):
        return super().ask() * 0.01 + random.Random(self.run.evaluations).sample(range(12), 12)


class OwnFromTheRun(OwnGenerator):
    def start(self):
        self.rng = np.random.default_rng(self.run.rng.integers(2**32))


class SeededFromTheRun(Sampler):
    def start(self):
        np.random.seed(self.run.rng.integers(2**32))


class FixedStart(Sampler):
    def ask(self):
        return super().ask() if self.run.evaluations else np.eye(self.run.n_assets)


def flags_of(study):
    return {row["optimizer"]: row["flags"] for row in study.to_dict()["summary"]}


def test_trials_that_are_not_independent_are_flagged_and_not_tested(problem):
    dependent = ["seeded", "seeded-in-part", "own-generator", "own-generator-in-part"]
    dependent += ["own-python-generator-in-part"]
    fixed = [Seeded, SeededInPart, OwnGenerator, OwnGeneratorInPart, OwnPythonGeneratorInPart]
    honest = [Sampler, SeededFromTheRun, OwnFromTheRun, FixedStart, "pymoo-cmaes", "swap"]
    study = metaport.compare(problem, [*fixed, *honest], **SMALL)
    assert not any(f"ahead of {name}" in study.verdict for name in ["sampler", *dependent])
    assert {name for name, flags in flags_of(study).items() if "not_independent" in flags} == set(
        dependent
    )
    for pair in study.to_dict()["pairwise"]:
        is_withheld = bool({pair["first"], pair["second"]} & set(dependent))
        assert (pair["p_value"] is None, pair["p_holm"] is None) == (is_withheld, is_withheld)
        assert not (is_withheld and pair["better"])
    assert "not independent" in study.verdict
    assert study.summary().set_index("optimizer").mean_gap_high[dependent].isna().all()


USUAL_WAYS = """
import functools, numba, numpy as np, metaport
from numpy.random import rand
from random import random

RNG = np.random.default_rng()

@numba.njit
def compiled_draw(size, seed):
    if seed:
        np.random.seed(seed)
    return np.random.rand(size)

metaport.register(lambda run: rand(run.n_assets), "numpy")
metaport.register(lambda run: [random() for _ in range(run.n_assets)], "python")
metaport.register(lambda run: compiled_draw(run.n_assets, 0), "numba")

class Shared(metaport.Optimizer):
    @functools.cached_property
    def size(self):
        return self.run.n_assets

    def ask(self):
        return RNG.random(self.size)
"""


def test_generators_at_the_top_of_a_file_give_independent_trials_that_repeat_and_resume(
    cli, without_reports
):
    Path("usual.py").write_text(USUAL_WAYS)
    command = (
        "compare --plugin usual.py -o numpy -o python -o numba -o shared --trials 2 --points 2 "
        "--budget 30 --reference none --json"
    )
    found = cli(command, "--jobs 1 --out one").json
    assert [row["flags"] for row in found["summary"]] == [[]] * 4
    assert len({run["mean_objective"] for run in found["runs"]}) == 8
    assert numbers_of(cli(command, "--jobs 2 --out two").json["runs"]) == numbers_of(found["runs"])
    np.random.rand(), random.random()
    assert "Reusing 8 of 8" in cli(command, "--jobs 1 --out one").err


def test_no_winner_is_named_between_a_search_and_its_seeded_twin(problem):
    study = metaport.compare(problem, [Seeded, Sampler], **SMALL)
    assert study.verdict.startswith("No winner can be named")


def test_honest_trials_on_a_tiny_problem_are_not_flagged():
    problem = metaport.MeanVariance(random_market(3), k=1)
    study = metaport.compare(problem, ["random", "ga", "pso"], **{**SMALL, "trials": 40})
    assert not any(flags_of(study).values())


def best_of_many(run, risk):
    weights = metaport.repair_weights(run.rng.random((3000, 12)) ** 4, k=4, floor=0.05, cap=0.6)
    gain = weights @ run.problem.market.mean
    return weights[np.argmin(run.risk_weight * risk(weights) - (1 - run.risk_weight) * gain)]


def calls_risk(run):
    yield best_of_many(run, run.problem.risk)


def own_algebra(run):
    yield best_of_many(run, lambda w: np.einsum("ij,jk,ik->i", w, run.problem.covariance, w))


def calls_a_solver(run):
    best = metaport.solve(run.problem, goal=run.goal, optimizer="swap")
    yield [best.weights.get(asset, 0) for asset in run.problem.market.assets]


def reads_means(run):
    return run.rng.random((20, run.n_assets)) + run.problem.market.mean


def reads_sizes(run):
    market = run.problem.market
    assert str(market) and market.periods is None and run.problem.risk_scale
    return run.rng.random((20, len(market.assets)))


def reads_risk_scale(run):
    return run.problem.risk_scale * run.rng.random((20, run.n_assets))


class Declared(metaport.Optimizer):
    looks_inside = True

    def ask(self):
        return None if self.run.evaluations else next(calls_risk(self.run))


def test_scoring_outside_the_budget_is_noticed_however_it_is_done(problem):
    def own_copy(run):
        yield best_of_many(run, problem.risk)

    hidden = [calls_risk, own_copy, own_algebra, calls_a_solver]
    optimizers = [*hidden, reads_means, Declared, reads_sizes]
    study = metaport.compare(problem, optimizers, **{**SMALL, "trials": 2, "evaluator": "numpy"})
    names = ["calls-risk", "own-copy", "own-algebra", "calls-a-solver"]
    assert flags_of(study) == {
        **{name: ["uncounted_evaluations"] for name in names},
        "reads-means": ["looks_inside"],
        "declared": ["looks_inside"],
        "reads-sizes": [],
    }
    counts = study.summary().set_index("optimizer").uncounted_evaluations
    assert counts[["calls-risk", "own-copy", "reads-sizes"]].tolist() == [9000, 9000, 0]


def test_reading_the_matrix_of_a_tracking_problem_is_noticed():
    market = metaport.load_market(metaport.load_market().returns[:, :13], benchmark="13")
    problem = metaport.build_problem("tracking", market, k=4)
    study = metaport.compare(problem, [own_algebra, reads_risk_scale], **{**SMALL, "trials": 2})
    assert flags_of(study) == {"own-algebra": ["uncounted_evaluations"], "reads-risk-scale": []}


def test_a_flag_stands_in_every_table_and_figure_and_in_the_verdict(problem, tmp_path):
    study = metaport.compare(
        problem, [calls_risk, "random", "ga"], **{**SMALL, "budget": 9}, out="s"
    )
    assert "calls-risk is best" not in study.verdict
    assert "calls-risk scores portfolios itself" in study.verdict
    assert study.summary().optimizer[0] == "calls-risk"
    assert "calls-risk ‡" in str(study)
    for path in [
        *tmp_path.glob("s/*/*.svg"),
        *tmp_path.glob("s/*/*.tex"),
        *tmp_path.glob("s/*/*.csv"),
    ]:
        text = path.read_text("utf-8-sig")
        lines = [line for line in text.splitlines() if "calls-risk" in line]
        assert lines or path.stem == "friedman", path
        if path.suffix == ".csv":
            rows = csv.DictReader([text.splitlines()[0], *lines])
            assert all("‡" in str(row) or row["flags"] == "uncounted_evaluations" for row in rows)
        else:
            assert all("‡" in line or "ddag" in line for line in lines), path


def test_in_equal_times_anything_may_be_scored_but_none_may_overrun(problem):
    def slow(run):
        started = time.process_time()
        while time.process_time() < started + 0.1:
            pass
        return run.rng.random(run.n_assets)

    def quick(run):
        candidates = run.rng.random((5, run.n_assets))
        return candidates[run.problem.risk(candidates).argmin()]

    study = metaport.compare(problem, [quick, slow], trials=2, points=2, seconds=0.05, jobs=1)
    assert flags_of(study) == {"quick": [], "slow": ["over_time"]}


def test_in_equal_times_a_fixed_seed_and_other_machines_are_noticed(problem, monkeypatch):
    from metaport.studies.store import Store

    machines, save = itertools.cycle(["one", "two"]), Store.save

    def save_from_elsewhere(store, piece, result):
        save(store, piece, result._replace(machine=next(machines)))

    monkeypatch.setattr(Store, "save", save_from_elsewhere)
    study = metaport.compare(problem, OwnGenerator, trials=2, points=3, seconds=0.1, jobs=1)
    assert flags_of(study) == {"own-generator": ["not_independent", "mixed_machines"]}
    assert "on one and two" in str(study)


@pytest.mark.parametrize(("trials", "warned"), [(4, True), (5, False)])
def test_too_few_trials_are_announced_before_any_runs(problem, caplog, trials, warned):
    seen = []
    metaport.compare(
        problem, **{**SMALL, "trials": trials}, progress=lambda *_: seen.append(caplog.text)
    )
    assert ("Give --trials 5 or more" in seen[0]) == warned
