"""Look-alikes of what vendors and libraries export, and tables that only resemble them."""

import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from layouts import invented_prices, quotes_of
from metaport import InputError, load_market
from metaport.reading.by_asset.bounds import read_bounds
from metaport.reading.options import Options

PRICES = invented_prices(names=list("ABC"))
RETURNS = PRICES.pct_change().iloc[1:]
QUOTES = quotes_of(PRICES["A"]).rename_axis("Date")
COVARIANCE = RETURNS.cov()


def saved(text, name="X.csv"):
    Path(name).write_text(text, "utf-8")
    return Path(name)


def assert_reads_as(source, returns, names="ABC"):
    market = load_market(saved(source) if isinstance(source, str) else source)
    assert market.assets == tuple(names)
    np.testing.assert_allclose(market.returns, returns, atol=1e-12)
    assert (market.dates == returns.index.to_numpy()).all()


@pytest.mark.parametrize(
    "headings",
    [
        "1. open,2. high,3. low,4. close,5. adjusted close,6. volume",
        "Open,High,Low,Close Close price adjusted for splits.,"
        "Adj Close Adjusted close price adjusted for dividends.,Volume",
    ],
)
def test_numbered_and_explained_headings_keep_their_meaning(headings):
    assert_reads_as(QUOTES.to_csv(header=headings.split(",")), RETURNS[["A"]], "X")


@pytest.mark.parametrize("event", [",0.24 Dividend", ",4:1 Stock Splits,,,,,", ",1 Dividend" * 6])
def test_a_row_for_an_event_adds_no_price(event):
    lines = QUOTES.to_csv().splitlines()
    lines.insert(5, lines[5][:10] + event)
    assert_reads_as("\n".join(lines), RETURNS[["A"]], "X")


@pytest.mark.parametrize(
    "headings", ["Date,A,Date,B,Date,C", "A,,B,,C,\nDate,Close,Date,Close,Date,Close"]
)
def test_each_asset_may_have_its_own_column_of_dates(headings):
    blocks = [PRICES[name].drop(PRICES.index[5:6] if name == "B" else []) for name in PRICES]
    rows = pd.concat([block.reset_index() for block in blocks], axis=1)
    expected = PRICES.drop(PRICES.index[5]).pct_change().iloc[1:]
    assert_reads_as(f"{headings}\n{rows.to_csv(index=False, header=False)}", expected)


def test_a_closing_time_among_quotes_starts_no_second_asset():
    table = QUOTES.assign(**{"Close time": QUOTES.index + pd.Timedelta("23h"), "Trades": 7})
    assert_reads_as(table.to_csv(), RETURNS[["A"]], "X")


@pytest.mark.parametrize("columns", [["RET"], ["PRC", "RET"]])
def test_crsp_gives_its_returns_by_permno(columns):
    table = pd.concat(
        {
            10001 + n: pd.DataFrame({"PRC": 50 + n, "RET": PRICES[name].pct_change()})
            for n, name in enumerate(PRICES)
        },
        names=["PERMNO", "date"],
    )
    text = table[columns].to_csv(date_format="%Y%m%d", na_rep="C")
    assert_reads_as(text, RETURNS, ["10001", "10002", "10003"])


def test_row_numbers_under_yfinances_headings_are_no_asset():
    table = pd.concat({n: quotes_of(PRICES[n]) for n in PRICES}, axis=1, names=["Ticker", "Price"])
    assert_reads_as(table.swaplevel(axis=1).rename_axis("Date").reset_index().to_csv(), RETURNS)


@pytest.mark.parametrize("spelling", ["%Y. %m. %d 오후 3:30:00", "%d/%m/%Y 16.00.00"])
def test_local_spellings_of_the_time(spelling):
    assert_reads_as(
        PRICES.set_axis([day.strftime(spelling) for day in PRICES.index]).to_csv(), RETURNS
    )


def test_columns_for_parts_of_the_date_are_no_assets():
    days = PRICES.index
    parts = PRICES.set_axis(pd.MultiIndex.from_arrays([days.year, days.month, days.day]))
    assert_reads_as(parts.to_csv(index_label=["Year", "Month", "Day"]), RETURNS)
    assert_reads_as(PRICES.assign(Week=days.isocalendar().week).to_csv(), RETURNS)


def test_a_named_index_of_years_gives_the_dates():
    years = pd.RangeIndex(2019, 1979, -1, name="Year")
    expected = RETURNS.set_axis(pd.date_range("1981", "2019", freq="YS"))
    assert_reads_as(PRICES.iloc[::-1].set_axis(years), expected)


@pytest.mark.parametrize("row", ["Weight,0.2,0.3,0.5", "Currency,USD,EUR,GBP"])
def test_a_row_between_the_names_and_the_data_names_nothing(row):
    assert_reads_as(PRICES.to_csv(index_label="Date").replace("\n", f"\n{row}\n", 1), RETURNS)


def test_a_row_of_units_does_not_hide_the_adjusted_close():
    table = pd.concat({n: quotes_of(PRICES[n]) for n in PRICES}, names=["symbol", "date"])
    assert_reads_as(table.to_csv().replace("\n", "\n-,-" + ",USD" * 6 + "\n", 1), RETURNS)


def test_aligned_names_may_hold_spaces():
    names, percent = ["Lo 30", "Med 40", "Hi"], (100 * RETURNS).round(2)
    rows = [f"{day:%Y%m%d}{a:7.2f}{b:7.2f}{c:7.2f}" for day, a, b, c in percent.itertuples()]
    heading = " " * 8 + "".join(name.rjust(7) for name in names)
    assert_reads_as("\n".join([heading, *rows]), percent / 100, names)


def test_a_percent_sign_in_the_headings_settles_the_unit_only_where_the_sizes_agree():
    names = ["A (%)", "B (%)", "C (%)"]
    assert_reads_as((RETURNS * 8).to_csv(header=names), RETURNS * 0.08, names)
    with pytest.raises(InputError, match="--unit"):
        load_market(saved(RETURNS.to_csv(header=names)))


def test_wild_fractions_come_with_a_notice():
    assert "--unit percent" in load_market(RETURNS * 3).notices[0]


@pytest.mark.parametrize("names", [["LOW", "OPEN", "NAV"], ["SON", "LOW", "MAX"]])
def test_tickers_that_also_mean_a_close_stay_assets(names):
    assert_reads_as(PRICES.to_csv(header=names), RETURNS, names)


@pytest.mark.parametrize("rows", [5, 8, 20])
def test_assets_at_similar_prices_are_not_one_assets_quotes(rows):
    rng = np.random.default_rng(rows)
    for n_assets in [*range(4, 13)] * 4:
        moves = rng.normal(0, 0.003, (rows, n_assets)) + rng.normal(0, 0.01, (rows, 1))
        prices = rng.normal(100, 1, n_assets) * np.cumprod(1 + moves, axis=0)
        assert len(load_market(prices).assets) == n_assets


def test_rising_whole_prices_are_not_a_spreadsheets_dates():
    market = load_market(saved("A,B\n45000,100\n45450,101\n45510,103"))
    assert market.returns[0] == pytest.approx([0.01, 0.01])


def test_accents_match_however_they_are_stored():
    market = load_market(saved(f",é,B\n{unicodedata.normalize('NFD', 'é')},4,1\nB,1,9"))
    assert (market.assets, market.covariance.tolist()) == (("é", "B"), [[4, 1], [1, 9]])


@pytest.mark.parametrize(
    ("text", "has_mean"),
    [
        (COVARIANCE.to_csv(header=False), False),
        (COVARIANCE.assign(name=list("ABC")).iloc[::-1].to_csv(index=False), False),
        (COVARIANCE.rename(index=str.lower).to_csv(), False),
        (COVARIANCE.assign(note="checked").to_csv(), False),
        (COVARIANCE.assign(mean=RETURNS.mean()).iloc[::-1].to_csv(), True),
        (COVARIANCE.assign(Mean=RETURNS.mean()).T.to_csv(), True),
    ],
    ids=["rows only", "names last", "other case", "notes", "mean column", "mean row"],
)
def test_shapes_of_a_covariance(text, has_mean):
    market = load_market(saved(text))
    assert (market.assets, market.has_mean) == (tuple("ABC"), has_mean)
    np.testing.assert_allclose(market.covariance, COVARIANCE)
    np.testing.assert_allclose(market.mean, RETURNS.mean() * has_mean)


def test_means_may_stand_beside_other_figures():
    means = saved("asset,deviation,Mean (%)\nC,0.3,3\nA,0.1,1\nB,0.2,2", "mean.csv")
    assert load_market(cov=COVARIANCE, mean=means).mean == pytest.approx([0.01, 0.02, 0.03])


@pytest.mark.parametrize(
    ("text", "caps"),
    [
        ("asset,cap (%)\nA,0.5\nB,40", {"A": 0.005, "B": 0.4}),
        ("asset,cap\nA,0.4\n7203,0.5\n6758,0.3", {"A": 0.4, "7203": 0.5, "6758": 0.3}),
        ("asset,cap\nA,0.4\nB,\nC,0.5\nD,0.3", {"A": 0.4, "C": 0.5, "D": 0.3}),
        ("asset,floor,cap\n-,share,share\nA,0,0.4\nB,0,0.5", {"A": 0.4, "B": 0.5}),
    ],
)
def test_shapes_of_bounds(text, caps):
    assert read_bounds(saved(text), (), Options())["cap"] == caps


def test_bounds_headed_as_percent_that_could_be_fractions_are_refused():
    with pytest.raises(InputError, match="could be fractions"):
        read_bounds(saved("asset,cap (%)\nA,0.5\nB,0.4"), (), Options())
