"""A study that 0.1.0 stored opens whole. record_release.py made it, and what it should show."""

import json
import shutil

import pytest
from release_surface import HERE, study_contents

import metaport

SAMPLE = HERE / "study-0.1.0"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "study", ignore=shutil.ignore_patterns("expected-*"))


def stored(plan):
    return json.loads((SAMPLE / f"expected-{plan}").read_text())


def assert_same_rows(rows, expected):
    """Later releases may add keys."""
    for row, old in zip(rows, expected, strict=True):
        for key, value in old.items():
            if isinstance(value, float | dict):
                value = pytest.approx(value, rel=1e-9, abs=1e-12)
            assert row[key] == value, (key, old)


@pytest.mark.parametrize(("plan", "runs"), [("plan.json", 18), ("plan-1.json", 2)])
def test_each_plan_opens_whole(folder, plan, runs):
    found = study_contents(metaport.load_study(folder / plan))
    assert len(found["runs"]) == runs
    for name, rows in stored(plan).items():
        assert_same_rows(found[name], rows)


def test_the_report_is_rebuilt_and_no_stored_file_changes(cli, folder):
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    found, expected = cli("report", folder, "--json").json, stored("plan.json")
    assert_same_rows(found["summary"], expected["summary"])
    assert_same_rows(found["friedman"], expected["ranks"])
    assert {row["reference"] for row in found["summary"]} == {"proved"}
    page = (folder / "report.html").read_text("utf-8")
    assert all(label in page for label in ("weekly", "moments", "pbil", "small ga", "random"))
    assert (folder / "frontiers.png").read_bytes().startswith(b"\x89PNG")
    assert any((folder / "tables").iterdir()) and any((folder / "figures").iterdir())
    assert {path: path.read_bytes() for path in before} == before
