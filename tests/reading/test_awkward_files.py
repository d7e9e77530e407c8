"""Each kind of file that 0.1.0 got wrong: the reference sample, and other forms of the kind."""

import io
import json
import os
import subprocess
import sys
import zipfile
from datetime import timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from metaport import InputError, load_market

SERIES = 0.005659366
CLOSES = np.array([50, 50.5, 50.2, 51, 51.4, 50.9, 51.6, 52])
DAYS = pd.bdate_range("2024-03-04", periods=8, name="Date")
TWO = pd.DataFrame({"AAA": CLOSES, "BBB": [20, 19.8, 20.1, 20.3, 20.2, 20.6, 20.5, 20.9]}, DAYS)
MEANS = TWO.pct_change().mean().tolist()


@pytest.fixture
def awkward(data):
    return data / "awkward-files"


def saved(text, name="market.csv", encoding="utf-8"):
    Path(name).write_text(text.replace(" / ", "\n"), encoding)
    return name


@pytest.mark.parametrize(
    ("name", "means"),
    [
        ("quote-fields.csv", {"quote-fields": SERIES}),
        ("quote-fields-with-yield.csv", {"quote-fields-with-yield": SERIES}),
        ("means-above-covariance.csv", {"A": 0.08, "B": 0.05, "C": 0.03}),
        ("sheet-per-asset.xlsx", {"AAA": SERIES, "BBB": 0.006376495}),
        ("hidden-sheet.xlsx", {"AAA": SERIES, "BBB": 0.006376495}),
        ("one-column-decimal-comma.csv", {"one-column-decimal-comma": 0.003980507}),
        ("numeric-codes.csv", {"600101": 0.003622234, "600202": 0.005995527}),
        ("repeated-heading.csv", {"repeated-heading": SERIES}),
        ("no-headings.csv", {"no-headings": SERIES}),
        ("period-labels.csv", {"AAA": 0.006083333, "BBB": 0.006}),
        ("year-and-month.csv", {"AAA": 0.006083333, "BBB": 0.006}),
        ("french-heading.csv", {"french-heading": SERIES}),
        ("records.json", {"records": SERIES}),
    ],
)
def test_the_samples_have_their_right_means(awkward, cli, name, means):
    found = cli("inspect --json", awkward / name).json
    assert dict(zip(found["assets"], found["mean"], strict=True)) == pytest.approx(means, abs=1e-9)


def test_the_samples_that_take_a_flag(awkward, cli):
    lone = cli("inspect --json --decimal ,", awkward / "one-column-decimal-comma.csv").json
    assert lone["mean"] == pytest.approx([0.003980507])
    for name in ("no-headings.csv", "repeated-heading.csv"):
        assert cli("inspect --json --column 5", awkward / name).json["mean"] == pytest.approx(
            [SERIES]
        )
    assert "Choose from 2 to 6" in cli("inspect --column 9", awkward / "no-headings.csv").err
    assert load_market(awkward / "hidden-sheet.xlsx", sheet="Scratch").assets == ("OLD1", "OLD2")
    assert load_market(awkward / "year-and-month.csv").frequency == "quarterly"


def test_the_sample_with_a_size_line(awkward):
    covariance = load_market(awkward / "size-line-covariance.txt").covariance
    assert covariance.tolist() == [[40, 6, 1], [6, 10, 5], [1, 5, 25]]


def test_the_samples_of_bounds(awkward, cli):
    command = "solve -k 2 --min-risk --json --encoding gbk --bounds"
    found = cli(command, awkward / "bounds-gbk.csv", awkward / "prices-chinese.csv").json
    assert found["weights"] == pytest.approx({"青山电力": 0.3, "长河银行": 0.7})
    ran = cli("solve -k 2 --bounds", awkward / "bounds-error-cell.csv", awkward / "prices.csv")
    assert (ran.status, "line 2, column 'cap' is #DIV/0!" in ran.err) == (2, True)


@pytest.mark.parametrize(
    "headings",
    ["PX_LAST,PX_BID,PX_VOLUME", "Last Price,Bid Price,Total Volume", "Close,Ask,Dividend Yield",
     "Prix de cloture,Bid,Volume", "Close,MA5,MA5,Open,Volume", "PX_LAST,PE_RATIO",
     "Close,SMA_20,RSI", "Kurs in EUR", "Цена закрытия"],
)  # fmt: skip
def test_other_fields_beside_the_close_are_no_assets(headings):
    others = ",49.9,9100,3,4".split(",")[: headings.count(",") + 1]
    rows = [f"{day:%F},{close}{','.join(others)}" for day, close in TWO.AAA.items()]
    market = load_market(saved("\n".join([f"Date,{headings}", *rows])))
    assert (market.assets, market.mean) == (("market",), pytest.approx([SERIES]))


@pytest.mark.parametrize(
    "text",
    [
        "A,B / 0.04,0.006 / 0.006,0.01 / 0.08,0.05",
        "mu,A,B / 0.08,0.04,0.006 / 0.05,0.006,0.01",
        "0.04 0.006 0.08 / 0.006 0.01 0.05",
        "0,08;0,05 / 0,04;0,006 / 0,006;0,01",
    ],
)
def test_means_on_any_side_of_a_covariance(text):
    market = load_market(saved(text))
    assert (market.mean.tolist(), market.covariance.tolist()) == (
        [0.08, 0.05],
        [[0.04, 0.006], [0.006, 0.01]],
    )


@pytest.mark.parametrize("text", ["2 / 4 1 / 1 9", "2 2 / 4,1 / 1,9 / ", "2; / 4,0;1,0 / 1,0;9,0"])
def test_other_size_lines(text):
    assert load_market(saved(text)).covariance.tolist() == [[4, 1], [1, 9]]


@pytest.mark.parametrize(
    "text",
    [
        "Kurs / 50,5 / 50,2 / 51,4",
        "50,5 / 50,2 / 51,4",
        "1.050,5 / 1.050,2 / 1.051,4",
        "1,050.5 / 1,050.2 / 1,051.4",
    ],
)
def test_other_lone_columns_with_commas(text):
    level = 1000 * ("1.0" in text or "1,0" in text)
    returns = load_market(saved(text)).returns
    assert returns.ravel() == pytest.approx([-0.3 / (level + 50.5), 1.2 / (level + 50.2)])


def test_two_columns_of_whole_numbers_stay_two():
    assert load_market(saved("A,B / 50,21 / 51,22 / 50,23")).assets == ("A", "B")
    dated = load_market(saved("20240304,50 / 20240305,51 / 20240306,50"))
    assert dated.returns.ravel() == pytest.approx([0.02, -1 / 51])


@pytest.mark.parametrize("label", ["Week {}", "t{}", "第{}期", "t-{}", "{}"])
@pytest.mark.parametrize("step", [1, -1])
def test_other_labels_of_periods_in_either_order(label, step):
    numbers = range(8, 0, -1) if "-" in label else range(1, 9)
    frame = TWO.set_axis([label.format(number) for number in numbers]).rename_axis("Tag")[::step]
    assert load_market(saved(frame.to_csv())).mean == pytest.approx(MEANS)


@pytest.mark.parametrize("parts", [("year", "month"), ("month", "year"), ("day", "month", "year")])
def test_parts_of_dates_under_any_headings(parts):
    months = pd.date_range("2023-09-30", periods=8, freq="ME")
    dated = pd.DataFrame({f"x{n}": getattr(months, part) for n, part in enumerate(parts)})
    market = load_market(saved(dated.join(TWO.reset_index(drop=True))[::-1].to_csv(index=False)))
    assert (market.frequency, market.mean) == ("monthly", pytest.approx(MEANS))


def test_numeric_codes_under_unknown_headings():
    long = TWO.set_axis([7203, 6758], axis=1).melt(
        ignore_index=False, var_name="meigara", value_name="Close"
    )
    market = load_market(saved(long.assign(Volume=range(1000, 1016), Exchange=1).to_csv()))
    assert (market.assets, market.mean) == (("7203", "6758"), pytest.approx(MEANS))


def workbook(**sheets):
    with pd.ExcelWriter("book.xlsx") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name)
    return "book.xlsx"


def test_sheets_are_assets_only_where_each_holds_one():
    closes = {name: TWO[[name]].set_axis(["Close"], axis=1) for name in TWO}
    notes = pd.DataFrame({"About": ["Invented prices"]})
    market = load_market(workbook(Notes=notes, **closes))
    assert (market.assets, market.mean) == (("AAA", "BBB"), pytest.approx(MEANS))
    assert load_market(workbook(Old=TWO, New=2 * TWO[::-1])).mean == pytest.approx(MEANS)
    one = TWO[["AAA"]]
    assert load_market(workbook(Prices=one, Returns=one.pct_change())).assets == ("AAA",)
    assert load_market(workbook(Early=one[:4], Late=one[4:])).periods == 3


def test_a_workbook_that_makes_the_library_panic_gets_one_clear_error():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Date", timedelta(days=77)])
    book.save(buffer)
    with zipfile.ZipFile(buffer) as old, zipfile.ZipFile("panic.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<v>77</v>", b"<v>-1e17</v>"))
    command = [sys.executable, "-m", "metaport", "inspect", "panic.xlsx"]
    ran = subprocess.run(command, capture_output=True, text=True)
    assert (ran.returncode, ran.stderr.count("\n")) == (2, 1)
    assert ran.stderr.startswith("Error: ")


@pytest.mark.parametrize("layout", ["indexed", "column", "long"])
def test_parquet(layout):
    long = TWO.melt(ignore_index=False, var_name="ticker", value_name="close").reset_index()
    {"indexed": TWO, "column": TWO.reset_index(), "long": long}[layout].to_parquet("two.parquet")
    market = load_market("two.parquet")
    assert (market.name, market.assets, market.mean) == (
        "two",
        ("AAA", "BBB"),
        pytest.approx(MEANS),
    )


def test_parquet_without_pyarrow_names_the_remedy(monkeypatch):
    TWO.to_parquet("two.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        load_market("two.parquet")


@pytest.mark.parametrize("form", [{}, {"orient": "records"}, {"orient": "records", "lines": True}])
def test_other_forms_of_json(form):
    text = (TWO.reset_index() if form else TWO).to_json(date_format="iso", **form)
    assert load_market(saved(text, "two.json")).mean == pytest.approx(MEANS)


@pytest.mark.parametrize(
    ("text", "name"),
    [(json.dumps({"chart": {"result": [{"close": [1, 2]}]}}), "JSON"), ('[{"a": 1', "JSON"),
     ("<!DOCTYPE html><p>429", "HTML"), ("%PDF-1.7", "PDF"), ("PAR1 and no more", "Parquet")],
)  # fmt: skip
def test_a_format_that_cannot_be_read_is_named(text, name):
    with pytest.raises(InputError, match=name):
        load_market(saved(text))


def test_bounds_pass_over_totals_and_name_the_columns_that_they_do_not_use(cli):
    bounds = saved(
        "Name,Ticker,Cap,Weight now / Aye,aaa,30%,0.6 / Bee,BBB,,0.4 / Total,,30%,1", "b.csv"
    )
    ran = cli("solve -k 2 --risk-weight 1 --json", saved(TWO.to_csv()), "--bounds", bounds)
    assert ran.json["weights"]["AAA"] == pytest.approx(0.3)
    assert "not 'Name', 'Weight now'" in ran.err


def test_an_error_cell_in_a_workbook_of_bounds_is_refused(cli):
    book = openpyxl.Workbook()
    for row in (["asset", "floor", "cap"], ["AAA", 0.1, "#N/A"], ["BBB", 0.1, 0.9]):
        book.active.append(row)
    book.save("bounds.xlsx")
    assert "cell C2" in cli("solve -k 2 --bounds bounds.xlsx", saved(TWO.to_csv())).err


def test_an_error_cell_that_is_alone_in_its_row_is_refused(cli):
    bounds = saved("asset,cap / AAA,#N/A / BBB,0.9", "b.csv")
    assert "line 2 has #N/A" in cli("solve -k 2", saved(TWO.to_csv()), "--bounds", bounds).err


@pytest.mark.parametrize(
    ("names", "encoding"),
    [(("青山", "长河"), "gbk"), (("Лес", "Река"), "cp1251"), (("Łąka", "Żuraw"), "cp1250")],
)
def test_the_markets_names_show_the_code_page_of_means_and_bounds(cli, names, encoding):
    saved(TWO.set_axis(names, axis=1).to_csv())
    saved("asset,cap / {},0.3 / {},0.9".format(*names), "b.csv", encoding)
    saved("mean,asset / 0.002,{} / 0.001,{}".format(*names), "m.csv", encoding)
    found = cli("solve market.csv -k 2 --risk-weight 0 --bounds b.csv --mean m.csv --json").json
    assert found["weights"] == pytest.approx(dict(zip(names, [0.3, 0.7], strict=True)))


def test_one_stray_byte_or_spelling_does_not_split_an_asset():
    long = TWO.set_axis(["Zoë", "Müller"], axis=1).melt(ignore_index=False, var_name="asset")
    text = long.to_csv().encode().replace("ë".encode(), b"\xeb", 1)
    Path("long.csv").write_bytes(text.replace("Müller".encode(), "MÜLLER".encode(), 1))
    market = load_market("long.csv")
    assert (market.assets, market.mean) == (("Zoë", "Müller"), pytest.approx(MEANS))


@pytest.mark.parametrize(
    "text", ["x,A,B / -,-,- / A,4,1 / B,1,9", "x,A,B / A,4,1 / B,1,9 / Total,5,10"]
)
def test_a_covariance_with_units_or_totals(text):
    market = load_market(saved(text))
    assert (market.assets, market.covariance.tolist()) == (("A", "B"), [[4, 1], [1, 9]])


def test_a_firm_may_be_named_total():
    assert load_market(saved(",BP,Total / BP,4,1 / Total,1,9")).assets == ("BP", "Total")


def test_a_covariance_with_a_stray_byte_is_read_and_printed_in_an_ascii_locale():
    Path("c.csv").write_bytes(b",Zo\xeb,B\n" + "Zoë,4,1\nB,1,9\n".encode())
    unset = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "metaport", "inspect", "c.csv"]
    assert "Zoë" in subprocess.check_output(command, env=unset).decode()


def test_what_stands_beside_a_close_is_named_unless_it_is_all_tickers():
    beside = load_market(saved(TWO.set_axis(["Price", "Benchmark"], axis=1).to_csv()))
    assert "Not used: 'Benchmark'. If each column is an asset, pass --wide." in beside.notices
    assert load_market(saved(TWO.set_axis(["Price", "SPY"], axis=1).to_csv())).assets[1] == "SPY"


@pytest.mark.parametrize(
    ("heading", "label", "a_year"),
    [("Year,Part", "{},{}", 4), ("Year,Part", "{},Q{}", 4), ("Year,Part", "{},{}", 2),
     ("Period", "{}-Q{}", 4), ("Period", "H{1} {0}", 2)],
)  # fmt: skip
def test_quarters_and_halves_are_not_months(heading, label, a_year):
    labels = [label.format(2020 + row // a_year, 1 + row % a_year) for row in range(8)]
    rows = [f"{when},{a},{b}" for when, (a, b) in zip(labels, TWO.to_numpy(), strict=True)]
    market = load_market(saved("\n".join([f"{heading},AAA,BBB", *rows[::-1]])))
    assert (market.periods_per_year, market.mean) == (a_year, pytest.approx(MEANS))


@pytest.mark.parametrize(
    ("labels", "a_year"),
    [([f"{year}/{(year + 1) % 100:02}" for year in range(2008, 2016)], 1),
     ([f"2020-W{week:02}" for week in range(9, 17)], 52)],
)  # fmt: skip
def test_fiscal_years_and_weeks(labels, a_year):
    market = load_market(saved(TWO.set_axis(labels)[::-1].to_csv()))
    assert (market.periods_per_year, market.mean) == (a_year, pytest.approx(MEANS))


def test_a_row_of_data_is_never_taken_for_the_names():
    text = TWO.set_axis(["soon", "later", *DAYS[2:].strftime("%F")]).to_csv(header=False)
    with pytest.raises(InputError, match="looks like data"):
        load_market(saved(text))


@pytest.mark.parametrize(
    "text",
    ["2 / .08 .05 / .04 .006 / .006 .01", "2 / .08 / .05 / .04 .006 / .01",
     ",A,B,E[R],StDev / A,.04,.006,.08,.2 / B,.006,.01,.05,.1"],
)  # fmt: skip
def test_means_after_a_size_line_or_beside_volatilities(text):
    market = load_market(saved(text))
    assert market.mean.tolist() == [0.08, 0.05]
    assert market.covariance.tolist() == [[0.04, 0.006], [0.006, 0.01]]


def test_numbers_above_the_table_are_not_passed_over_in_silence():
    market = load_market(saved("A,B / .08,.05 /  / A,B / .04,.006 / .006,.01"))
    assert market.notices == ("Line 2 is above the table, and was left out.",)


def test_no_bound_is_lost_to_a_second_spelling_or_a_formula_without_a_value(cli):
    command = f"solve {saved(TWO.to_csv())} -k 2 --bounds"
    assert "named 'AAA'" in cli(command, saved("asset,cap / aaa,.5 / AAA,.9", "b.csv")).err
    book = openpyxl.Workbook()
    for row in (["asset", "cap"], ["AAA", 0.9], ["BBB", "=0.3*2"]):
        book.active.append(row)
    book.save("bounds.xlsx")
    assert "cell B3" in cli(command, "bounds.xlsx").err


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("is_long", [False, True])
def test_names_that_wrap_inside_their_cells(separator, is_long):
    names = ["Alder\nInc", 'Birch\n"B"\nshares']
    table = TWO.set_axis(pd.Index(names, name="Symbol"), axis=1)
    table = table.stack().rename("Adj\nClose") if is_long else table
    market = load_market(saved(table.to_csv(sep=separator)))
    assert market.assets == ("Alder Inc", 'Birch "B" shares')
    assert market.mean == pytest.approx(MEANS)


def test_a_wrapped_name_moves_no_line_number_and_stray_quotes_join_no_rows():
    text = 'Date,"A\nInc",B / 2024-01-02,1,2 / 2024-01-03,x1,3 / 2024-01-04,2,3 / 2024-01-05,2,4'
    with pytest.raises(InputError, match="line 4, column 'A Inc'"):
        load_market(saved(text))
    inches = TWO.set_axis(['5" disks', '8" disks'], axis=1).stack().rename("close")
    text = inches.to_csv().replace('"5"" disks"', '5" disks').replace('"8"" disks"', '8" disks')
    assert load_market(saved(text)).mean == pytest.approx(MEANS)
