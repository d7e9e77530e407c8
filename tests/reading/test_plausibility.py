import re

import numpy as np
import pandas as pd
import pytest

from metaport import load_market
from support import ROOT

DOUBTS = re.compile("moves by|looks like a|not move|never moves|different units|move as one")


def doubts(source, **options):
    return [notice for notice in load_market(source, **options).notices if DOUBTS.search(notice)]


def prices(n_assets=3, periods=120, freq="B", spread=0.015):
    steps = np.random.default_rng(0).normal(0, spread, (periods, n_assets))
    days = pd.date_range("2020-01-01", periods=periods, freq=freq)
    return pd.DataFrame(50 * np.exp(steps.cumsum(axis=0)), days).add_prefix("S")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("split.csv", ["AAA moves by -50% on 2024-03-08"]),
        ("two-splits.csv", ["AAA moves by -90% on 2024-03-07", "BBB moves by -80% on 2024-03-12"]),
        ("risk-free-column.csv", ["RF looks like a risk-free", "--exclude RF", "--risk-free"]),
        ("frozen-price.csv", ["A has not moved since 2024-02-29"]),
    ],
)
def test_each_sample_gets_one_notice(data, name, words):
    (notice,) = doubts(data / "awkward-files" / name)
    assert [each for each in words if each not in notice] == []


def test_the_sample_in_two_units(data):
    folder = data / "awkward-files"
    assert (
        "in percent"
        in doubts(folder / "t-covariance.csv", mean=folder / "t-means-in-percent.csv")[0]
    )
    assert doubts(folder / "t.csv") == []


@pytest.mark.parametrize(
    ("mean_unit", "covariance_unit", "is_doubted"),
    [(1, 1, False), (1 / 252, 1 / 252, False), (100, 1, True), (1, 1e4, True), (1, 1 / 252, True)],
)
def test_means_and_a_covariance_in_different_units(mean_unit, covariance_unit, is_doubted):
    covariance = pd.DataFrame(covariance_unit * np.diag([0.02, 0.04, 0.09]), [*"ABC"], [*"ABC"])
    mean = mean_unit * pd.Series([0.05, 0.08, 0.1], [*"ABC"])
    assert bool(doubts(None, cov=covariance, mean=mean)) == is_doubted


@pytest.mark.parametrize("as_returns", [False, True])
@pytest.mark.parametrize("factor", [1 / 2, 2 / 3, 1 / 20, 2, 9.43])
def test_a_jump_is_named_in_prices_and_in_returns_and_left_as_it_is(factor, as_returns):
    frame = prices()
    frame.iloc[60:, 1] *= factor
    returns = frame.pct_change().dropna()
    (notice,) = doubts(returns if as_returns else frame)
    assert f"S1 moves by {returns.S1.iloc[59]:+.0%} on {frame.index[60]:%F}" in notice
    assert load_market(frame).mean == pytest.approx(returns.mean())


def test_a_hundred_jumps_make_one_notice_that_names_every_asset():
    frame = prices(100, periods=300)
    for place in range(100):
        frame.iloc[place + 5 :, place] /= 2
    (notice,) = doubts(frame)
    assert set(re.findall(r"S\d+", notice)) == set(frame)
    assert len(notice) < 1200


@pytest.mark.parametrize("as_returns", [False, True])
def test_pauses_and_stops_are_named_and_holidays_are_not(as_returns):
    frame = prices(4)
    frame.iloc[30:60, 0], frame.iloc[105:, 1], frame["S2"] = (
        frame.S0.iloc[30],
        frame.S1.iloc[105],
        1.0,
    )
    (notice,) = doubts(frame.pct_change().dropna() if as_returns else frame)
    assert f"S0 does not move for 29 periods from {frame.index[30]:%F}" in notice
    assert f"S1 has not moved since {frame.index[105]:%F}; S2 never moves." in notice
    assert doubts(prices().asfreq("D").ffill()) == []


@pytest.mark.parametrize("name", ["Volume", "Stück"])
@pytest.mark.parametrize("n_assets", [1, 5])
def test_a_volume_among_prices_is_named_once(name, n_assets):
    volume = np.random.default_rng(1).lognormal(12, 0.6, 120).round()
    (notice,) = doubts(prices(n_assets).assign(**{name: volume}))
    assert notice.startswith(f"{name} looks like a volume")


def test_a_rate_is_known_by_its_behaviour_or_its_name_and_a_bank_is_not():
    monthly = prices(freq="ME", spread=0.05)
    rates = np.linspace(0.001, 0.004, 119)
    assert "Zins looks like" in doubts(monthly.pct_change().dropna().assign(Zins=rates))[0]
    assert "--exclude '^IRX'" in doubts(monthly.rename(columns={"S0": "^IRX"}))[0]
    assert doubts(monthly.rename(columns={"S0": "RF"})) == []


def test_columns_that_move_as_one_may_be_one_assets_fields():
    last = prices().S0
    (notice,) = doubts(pd.DataFrame({"Osto": last - 0.02, "Myynti": last + 0.02}))
    assert notice.startswith("Osto, Myynti move as one")


def test_clean_markets_are_quiet():
    demo = load_market("demo")
    for source in ("demo", pd.DataFrame(demo.returns), ROOT / "examples" / "prices.csv"):
        assert doubts(source) == []
    for freq, spread in (("B", 0.04), ("W", 0.07), ("ME", 0.12), ("YE", 0.25)):
        assert doubts(prices(30, freq=freq, spread=spread), kind="prices") == []
