"""Rates, names and means as people give them, and what `solve` says that it assumed."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import metaport
from metaport import InputError, Market, MeanVariance, load_market, solve
from support import ROOT

PRICES = ROOT / "examples" / "prices.csv"
WEEKLY = MeanVariance(load_market(PRICES), k=3)


@pytest.mark.parametrize(
    ("written", "rate"),
    [("4%/year", 0.04 / 52), ("0.04/year", 0.04 / 52), ("0,3 % per month", 0.003 * 12 / 52),
     ("0.1%/week", 0.001), ("0.01%/day", 0.0001 * 252 / 52), ("0.1%/period", 0.001),
     ("-1%/Year", -0.01 / 52), ("0.001", 0.001), (0.001, 0.001), ("0%", 0)],
)  # fmt: skip
def test_a_rate_takes_a_unit(written, rate, caplog):
    assert solve(WEEKLY, risk_free=written, optimizer="swap").risk_free == pytest.approx(rate)
    assert solve(WEEKLY, target_return=written, optimizer="swap").target_return == pytest.approx(
        rate
    )
    assert caplog.text == ""


def test_a_unit_needs_to_know_the_period(cli):
    Path("t.csv").write_text(",A,B,mean\nA,.01,0,.04\nB,0,.02,.06\n")
    assert "--periods-per-year" in cli("solve t.csv --risk-free 4%/year").err
    found = cli("solve t.csv --risk-free 4%/year --periods-per-year 4 --json").json
    assert (found["risk_free"], found["periods_per_year"]) == (0.01, 4)
    assert found["weights"] == pytest.approx({"A": 3 / 5.5, "B": 2.5 / 5.5})


def test_a_bare_rate_keeps_its_meaning_with_a_notice_where_it_is_implausible(data, cli):
    ran = cli("solve -k 2 --risk-free 0.04 --json", data / "user-files" / "long-format.csv")
    assert ran.json["risk_free"] == 0.04
    assert "which is 48% a year. Did you mean 4%/year?" in ran.err


@given(st.integers(13, 100))
def test_a_percent_is_exactly_its_fraction(percent):
    assert WEEKLY.with_constraints(k=8, cap=f"{percent}%").constraints.cap[0] == percent / 100


def test_every_fraction_takes_a_percent(cli):
    common = "solve -k 5 --json --problem cvar:level={} --risk-weight {} --floor {} --cap {}"
    common += " --min-history {} --budget 200"
    percents, fractions = "90% 50% 5% 30% 90%".split(), "0.9 0.5 0.05 0.3 0.9".split()
    assert cli(common.format(*percents), PRICES).json == cli(common.format(*fractions), PRICES).json
    repaired = metaport.repair_weights({"a": 0.9, "b": 0.1}, cap={"A": "60%"})
    assert repaired == pytest.approx({"a": 0.6, "b": 0.4})


def test_names_match_in_any_case_where_that_is_unique(cli):
    found = cli("solve -k 3 --hold util0,Bank8 --exclude tech1,tech2 --json").json
    assert {"UTIL0", "BANK8"} <= found["weights"].keys()
    market = Market([1, 2, 3, 4], np.eye(4), ["ab", "Ab", "C, Inc", "C"])
    held = MeanVariance(market, 2, hold=["Ab", "c, inc"]).constraints.held
    assert held.tolist() == [False, True, True, False]
    with pytest.raises(InputError, match="no asset named 'AB'"):
        MeanVariance(market, 2, hold="AB")


@pytest.mark.parametrize(
    ("heading", "periods"), [("mean", 1), ("Yearly return", 52), ("Monthly mean", 52 / 12)]
)
def test_own_means_go_beside_prices_and_leave_the_risk_as_it_is(cli, heading, periods):
    market = WEEKLY.market
    own = pd.Series(np.linspace(0.001, 0.003, len(market.assets)), market.assets)
    (own * periods)[::-1].rename(index=str.lower).rename(heading).to_csv("own.csv")
    found = load_market(PRICES, mean="own.csv")
    assert (found.mean, found.notices[periods > 1 :]) == (pytest.approx(own.to_numpy()), ())
    assert np.array_equal(found.covariance, market.covariance)
    best = cli("solve -k 1 --risk-weight 0 --mean own.csv --json", PRICES).json
    assert best["weights"] == {market.assets[-1]: 1}
    assert load_market("demo", mean=np.zeros(60), shrink=True).mean.tolist() == [0] * 60


def test_yearly_means_beside_weekly_prices_are_doubted():
    market = load_market(PRICES, mean=dict.fromkeys(WEEKLY.market.assets, 0.08))
    assert "head the means 'yearly'" in market.notices[-1]


def test_a_period_that_is_unknown_or_contradicts_the_dates_is_not_guessed():
    Path("own.csv").write_text("asset,Yearly return\n1,0.05\n2,0.08\n")
    with pytest.raises(InputError, match="--periods-per-year"):
        load_market(WEEKLY.market.returns[:, :2], mean="own.csv")
    assert "though the data shows 52" in load_market(PRICES, periods_per_year=252).notices[0]


def test_a_study_tells_own_means_apart(tmp_path):
    means = np.linspace(0.001, 0.003, WEEKLY.n_assets)
    studies = [
        metaport.compare(
            MeanVariance(load_market(PRICES, mean=each), k=1), "swap",
            trials=1, points=2, jobs=1, reference=None,
        )._analysis.plan.markets[0].key
        for each in (means, means[::-1])
    ]  # fmt: skip
    assert studies[0] != studies[1]


def test_solve_says_what_it_assumed(cli):
    days = pd.date_range("2024-01-31", periods=5, freq="ME")
    pd.DataFrame({"A": [100, 200, 100, 200, 90]}, days).to_csv("swings.csv")
    text = cli("solve swings.csv --kind prices").out
    assert re.search(r"Expected return +23.75% +285%", text)
    assert re.search(rf"Compound return +-2.6% +{100 * (0.9**3 - 1):.4g}%", text)
    assert re.search(r"Risk-free rate +0% +0%", text)
    assert "is arithmetic" in text
    found = cli("solve swings.csv --kind prices --json").json
    assert found["compound_return"] == pytest.approx(0.9**0.25 - 1)


def test_cvar_shows_its_level_and_doubts_a_low_one(cli):
    ran = cli("solve --problem cvar --min-risk --budget 50")
    assert ("CVaR, level 0.95" in ran.out, "worst" in ran.err) == (True, False)
    ran = cli("solve --problem cvar:level=0.05 --min-risk --budget 50")
    assert "For the worst 5%, give level=0.95." in ran.err


def test_a_frontiers_picture_has_its_period_its_best_sharpe_ratio_and_no_gap():
    curve = metaport.frontier(WEEKLY, by="return", points=20, risk_free="2%/year")
    ax = curve.plot()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Volatility per week", "Expected return per week")
    (star,) = (line for line in ax.lines if line.get_label() == "best Sharpe ratio")
    best = max(curve, key=lambda each: (each.expected_return - 0.02 / 52) / each.volatility)
    assert star.get_xydata()[0] == pytest.approx([best.volatility, best.expected_return])
    assert sum(len(line.get_xdata()) == 2 for line in ax.lines) == 19
    assert "the assets change" in ax.get_legend_handles_labels()[1]
