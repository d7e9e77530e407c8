import errno
import json
import os
import runpy
import shutil

import pytest

import metaport
from metaport import InputError, MetaportError, PluginError
from metaport.studies.fingerprint import Fingerprint
from metaport.studies.migration import FORMAT_VERSION
from metaport.studies.store import Store
from support import ROOT, numbers_of, peak_memory, random_market

SMALL = {"trials": 2, "points": 3, "budget": 150, "jobs": 1}
SCRIPT = """
import metaport
STEP = {step}
UNRELATED = {unrelated}
def helper(run):
    return run.rng.random(run.n_assets) {operator} STEP
class Mine(metaport.Optimizer):
    def ask(self):
        return helper(self.run)
"""


pytestmark = pytest.mark.usefixtures("without_reports")


def run_counting(problem, optimizers, **settings):
    """The study, and how many pieces it had to run."""
    totals = []
    study = metaport.compare(
        problem, optimizers, progress=lambda _, total: totals.append(total),
        **{**SMALL, "out": "study", **settings},
    )  # fmt: skip
    return study, totals[0]


def stored_runs(folder):
    return {path.name: path.read_bytes() for path in (folder / "study" / "runs").iterdir()}


def test_trials_differ_and_repeat_with_one_worker_or_two(problem):
    optimizers = ["pbil", "ga", "pso", "ga:population=10"]
    one, two = (
        metaport.compare(problem, optimizers, **{**SMALL, "trials": 5, "jobs": n}) for n in (1, 2)
    )
    assert numbers_of(one.runs) == numbers_of(two.runs)
    assert len({run["mean_objective"] for run in one.runs}) == 20
    assert sorted(one.summary().optimizer) == sorted(optimizers)


def test_more_trials_or_optimizers_run_only_what_is_new(problem, tmp_path):
    assert run_counting(problem, ["ga"])[1] == 3  # Two trials and the reference.
    assert run_counting(problem, ["ga"])[1] == 0
    grown, ran = run_counting(problem, ["pso", "ga"], trials=3)
    assert ran == 4
    assert numbers_of(grown.runs) == numbers_of(
        run_counting(problem, ["pso", "ga"], trials=3, out=None)[0].runs
    )
    assert not list(tmp_path.glob("study/plan-*"))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (
            {"problem": metaport.MeanVariance(random_market(12, seed=1), k=4)},
            "data of small changed",
        ),
        ({"problem": metaport.MeanVariance(random_market(12), k=5)}, "constraints"),
        ({"optimizers": {"ga": "ga:step=0.2"}}, "settings or the code of ga"),
        ({"repair": "projection"}, "settings or the code of ga"),
        ({"budget": 151}, "budget"),
        ({"seed": 1}, "seed"),
    ],
)
def test_a_change_neither_reuses_nor_overwrites(problem, tmp_path, caplog, change, reason):
    first, _ = run_counting(problem, ["ga"])
    before = stored_runs(tmp_path)
    assert run_counting(**{"problem": problem, "optimizers": ["ga"], **change})[1] >= 2
    assert reason in caplog.text
    assert before.items() <= stored_runs(tmp_path).items()
    assert metaport.load_study("study/plan-1.json").runs == first.runs


def test_the_fingerprint_follows_a_scripts_code_and_ignores_its_other_lines(tmp_path):
    def fingerprint(step=1, unrelated=1, operator="+"):
        (tmp_path / "mine.py").write_text(SCRIPT.format(**locals()))
        return Fingerprint().of(runpy.run_path("mine.py", run_name="__main__")["Mine"]())

    assert fingerprint() == fingerprint(unrelated=2)
    assert len({fingerprint(), fingerprint(step=2), fingerprint(operator="*")}) == 3


def test_an_edited_plugin_file_runs_again(cli, tmp_path):
    def objective(step):
        (tmp_path / "mine.py").write_text(SCRIPT.format(step=step, unrelated=0, operator="**"))
        ran = cli("compare --plugin mine.py -o mine --trials 1 --points 2 --budget 9 --json")
        return ran.json["runs"][0]["mean_objective"], ran.err

    assert objective(1)[0] != objective(9)[0]
    assert "Reusing 2 of 2" in objective(9)[1]


def test_a_full_disk_loses_nothing(problem, monkeypatch, tmp_path):
    syncs = iter(range(4))

    def sync_until_full(descriptor):
        if next(syncs, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync_until_full)
        with pytest.raises(MetaportError, match=r"No space left.*same command"):
            run_counting(problem, ["ga", "pbil"])
    assert not list(tmp_path.rglob("*.partial"))
    resumed, ran = run_counting(problem, ["ga", "pbil"])
    assert ran == 3  # The plan, the frontier and two of the five pieces were stored.
    assert numbers_of(resumed.runs) == numbers_of(
        metaport.compare(problem, ["ga", "pbil"], **SMALL).runs
    )


@pytest.mark.parametrize(
    "damage", [lambda b: b[:200], lambda b: b"", lambda b: b[:400] + b"!" + b[401:]]
)
def test_a_damaged_result_is_run_again(problem, tmp_path, damage):
    first, _ = run_counting(problem, ["ga"])
    victim = next((tmp_path / "study" / "runs").iterdir())
    victim.write_bytes(damage(victim.read_bytes()))
    again, ran = run_counting(problem, ["ga"])
    assert (ran, numbers_of(again.runs)) == (1, numbers_of(first.runs))


def test_a_folder_in_use_is_refused(problem, tmp_path):
    with Store(tmp_path / "study").exclusive(), pytest.raises(InputError, match="Another process"):
        run_counting(problem, ["ga"])


def test_a_plugin_that_raises_or_kills_its_worker_fails_alone(problem):
    optimizers = {"raises": lambda run: 1 / 0, "exits": lambda run: os._exit(3), "ga": "ga"}
    study, _ = run_counting(problem, optimizers, trials=1)
    errors = {failure["optimizer"]: failure["error"] for failure in study.failures}
    assert "ZeroDivisionError" in errors["raises"]
    assert "worker died while running 'exits'" in errors["exits"]
    assert [run["optimizer"] for run in study.runs] == ["ga"]
    assert "exits and raises" in metaport.load_study("study").verdict
    with pytest.raises(PluginError, match="ZeroDivisionError"):
        metaport.compare(problem, optimizers["raises"], **SMALL, reference=None)


def test_memory_does_not_hold_the_trials(problem):
    def run(trials):
        # The room that a reference reserves for its tree would hide the trials.
        return metaport.compare(
            problem, "ga", trials=trials, points=20, budget=600, jobs=1, reference=None
        )

    study = run(30)
    stored = sum(path.stat().st_size for path in (study.folder / "runs").iterdir())
    assert peak_memory(lambda: run(30)) - peak_memory(lambda: run(2)) < stored / 4


def test_a_study_file_sets_markets_and_optimizers_and_flags_override_it(cli):
    study = ROOT / "examples" / "study.toml"
    found = cli("compare", study, "--trials 1 --budget 30 --jobs 1 --json").json
    assert [(run["market"], run["optimizer"], run["evaluations"]) for run in found["runs"]] == [
        (market, optimizer, 20 * 30)
        for market in ("five assets", "fifteen assets")
        for optimizer in ("pbil", "ga", "small ga")
    ]
    held = metaport.load_study("metaport-study").frontier("ga", market="fifteen assets")[0].weights
    assert (len(held), min(held.values()) >= 0.02, max(held.values()) <= 0.2) == (15, True, True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("trails = 3", "Did you mean 'trials'"),
        ("trials = ", "not valid TOML"),
        ("trials = 'many'", "trials"),
        ("markets = [{source = 'demo', kk = 3}]", "Did you mean 'k'"),
        ("markets = [{source = 'demo', k = 'x'}]", "whole number"),
        ("optimizers = [{population = 3}]", "needs a name"),
    ],
)
def test_a_bad_study_file_exits_2(cli, tmp_path, content, message):
    (tmp_path / "study.toml").write_text(content)
    ran = cli("compare study.toml")
    assert (ran.status, message in ran.err) == (2, True)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_study_of_each_format_opens_whole(version):
    folder = ROOT / "tests" / "stored" / f"format-{version}"
    assert json.loads((folder / "plan.json").read_text())["format_version"] == version
    study, expected = (
        metaport.load_study(folder),
        json.loads((folder / "expected.json").read_text()),
    )
    for run, stored in zip(study.runs, expected["runs"], strict=True):
        assert {key: run[key] for key in stored} == pytest.approx(stored)
    assert study.frontier("ga", 1)[2].weights == expected["weights"]
    assert study.failures == expected["failures"]
    if version > 1:
        assert [row["flags"] for row in study.to_dict()["summary"]] == expected["flags"]
        assert study.verdict == expected["verdict"]


def test_a_study_of_format_1_is_kept_when_its_folder_is_used_again(problem, tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "stored" / "format-1", tmp_path / "study")
    before, plan = metaport.load_study(folder).to_dict(), (folder / "plan.json").read_bytes()
    run_counting(problem, ["ga"])
    assert (folder / "plan-1.json").read_bytes() == plan
    assert metaport.load_study(folder / "plan-1.json").to_dict() == before


def test_a_newer_format_or_no_study_is_refused(cli, tmp_path):
    assert "not a study" in cli("report .").err
    (tmp_path / "plan.json").write_text('{"format_version": 99}')
    assert "Upgrade metaport" in cli("report .").err
