"""Real files with known readings, and the small cases that users of such tools report."""

import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from layouts import invented_prices
from metaport import InputError, load_market
from support import ROOT, peak_memory


def read(text, **options):
    Path("market.csv").write_text(text.replace(" / ", "\n"))
    return load_market("market.csv", **options)


def dated(*columns):
    days = pd.date_range("2024-01-01", periods=len(columns[0]), freq="MS")
    return pd.DataFrame(dict(zip("ABC", columns, strict=False)), days).to_csv()


@pytest.mark.parametrize(
    ("name", "n_assets", "periods", "asset", "mean", "frequency"),
    [
        ("yfinance-three-headers.csv", 3, 716, "AAPL", 0.00122647, "daily"),
        ("per-ticker", 2, 244, "PETR4.SA", 0.001774, "daily"),
        ("long-format.csv", 12, 108, "MGLU3.SA", 0.0579388, "monthly"),
        ("french-10-industries.csv", 10, 1105, "NoDur", 0.00972425, "monthly"),
        ("nasdaq-export-AAPL.csv", 1, 2514, "nasdaq-export-AAPL", 0.000916572, "daily"),
        ("investing-export-OMXS30.csv", 1, 419, "investing-export-OMXS30", 0.00770377, "monthly"),
        ("etf-weekly-returns.csv", 95, 454, "SPY", 0.00136011, "weekly"),
        ("late-listings.csv", 20, 895, "AAPL", 0.000774638, "daily"),
        ("prices.xlsx", 19, 972, "APA", -0.000411993, "daily"),
    ],
)
def test_real_files(data, cli, name, n_assets, periods, asset, mean, frequency):
    found = cli("inspect", data / "user-files" / name, "--json").json
    assert (len(found["assets"]), found["periods"], found["frequency"]) == (
        n_assets,
        periods,
        frequency,
    )
    assert found["mean"][found["assets"].index(asset)] == pytest.approx(
        mean, abs=2e-7 if mean == 0.001774 else 0, rel=1e-5
    )
    weights = cli("solve", data / "user-files" / name, "--json").json["weights"]
    assert len(weights) == min(10, n_assets)


def test_the_asset_that_cuts_the_history_is_named_and_can_be_dropped(data):
    path = data / "user-files" / "late-listings.csv"
    assert re.match(
        "BABA .* cuts 84% .*--exclude BABA.*--min-history 0.9", load_market(path).notices[0]
    )
    kept = load_market(path, min_history=0.9)
    assert (len(kept.assets), kept.periods > 5000) == (13, True)


def test_a_covariance_without_means_serves_only_the_least_risk(data, cli):
    path = data / "user-files" / "covariance.csv"
    found = cli("inspect", path, "--json").json
    assert (len(found["assets"]), found["kind"], found["mean"]) == (95, "moments", None)
    best = cli("solve --min-risk --json --cov", path).json
    assert (len(best["weights"]), best["expected_return"]) == (10, None)
    for command in ("solve", "frontier", "compare", "solve --risk-weight 0.5"):
        ran = cli(command, path)
        assert (ran.status, "--mean" in ran.err) == (2, True)


def test_or_librarys_price_files(orlib):
    small, large = (load_market(orlib / f"indtrack{number}.txt") for number in (6, 7))
    assert (small.returns.shape, large.returns.shape) == ((290, 457), (290, 1319))
    Path("cut.txt").write_bytes((orlib / "indtrack6.txt").read_bytes()[:-500])
    with pytest.raises(InputError, match="truncated"):
        load_market("cut.txt")


def test_frenchs_layout_with_missing_values_and_a_second_table():
    rows = " / ".join(
        f"1990{month:02},  {(-1) ** month * 2.5},  1.{month}" for month in range(1, 9)
    )
    market = read(f"Made with the 202401 database. /  /   Monthly / ,Agric,Food  / {rows} / "
                  "199009, -99.99, 1.0 /  /   Annual / ,Agric,Food / 1990, 9, 9")  # fmt: skip
    assert (market.assets, market.periods, market.periods_per_year) == (("Agric", "Food"), 8, 12)
    assert market.mean == pytest.approx([0, 0.0145])


def test_a_gap_never_becomes_a_return_of_zero():
    market = read(dated([100, 110, None, 121]))
    assert market.returns.ravel() == pytest.approx([0.1, 0.1])
    assert "more than one period" in market.notices[0]


def test_cash_at_a_constant_price_has_no_risk():
    market = read(dated([100, 110, 99, 105], [1, 1, 1, 1]))
    assert (market.mean[1], market.covariance[1].tolist()) == (0, [0, 0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (dated([1, 1.1, 1.2, None, None, None], [None] * 3 + [5, 6, 7]), "A and B have no date in"),
        (dated([10, 11, 0, 12, 13, 12]), "A is 0 on 2024-03-01"),
        (dated([*range(50, 70), -37, 60]), "A is -37 on 2025-09-01"),
        (dated([10, 11, "1x2", 13], [1, 2, 3, 4]), "line 4, column 'A' is '1x2'"),
        (dated([10, 11, "inf", 13]), "line 4"),
        (dated([100, 101]), "too few rows"),
        (
            dated([100, 101, 102, 103, 104], [0.01, -0.02, 0.03, -0.01, 0]),
            "A looks like prices and B",
        ),
        (dated([1, 2, 3]) + "2024-03-01,4", "two different values on 2024-03-01"),
        (dated([1, 2, 3]) + "2024-02-30,4 / 2024-05-01,5", "'2024-02-30', which is not a date"),
        (dated([1, 2, 3]) + "2024-04-01,4,5", "line 5 has 3 cells"),
        (
            "Date,A,A / 2024-01-01,10,20 / 2024-01-02,11,21 / 2024-01-03,12,22",
            "Two assets are named",
        ),
        (",A,B / A,1,0 / C,0,1 / D,0,1", "neither a date nor a number"),
        ("", "No table"),
        ("<html><body>Too many requests</body></html>", "No table"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_negative_price_is_refused_with_its_column_and_date():
    with pytest.raises(InputError, match="A is -1 on 2024-02-01"):
        read(dated([10, -1, 12]), kind="prices")


@pytest.mark.parametrize(
    ("text", "flag", "options", "mean"),
    [
        (dated([0.01, 0.02, 0.01]), "--kind", {"kind": "prices"}, 0.25),
        (dated([0.01, 0.02, 0.03]), "--kind", {"kind": "returns"}, 0.02),
        (dated([10, -1, 12]), "--kind", {"unit": "percent"}, 0.07),
        (dated([1.02, 0.98, 1.03, 0.97, 1.01, 0.99]), "--kind", {"unit": "gross"}, 0),
        (dated([0.5, -0.6, 0.7, -0.2]), "--unit", {"unit": "percent"}, 0.001),
        (dated([0.5, -0.6, 0.7, -0.2]), "--unit", {"unit": "fraction"}, 0.1),
        (
            "d,A / 01/03/2024,8 / 02/02/2024,9 / 03/01/2024,10",
            "--date-order",
            {"date_order": "dmy"},
            -19 / 180,
        ),
        (
            "d,A / 01/03/2024,8 / 02/02/2024,9 / 03/01/2024,10",
            "--date-order",
            {"date_order": "mdy"},
            17 / 144,
        ),
        (
            "d;A / 2022;50 / 2023;1.250 / 2024;50",
            "--decimal",
            {"decimal": ",", "kind": "prices"},
            11.52,
        ),
    ],
)
def test_two_plausible_readings_are_refused_until_a_flag_settles_them(text, flag, options, mean):
    with pytest.raises(InputError, match=flag):
        read(text)
    assert read(text, **options).mean == pytest.approx([mean])


def test_thousands_are_told_from_decimals_by_their_neighbours():
    for rows in (
        "998 / 2024-01-02;1.002 / 2024-01-03;1.010",
        "99.8 / 2024-01-02;100.200 / 2024-01-03;101",
    ):
        assert read(f"Date;A / 2024-01-01;{rows}").returns[:, 0] == pytest.approx(
            [4 / 998, 8 / 1002]
        )


def test_an_invalid_covariance_names_the_option_that_mends_it(cli):
    Path("cov.csv").write_text(",A,B,C\nA,1,0.9,0.9\nB,0.9,1,-0.9\nC,0.9,-0.9,1\n")
    refused = cli("solve --min-risk --cov cov.csv")
    assert (refused.status, "--mend-covariance" in refused.err) == (2, True)
    mended = load_market(cov="cov.csv", mend_covariance=True).covariance
    np.testing.assert_allclose(mended, [[1, 0.5, 0.5], [0.5, 1, -0.5], [0.5, -0.5, 1]])


@pytest.mark.parametrize(
    "means", ["asset;mu\nA;0,1\nB;0,2", "B,0.2\nA,0.1", "B,A\n0.2,0.1", "0.1\n0.2"]
)
@pytest.mark.parametrize("rows", ["B,0.01,0.09\nA,0.04,0.01", "A,0.04,\nB,0.01,0.09"])
def test_moments_are_matched_by_name(rows, means):
    Path("cov.csv").write_text(f",A,B\n{rows}")
    Path("mean.csv").write_text(means)
    market = load_market(cov="cov.csv", mean="mean.csv")
    assert (market.mean.tolist(), market.covariance.tolist()) == (
        [0.1, 0.2],
        [[0.04, 0.01], [0.01, 0.09]],
    )


def test_few_periods_solve_with_a_notice_that_offers_shrinkage(cli):
    invented_prices(names=list("ABCDEFGHIJ"), rows=6).to_csv("few.csv")
    ran = cli("solve few.csv -k 4 --json")
    assert (len(ran.json["weights"]), "--shrink" in ran.err) == (4, True)


def test_shrinkage_follows_ledoit_and_wolfs_definitions():
    returns = np.random.default_rng(0).normal(0, 0.02, (12, 5)) * [1, 1, 2, 3, 4]
    centred = returns - returns.mean(axis=0)
    sample = centred.T @ centred / 12
    target = np.trace(sample) / 5 * np.eye(5)
    noise = sum(np.square(np.outer(row, row) - sample).sum() for row in centred) / 12**2
    intensity = noise / np.square(sample - target).sum()
    assert 0 < intensity < 1
    shrunk = load_market(returns, shrink=True).covariance
    np.testing.assert_allclose(shrunk, intensity * target + (1 - intensity) * sample)
    np.testing.assert_allclose(load_market(returns).covariance, np.cov(returns.T))


def test_dates_and_assets_narrow_the_market(cli):
    path = ROOT / "examples" / "prices.csv"
    found = cli("inspect", path, "--start 2023 --end 2023-06 --exclude OAK --json").json
    expected = pd.read_csv(path, index_col=0).loc["2023":"2023-07"].drop(columns="OAK").pct_change()
    assert (found["start"], found["end"]) == ("2023-01-13", "2023-06-30")
    assert found["mean"] == pytest.approx(expected.mean().tolist())
    assert len(cli("inspect --exclude BANK0 --shrink --json").json["assets"]) == 59
    for flags in (
        "--start 2031",
        "--end 30/06/2023",
        "--exclude OKA",
        "--mean x.csv",
        "--kind price",
    ):
        assert cli("inspect", path, flags).status == 2


@pytest.mark.parametrize(
    ("frequency", "per_year"), [("D", 365), ("B", 261), ("W", 52), ("QE", 4), ("2W", 26)]
)
def test_the_year_is_counted_from_the_dates(frequency, per_year):
    prices = invented_prices(rows=300).set_axis(pd.date_range("1950", periods=300, freq=frequency))
    assert load_market(prices).periods_per_year == pytest.approx(per_year, abs=1)


def far_cell(path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(path)


def sparse_file(path):
    with path.open("wb") as file:
        file.truncate(3 * 1024**3)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: path.write_text("1000000000\n.1 .2\n"),
        lambda path: path.write_text("1000000000 290\n1.0 2.0 3.0\n"),
        lambda path: path.write_text("Date" + ",A" * 50_000 + "\n2024-01-01" + ",1" * 50_000),
        far_cell,
        sparse_file,
    ],
)
def test_past_the_limits_it_refuses_in_little_memory(tmp_path, write):
    read(dated([1, 1.1, 1.2]), kind="prices")
    write(tmp_path / "huge")

    def refuse():
        with pytest.raises(InputError, match="limit"):
            load_market("huge")

    assert peak_memory(refuse) < 20e6
