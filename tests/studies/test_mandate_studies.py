"""Studies under a mandate: planned, stored, reported, and entered from elsewhere."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import metaport
from mandate_files import write_mandate_files
from mandates import Statement
from metaport.studies.rounding import moved_to_target
from support import dense, random_market

SMALL = {"trials": 1, "points": 2, "budget": 30, "jobs": 1, "reference": None}
GROUPS = {"A": "Safe", "B": "Safe", "C": "Bold", "D": "Bold"}
MANDATE = {
    "groups": GROUPS, "group_cap": {"Safe": 0.5}, "holdings": {"C": 0.5, "D": 0.5},
    "max_turnover": 0.1, "cost": 0.01, "horizon": 4,
}  # fmt: skip
STUDY_FILE = """
trials = 1
points = 2
budget = 60
jobs = 1
k = 2
cov = "cov.csv"
mean = "mean.csv"
optimizers = ["ga", "swap"]
groups = "groups.csv"
group-floor = { "<b>R&D_$" = "20%" }

[[markets]]
label = "fresh"
group_cap = [0.9, "Safe=0.7"]

[[markets]]
label = "held"
holdings = "held.csv"
max-turnover = "10%"
cost = 0.01
horizon = 4
"""


@pytest.fixture
def problem():
    write_mandate_files()
    market = metaport.load_market(cov="cov.csv", mean="mean.csv")
    return metaport.MeanVariance(market, 2, **MANDATE)


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_study_file_carries_mandates_into_the_report(cli, with_one_figure):
    write_mandate_files(folder := Path("plans"), bold="<b>R&D_$")
    (folder / "study.toml").write_text(STUDY_FILE)
    text = cli("compare plans/study.toml --out study").out
    assert "Mandate: 2 groups (floor <b>R&D_$ 0.2; cap <b>R&D_$ 0.9, Safe 0.7)." in text
    assert "repairs that do not know the limits: ga (chang).\n" in text
    assert (text.count("Turnover  "), text.count("Returns are after costs.")) == (1, 1)

    study = metaport.load_study("study")
    assert study.frontier("swap", market="fresh")[1].groups == approx(
        {"<b>R&D_$": 0.3, "Safe": 0.7}
    )
    safest = study.frontier("swap", market="held")[1]
    assert safest.weight_changes == approx({"C": 0.1, "D": -0.1})
    assert (safest.turnover, safest.cost, safest.expected_return) == approx((0.1, 0.002, 0.0875))
    means = {
        run["market"]: [run["mean_turnover"], run["mean_cost"]]
        for run in study.runs
        if run["optimizer"] == "swap"
    }
    assert means == {"fresh": [0, 0], "held": approx([0.1, 0.002])}
    assert float(rows_of("study/tables/points.csv")[-1]["cost"]) == approx(0.002)
    assert [row["weight"] for row in rows_of("study/tables/holdings.csv")] == ["0.5", "0.5"]

    page = Path("study/report.html").read_text()
    assert "&lt;b&gt;R&amp;D_$" in page
    assert "<b>R&D" not in page
    assert "ga (chang)" in page
    for name in ("groups", "ranking"):
        latex = Path(f"study/tables/{name}.tex").read_text().replace(r"\allowbreak{}", "")
        assert r"\textless{}b\textgreater{}R\&D\_\$" in latex


def test_a_study_file_names_its_holdings_by_file(cli):
    Path("study.toml").write_text("holdings = { A = 1 }")
    ran = cli("compare study.toml")
    assert (ran.status, ran.err.startswith("Error: In a study file, holdings names")) == (2, True)


def test_a_study_without_holdings_gains_no_figures(problem, without_reports):
    study = metaport.compare(metaport.MeanVariance(problem.market, 2), "ga", **SMALL)
    assert not {"mean_turnover", "mean_cost"} & {*study.to_frame(), *study.summary()}
    assert "andate" not in repr(study)


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"groups": GROUPS | {"B": "Bold"}},
        {"group_cap": {"Safe": 0.4}},
        {"group_floor": {"Bold": 0.1}},
        {"group_most": {"Safe": 1}},
        {"group_fewest": {"Bold": 1}},
        {"holdings": {"C": 0.4, "D": 0.6}},
        {"max_turnover": 0.2},
        {"cost": 0.02},
        {"horizon": 5},
    ],
    ids=lambda change: next(iter(change), "nothing"),
)
def test_results_are_reused_only_under_the_same_mandate(problem, change, caplog, without_reports):
    metaport.compare(problem, "ga", **SMALL, out="study")
    again = metaport.MeanVariance(problem.market, 2, **MANDATE | change)
    metaport.compare(again, "ga", **SMALL, out="study")
    assert len(list(Path("study/runs").iterdir())) == 1 + bool(change)
    assert all(f"changed ({name})" in caplog.text for name in change)
    (stored,) = json.loads(Path("study/plan.json").read_text())["markets"]
    assert {name: stored[name] for name in MANDATE | change} == MANDATE | change


def entered(problem, *portfolios, **settings):
    rows = [
        f"theirs,0,{point},{asset},{weight}"
        for point, weights in enumerate(portfolios)
        for asset, weight in weights.items()
    ]
    Path("results.csv").write_text("\n".join(["optimizer,trial,point,asset,weight", *rows]))
    settings = SMALL | {"points": len(portfolios)} | settings
    return metaport.compare(problem, "ga", results="results.csv", **settings)


def test_entered_portfolios_pay_costs_and_must_keep_the_mandate(problem, without_reports):
    curve = entered(problem, {"C": 0.5, "D": 0.5}, {"C": 0.6, "D": 0.4}).frontier("theirs")
    assert [each.expected_return for each in curve] == approx([0.09, 0.0875])
    with pytest.raises(metaport.InputError, match=r"point 1 .*a turnover of 0\.2 is above"):
        entered(problem, {"C": 0.5, "D": 0.5}, {"C": 0.7, "D": 0.3})
    with pytest.raises(metaport.InputError, match=r"point 0 .*Safe has a weight of 0\.6, above"):
        entered(problem.with_constraints(max_turnover=1), *[{"A": 0.6, "D": 0.4}] * 2)


def test_rounded_optima_meet_their_targets_within_the_mandate(without_reports):
    market = random_market(9)
    mandate = {
        "k": 5, "floor": 0.02, "cap": 0.5, "group_cap": 0.41, "group_floor": 0.213,
        "groups": dict(zip(market.assets, "XYZ" * 3, strict=True)), "max_turnover": 0.3217,
        "holdings": dict.fromkeys(market.assets[:4], 0.23456), "cost": 0.004, "horizon": 2,
    }  # fmt: skip
    problem = metaport.MeanVariance(market, **mandate)
    optima = metaport.frontier(problem, points=9, by="return")
    rounded = [{name: round(w, 5) for name, w in each.weights.items()} for each in optima]
    found = entered(problem, *rounded, by="return").frontier("theirs")
    assert [each.risk for each in found] == approx([each.risk for each in optima], rel=1e-3)
    assert all(Statement(market.assets, mandate).admits(dense(each, market)) for each in found)


@pytest.mark.parametrize(
    ("weights", "short", "moved"),
    [
        ([0, 0, 0.45, 0.55], 1.5e-7, 1e-5),  # A shift to D gains 0.02, less 0.005 of costs.
        ([0, 0, 0.55, 0.45], 2.5e-7, 1e-5),  # Here it also undoes a trade.
        ([0, 0, 0.4, 0.6], 1e-7, 0),  # No more may be sold.
        ([0, 0, 0.45, 0.55], 1e-5, 0),  # That is no rounding.
    ],
)
def test_a_missed_target_is_met_by_the_least_shift(problem, weights, short, moved):
    weights = np.array(weights)
    goal = metaport.Goal("target_return", problem.expected_return(weights) + short)
    shift = moved_to_target(weights, goal, problem) - weights
    assert shift == approx([0, 0, -moved, moved], abs=1e-11)
