import csv
import re

import numpy as np
import pytest

import metaport
from metaport import InputError, Market, MeanVariance, solve
from metaport.core.registry import registry
from metaport.reports.portfolios import breaks_of
from support import dense, is_feasible, random_market

VARIANCES = [0.01, 0.02, 0.04, 0.08]
T = Market([0.01, 0.02, 0.03, 0.04], np.diag(VARIANCES), "ABCD")
WITH_CASH = Market([0.01, 0.02, 0.03, 0.04, 0], np.diag([*VARIANCES, 0]), [*"ABCD", "cash"])
OPTIMIZERS = sorted(e.name for e in registry().entries if e.kind == "optimizer")


@pytest.mark.parametrize("optimizer", ["swap", "swap:small=0", "exact", "branch"])
@pytest.mark.parametrize(
    ("settings", "weights"),
    [
        ({"k": 2}, [2 / 3, 1 / 3, 0, 0]),
        ({"k": 4, "floor": 0.2, "at_most": True}, [8 / 15, 4 / 15, 0.2, 0]),
        ({"k": 4, "floor": 0.2}, [0.4, 0.2, 0.2, 0.2]),
        ({"k": 2, "floor": 0.1, "hold": ["D"]}, [8 / 9, 0, 0, 1 / 9]),
    ],
)
def test_four_uncorrelated_assets_at_least_risk(optimizer, settings, weights):
    best = solve(MeanVariance(T, **settings), min_risk=True, optimizer=optimizer)
    assert dense(best, T) == pytest.approx(weights, abs=1e-10)


def test_cash_is_held_up_to_its_cap_and_nothing_is_nan():
    capped = solve(MeanVariance(WITH_CASH, k=3, cap=0.7), min_risk=True)
    assert capped.weights == pytest.approx({"cash": 0.7, "A": 0.2, "B": 0.1})
    problem = MeanVariance(WITH_CASH, k=3, at_most=True)
    only_cash = solve(problem, min_risk=True)
    assert (only_cash.weights, only_cash.variance, only_cash.sharpe_ratio) == ({"cash": 1}, 0, None)
    assert solve(problem).sharpe_ratio == pytest.approx(np.sqrt(0.02 + 0.0225 + 0.02))
    study = metaport.compare(problem, ["swap", "ga"], trials=1, points=3, budget=300, jobs=1)
    assert np.isfinite(study.summary().mean_gap).all()


def test_a_floor_of_zero_never_claims_k_holdings(caplog):
    best = solve(MeanVariance(T, k=3, floor=0), risk_weight=0)
    assert best.weights == {"D": 1}
    assert "as few as 1 are held, not 3" in caplog.text


def test_the_tangency_portfolio_matches_its_formula():
    best = solve(MeanVariance(T, k=4, floor=0), risk_free=0.005)
    tangency = (T.mean - 0.005) / VARIANCES
    assert dense(best, T) == pytest.approx(tangency / tangency.sum())
    assert best.sharpe_ratio == pytest.approx(np.sqrt(tangency @ (T.mean - 0.005)))


@pytest.mark.parametrize("optimizer", sorted(set(OPTIMIZERS) - {"hopfield"}))
def test_every_optimizer_honours_all_the_constraints_and_goals(optimizer):
    market, floor, cap = random_market(9), np.linspace(0.05, 0.3, 9), np.linspace(0.3, 0.7, 9)
    problem = MeanVariance(market, 4, floor=floor, cap=cap, at_most=True, hold=["3"])
    for goal in ({}, {"target_return": 0.004}):
        best = solve(problem, optimizer=optimizer, budget=400, **goal)
        assert is_feasible(dense(best, market), 4, floor, cap, at_most=True, held=[2])
    assert best.expected_return >= 0.004 - 1e-14


@pytest.mark.parametrize("optimizer", ["pbil", "ga", "pso", "tabu", "annealing"])
def test_at_most_k_finds_a_smaller_portfolio_where_that_is_better(optimizer):
    problem = MeanVariance(T, k=4, floor=0.2, at_most=True)
    found = [solve(problem, min_risk=True, optimizer=optimizer, seed=seed) for seed in range(5)]
    assert set(min(found, key=lambda best: best.objective).weights) == set("ABC")


def test_an_unreachable_target_is_refused_with_a_range_that_can_be_used():
    problem = MeanVariance(T, k=2, floor=0.1)
    with pytest.raises(InputError, match=r"from 0.01333333 to 0.03899") as refusal:
        solve(problem, target_return=0.05)
    highest = float(re.search(r"to (0\.\d+)", str(refusal.value))[1])
    assert solve(problem, target_return=highest).weights["D"] == pytest.approx(0.9, abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--risk-free 0.04", "0.04 a year would be 0.000769"),
        ("--min-risk --risk-weight 0.5", "one goal"),
        ("--risk-weight 2", "from 0 to 1"),
        ("--target-return nan", "must be a number"),
        ("-o hopfield", "only a risk weight"),
        ("--problem cvar", "--min-risk"),
        ("--hold TECH11", "Did you mean 'TECH1'"),
        ("-o pbli", "Did you mean 'pbil'"),
        ("-o pbil:populaton=5", "Did you mean 'population'"),
        ("-o pbil:population=many", "whole number"),
        ("-o pbil:population=1", "at least 2"),
        ("-o pbil:population", "has no value"),
        ("--budget 0", "at least 1"),
        ("--seed -1", "at least 0"),
        ("-k 7 --floor 0.15 --cap 0.35", "k can be 3 to 6"),
        ("--risk-free 4%", "4%/year, or 4%/period"),
        ("--target-return 8%/yaer", "Did you mean 'year'"),
        ("--risk-free some", "such as 4%/year"),
        ("--target-return 0.08", "8%/year"),
        ("--target-return 60%/year", "In a year, 60% is asked, and the most is"),
        ("--floor -0.2", "long-only"),
        ("--floor -20%", "long-only"),
        ("--cap 20", "or as 5%"),
        ("--cap 20%/year", "as 0.05 or 5%"),
        ("--periods-per-year 0", "must be a number"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, arguments, message):
    ran = cli("solve", arguments)
    assert (ran.status, ran.out, ran.err.count("Error")) == (2, "", 1)
    assert message in ran.err


def test_solve_prints_holdings_and_figures_with_their_period(cli, tmp_path):
    (tmp_path / "bounds.csv").write_text("asset,floor,cap\nUTIL0,0.25,\nBANK8,,0.1\n")
    arguments = "solve -k 5 --hold UTIL0 --hold BANK8 --cap 0.3 --bounds bounds.csv"
    best, text = cli(arguments, "--json").json, cli(arguments).out
    assert (best["weights"]["UTIL0"], best["weights"]["BANK8"]) == pytest.approx((0.25, 0.1))
    assert max(best["weights"].values()) <= 0.3
    assert best["risk_weight"] is None
    assert re.search(r"UTIL0 +25.00%", text)
    assert "Weekly" in text
    assert f"{best['sharpe_ratio'] * np.sqrt(52):.3f}" in text


def test_a_frontier_by_return_shows_the_breaks_that_no_risk_weight_reaches():
    problem = MeanVariance(T, k=1)
    curve = metaport.frontier(problem, by="return", points=7)
    assert [next(iter(portfolio.weights)) for portfolio in curve] == list("ABBCCDD")
    np.testing.assert_allclose(breaks_of(curve), [(0.015, 0.02), (0.025, 0.03), (0.035, 0.04)])
    assert len(curve.plot().patches) == 3


def test_frontier_writes_its_picture_and_table(cli, tmp_path):
    found = cli("frontier --by return --points 5 --plot out/f.svg --csv f.csv --json").json
    targets = [portfolio["target_return"] for portfolio in found["portfolios"]]
    assert np.diff(targets) == pytest.approx([targets[1] - targets[0]] * 4)
    assert "Holdings" in (tmp_path / "out" / "f.svg").read_text()
    last = list(csv.DictReader((tmp_path / "f.csv").read_text().splitlines()))[-1]
    assert all(float(last[a]) == w for a, w in found["portfolios"][-1]["weights"].items())
    assert cli("frontier --plot f.doc").status == 2


def test_results_print_convert_and_plot(problem):
    best, curve = solve(problem), metaport.frontier(problem, points=4)
    assert "Portfolio of 4 assets" in repr(best)
    assert "Frontier of 4 portfolios by branch" in repr(curve)
    assert best.to_frame().weight.sum() == pytest.approx(1)
    assert curve.weights_frame().sum(axis=1).tolist() == pytest.approx([1] * 4)
    ax = best.plot()
    assert curve.plot(ax) is ax


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--target-return 1%/month --periods-per-year 12", "return of at least 12% a year"),
        ("--max-volatility 0.15 --periods-per-year 4", "volatility of at most 30% a year"),
        ("--target-return 0.02", "return of at least 2% a period"),
    ],
)
def test_the_heading_gives_a_rate_with_its_unit(cli, tmp_path, arguments, words):
    (tmp_path / "cov.csv").write_text(",A,B\nA,0.01,0\nB,0,0.04\n")
    (tmp_path / "mean.csv").write_text("asset,mean\nA,0.01\nB,0.03\n")
    assert words in cli("solve --cov cov.csv --mean mean.csv -k 2", arguments).out
