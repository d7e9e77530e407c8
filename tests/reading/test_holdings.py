"""Holdings as brokers and funds export them, and as people write them."""

import csv
import io
import json
import logging
import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from metaport import InputError, load_holdings, load_market
from metaport.core.names import name_finder
from metaport.markets.mandates import load_account
from metaport.reading.options import Options
from support import ROOT

ASSETS = ["AAA", "BBB", "BRK.B", "CCC", "M&M", "CCC-AUTO", "000000AB1"]
SAMPLES = {
    "fund-with-cash.csv": {"AAA": 0.49, "BRK.B": 0.294, "CCC": 0.196},
    "fund-dated.csv": {"AAA": 0.49, "BBB": 0.294, "CCC": 0.196},
    "broker-positions.csv": {"AAA": 0.505, "BBB": 0.245, "000000AB1": 0.198},
    "broker-short-headings.csv": {"AAA": 0.5, "M&M": 0.3, "CCC-AUTO": 0.2},
}
WITH_CASH = {"AAA": 0.5, "BBB": 0.3}


def saved(text, name="holdings.csv"):
    Path(name).write_text(text.replace(" / ", "\n"), "utf-8")
    return name


def as_text(rows, separator=",", encoding="utf-8"):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator).writerows(rows)
    Path("holdings.csv").write_bytes(buffer.getvalue().encode(encoding))
    return "holdings.csv"


def with_decimal_commas(rows):
    swap, is_number = str.maketrans(".,", ",."), re.compile(r"[-$]?[\d.,]+%?").fullmatch
    return as_text([[c.translate(swap) if is_number(c) else c for c in row] for row in rows], ";")


def as_workbook(rows):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Read me", "This sheet has no holdings"])
    sheet = workbook.create_sheet("Positions")
    for row in rows:
        numbers = [re.fullmatch(r"\$?(-?[\d,]+\.?\d*)(%?)", cell) for cell in row]
        sheet.append([
            float(n[1].replace(",", "")) / (100 if n[2] else 1) if n else cell
            for n, cell in zip(numbers, row, strict=True)
        ])  # fmt: skip
    workbook.save("holdings.xlsx")
    return "holdings.xlsx"


def with_headings(spell):
    def save(rows):
        place = next(place for place, row in enumerate(rows) if len(row) > 5)
        return as_text([*rows[:place], list(map(spell, rows[place])), *rows[place + 1 :]])

    return save


FORMS = {
    "utf-16 with tabs": lambda rows: as_text(rows, "\t", "utf-16"),
    "cp1252 with semicolons": lambda rows: as_text(rows, ";", "cp1252"),
    "bars": lambda rows: as_text(rows, "|"),
    "decimal commas": with_decimal_commas,
    "workbook": as_workbook,
    "upper case": with_headings(str.upper),
    "snake case": with_headings(lambda heading: heading.lower().replace(" ", "_")),
    "reversed columns": lambda rows: as_text([row[::-1] for row in rows]),
}


@pytest.fixture
def notice(caplog):
    caplog.set_level(logging.INFO, "metaport")

    def only():
        (message,) = caplog.messages
        return message

    return only


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples(data, name):
    assert load_holdings(data / "holdings" / name, ASSETS) == SAMPLES[name]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_in_other_forms(data, name, form):
    with (data / "holdings" / name).open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert load_holdings(FORMS[form](rows), ASSETS) == SAMPLES[name]


def test_the_notice_says_what_was_read_and_passed_over(data, notice):
    path = data / "holdings" / "broker-positions.csv"
    found = load_holdings(path, ["AAA", "BBB"], exclude=["000000ab1"])
    assert found == {"AAA": 5050 / 8020, "BBB": 2450 / 8020}
    assert notice() == (
        f"{path}: 2 positions, from 'Market Value', and 6.48% cash (Cash & Money Market), worth "
        "8,020.00 in all. Passed over: 000000AB1 (excluded); CCC, Futures Cash (worth 0); "
        "Account Total (a total)."
    )


EXPORTS = {
    "a type of account that is called cash": (
        "Account Number,Account Name,Symbol,Description,Quantity,Last Price,Current Value,"
        "Percent Of Account,Cost Basis Total,Type / "
        "X1,Own,SPAXX**,HELD IN MONEY MARKET,,,$2100.00,21%,,Cash, / "
        "X1,Own,AAA,ALPHA,50,$100.00,$5000.00,50%,$1.00,Cash, / "
        "X1,Own,BBB,BRAVO,10,$300.00,$3000.00,30%,$1.00,Margin, / "
        'X1,Own,Pending Activity,,,,-$100.00,,, /  / "Downloaded on March 8, 2024"'
    ),
    "a heading for each account": (
        '"Positions for all accounts" /  / Own / '
        "Symbol,Qty (Quantity),Price,Mkt Val (Market Value),% of Acct (% of Account) / "
        'AAA,20,$100,"$2,000",50% / Cash & Cash Investments,--,--,"$2,000",50% / '
        'Account Total,--,--,"$4,000",-- /  / Pension / '
        "Symbol,Qty (Quantity),Price,Mkt Val (Market Value),% of Acct (% of Account) / "
        'AAA,30,$100,"$3,000",50% / BBB,10,$300,"$3,000",50% / Account Total,--,--,"$6,000",--'
    ),
    "trades below": (
        "Account Number,Investment Name,Symbol,Shares,Share Price,Total Value, / "
        "1,TOTAL ALPHA INDEX,AAA,50,100,5000, / 1,BRAVO,BBB,10,300,3000, / "
        "1,FEDERAL MONEY MARKET INVESTOR,XMMF,2000,1,2000, /  / "
        "Account Number,Trade Date,Transaction Type,Investment Name,Symbol,Shares,Share Price,"
        "Net Amount, / 1,2024-01-02,Buy,ALPHA,AAA,5,90,-450,"
    ),
    "sections of a statement": (
        "Statement,Header,Field Name,Field Value / Statement,Data,Period,March / "
        "Performance,Header,Asset Category,Symbol,Prior Quantity,Current Price / "
        "Performance,Data,Stocks,AAA,1,100 / "
        "Open Positions,Header,Asset Category,Currency,Symbol,Quantity,Close Price,Value / "
        "Open Positions,Data,Stocks,USD,AAA,50,100,5000 / "
        "Open Positions,Data,Stocks,USD,BBB,10,300,3000 / "
        "Open Positions,Total,Stocks,USD,,,,8000 / Open Positions,Data,Cash,USD,USD,2000,1,2000 / "
        "Trades,Header,Asset Category,Currency,Symbol,Quantity,T. Price / "
        "Trades,Data,Stocks,USD,AAA,5,90"
    ),
    "local values beside converted ones": (
        "Produkt,Symbol/ISIN,Anzahl,Schlusskurs,Wert,,Wert in EUR / "
        'CASH & CASH FUND & FTX CASH (EUR),,,,EUR,"2000,00","2000,00" / '
        'ALPHA,AAA,50,"110,00",USD,"5500,00","5000,00" / '
        'BRAVO,BBB,10,"300,00",EUR,"3000,00","3000,00"'
    ),
    "bare percents below a preamble": (
        "Fund Name:,Example Trust / Ticker Symbol:,CCC / Holdings:,As of 08-Mar-2024 /  / "
        "Name,Ticker,Identifier,Weight,Sector,Shares Held,Local Currency / "
        "ALPHA,AAA,1,50.000000,-,5,USD / BRAVO,BBB,2,30.000000,-,3,USD / "
        "US DOLLAR,-,CASH_USD,20.000000,-,2,USD /  / Past results, as ever, promise nothing."
    ),
    "weights where currencies differ": (
        "Ticker,Value,Currency,Weight / AAA,900,JPY,50% / BBB,3,USD,30% / Cash,2,USD,20%"
    ),
    "a part of an account": "Symbol,Value,% of account / AAA,500,50 / BBB,300,30",
    "totals of sections": (
        "Name,Value / Stocks, / AAA,500 / Total stocks,500 / BBB,300 / Cash,200 / ,1000"
    ),
}


@pytest.mark.parametrize("layout", EXPORTS)
def test_other_exports(layout):
    assert load_holdings(saved(EXPORTS[layout]), ASSETS) == WITH_CASH


@pytest.mark.parametrize(
    "text",
    [
        "asset,weight / AAA,0.5 / BBB,0.3",
        "AAA,0.5 / BBB,0.3",
        "aaa 50% / bbb 30%",
        "AAA;0,5 / BBB;0,3",
        "0.5,AAA / 0.3,BBB",
        ",0 / AAA,0.5 / BBB,0.3",
        "asset,weight / AAA,50 / BBB,30",
        "asset,% / AAA,50 / BBB,30 / Total,80",
        "AAA,50 / BBB,30 / cash,20",
        "asset,weight (%) / AAA,0.5 / BBB,0.3 / Cash,0.2",
        "My portfolio / Firma,Teil / AAA,0.5 / BBB,0.3 / CCC,0",
        "| asset | weight | / |---|---| / | AAA | 0.5 | / | BBB | 0.3 |",
        "asset,amount / AAA,500 / BBB,300 / Cash,200",
        "AAA,$500 / BBB,$300 / Cash,$200",
        "asset;value / AAA;1.250 / BBB;750 / EUR;500",
        'asset,value / AAA,"1,250" / BBB,750 / USD,500',
        "asset,shares,price / AAA,5,100 / BBB,10,30 / CCC,0, / Cash,200,",
        "asset,amount,price / AAA,5,100 / BBB,10,30 / Cash,200,1",
        "asset,value,acquired / AAA,200,2020-01-02 / BBB,300, / aaa,300,2021-01-04 / Cash,200,",
    ],
)
def test_written_by_hand(text):
    assert load_holdings(saved(text), ASSETS) == WITH_CASH


def test_a_written_fraction_comes_back_exactly():
    weights = {"AAA": 0.1 + 0.2, "BBB": 1 / 3, "CCC": 1 - (0.1 + 0.2) - 1 / 3}
    assert load_holdings(as_text(weights.items()), ASSETS) == weights
    percents = "asset,weight / AAA,29.4% / BBB,1.1% / CCC,33.333%"
    for text in (percents, percents.replace("%", "")):
        assert load_holdings(saved(text), ASSETS) == {"AAA": 0.294, "BBB": 0.011, "CCC": 0.33333}


@pytest.mark.parametrize(
    "text", ["AAA,0.334 / BBB,0.334 / CCC,0.334", "asset,value / AAA,99 / BBB,99 / CCC,99 / USD,-1"]
)
def test_a_little_over_the_whole_is_scaled(text, notice):
    assert list(load_holdings(saved(text), ASSETS).values()) == pytest.approx([1 / 3] * 3)
    assert "scaled to 1" in notice()


@pytest.mark.parametrize("text", ["asset,value / Cash,1000", "Cash,100%", "asset,weight / AAA,0"])
def test_an_account_all_in_cash(text, notice):
    assert load_holdings(saved(text), ASSETS) == {}
    assert "0 positions" in notice()
    assert "100% cash" in notice()


def test_the_markets_names_are_never_cash_totals_or_missing():
    assets = ["Cash", "Total", "NA", "0700", "Nestlé"]
    Path("own.csv").write_bytes("Cash,0.1\nNA,0.1\nTotal,0.2\n700,0.3\nNESTLÉ,0.3".encode("cp1252"))
    expected = {"Cash": 0.1, "NA": 0.1, "Total": 0.2, "0700": 0.3, "Nestlé": 0.3}
    assert load_holdings("own.csv", assets) == expected


def test_the_column_that_the_market_goes_by_names_the_assets():
    path = saved("Ticker,Name,Shares,Value / A,Alpha,2,75 / B,Bravo,1,25")
    assert load_holdings(path, ["Alpha", "Bravo"]) == {"Alpha": 0.75, "Bravo": 0.25}
    with pytest.raises(InputError, match="holds A, B, which"):
        load_holdings(path, ["1", "2"])
    assert load_holdings(saved("2,0.75 / 1,0.25"), ["1", "2"]) == {"2": 0.75, "1": 0.25}


def test_tables_in_memory_and_the_output_of_solve():
    frame = pd.DataFrame({"Symbol": ["AAA", "BBB", "Cash"], "Market Value": [500, 300, 200]})
    printed = json.dumps({"objective": -1, "weights": WITH_CASH, "groups": {"Energy": 1}})
    for source in (frame, frame.set_index("Symbol"), pd.Series(WITH_CASH), WITH_CASH):
        assert load_holdings(source, ASSETS) == WITH_CASH
    assert load_holdings(saved(printed, "portfolio.json"), ASSETS) == WITH_CASH
    assert load_holdings(saved(frame.to_json(orient="records"), "a.json"), ASSETS) == WITH_CASH


def test_what_is_excluded_is_out_of_the_account():
    path = saved("AAA,0.25 / BBB,0.15 / brkb,0.3 / XYZ,0.3 / SHORT,-0.1")
    assert load_holdings(path, ASSETS, exclude="BRK-B,xyz,SHORT") == pytest.approx(WITH_CASH)


def test_the_example_and_its_value():
    market = load_market(ROOT / "examples" / "prices.csv")
    account = load_account(ROOT / "examples" / "holdings.csv", market, Options())
    assert account.value == pytest.approx(100_000)
    assert account.weights["ELM"] == pytest.approx(0.195)
    assert load_account(saved("OAK,0.5"), market, Options()) == ({"OAK": 0.5}, None, {})


def test_a_total_that_the_rows_do_not_reach_is_noticed(notice):
    assert load_holdings(saved("asset,value / AAA,800 / Total,1000"), ASSETS) == {"AAA": 1}
    assert "total of 1,000.00 is not the sum of its rows" in notice()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X,0.2 / AAA,0.5 / Y,0.3", "holds X, Y, which the market lacks.*--exclude"),
        ("asset,weight / AAA.US,1", "Is AAA.US the market's AAA"),
        ("Symbol,Value,Type / AAA,5,Cash / XYZ,5,Cash", "holds XYZ,"),
        ("Symbol,Name,Value / AAA,A,5 / COWS,US Cash Cows ETF,5", "holds COWS,"),
        ("Name,Value / AAA,5 / Total Bond Market,7 / Dollar Tree,1", "Total Bond Market, Dollar"),
        ("AAA,0.7 / BBB,-0.2", "short of BBB.*long-only"),
        ("asset,shares,value / AAA,5,500 / BBB,-1,30", "short of BBB"),
        ("asset,side,value / AAA,Long,500 / BBB,Short,30", "line 3.*long-only"),
        ("action,symbol,shares,price / Buy,AAA,5,100", "not trades"),
        ("date,asset,weight / 2024-01-31,AAA,0.4 / 2024-02-29,AAA,0.5", "AAA on several dates"),
        ("asset,value / AAA,1000 / Cash,-200", "20.0% of the positions are borrowed"),
        ("asset,weight / AAA,0.7 / BBB,0.5", "sums to 1.2. Weights may sum to 1 at most"),
        ("AAA,70% / BBB,50%", "sums to 120%"),
        ("AAA,50 / BBB,30", "could be percents, values or shares"),
        ("asset,weight (%) / AAA,0.5 / BBB,0.3", "a fraction or in percent"),
        ("asset,shares / AAA,60 / BBB,40", "does not say how much each holding is worth"),
        ("asset,shares,price,currency / AAA,1,5,USD / BBB,1,5,EUR", "mixes EUR, USD"),
        ("asset,value / AAA,$5 / BBB,€5", r"mixes \$, €"),
        ("asset;shares;price / AAA;1.250;2 / BBB;30;5", "--decimal"),
        ("asset,value / AAA,500 / BBB,", "line 3, column 'value' has no number for BBB"),
        ("asset,value / AAA,500 / XYZ,#REF!", "line 3, column 'value' is #REF!"),
        ("asset,value / AAA,lots / BBB,5", "line 2.*not a number"),
        ("asset,value / AAA,500 / ,70", "line 3.*names no asset"),
        ("asset,value / AAA,5,000.00 / BBB,70", "line 2 has 3 cells"),
        ("cost,value / 90,500", "no column that names assets"),
        ("asset,value / AAA,0", "Nothing is left"),
        ("asset,weight / Total,1", "lists no assets"),
        ("asset,weight", "lists no assets"),
        ("", "lists no assets"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        load_holdings(saved(text), ASSETS)


@pytest.mark.parametrize(
    ("source", "market", "message"),
    [
        ("absent.csv", ASSETS, "cannot be read"),
        (5, ASSETS, "Give a path"),
        (pd.DataFrame(), ASSETS, "Give a path"),
        (WITH_CASH, "demo", "from load_market"),
    ],
)
def test_wrong_arguments(source, market, message):
    with pytest.raises(InputError, match=message):
        load_holdings(source, market)


def test_names_match_without_punctuation_where_that_is_unique():
    find = name_finder(["BRK.B", "BF.B", "BF-B", "bfb", "20", "A", "XY"])
    assert [find(name) for name in ("BRK-B", "BRK/B", "brkb", "BRK B")] == [0] * 4
    assert [find(name) for name in ("bf.b", "BF-B", "BFB", "BF/B")] == [1, 2, 3, None]
    assert [find(name) for name in ("2.0", "A-", "A+", "X,Y", "")] == [None] * 5


def account(tmp_path, *lines, **options):
    (tmp_path / "account.csv").write_text("\n".join(lines))
    return load_holdings(tmp_path / "account.csv", ["AAA", "BBB"], **options)


@pytest.mark.parametrize(
    ("heading", "second"),
    [
        ("Currency Code", "JPY"),
        ("Local Currency", "JPY"),
        ("TradingCcy", "USD"),
        ("Currency", "GBp"),
    ],
)
def test_currencies_are_never_added_however_their_column_is_headed(tmp_path, heading, second):
    with pytest.raises(InputError, match="cannot be added"):
        account(tmp_path, f"Symbol,Shares,Price,{heading}", "AAA,2,20,GBP", f"BBB,3,30,{second}")


def test_lots_under_a_summary_are_not_counted_again(tmp_path):
    rows = "AAA,Summary,4000", "AAA,Lot,1000", "AAA,Lot,3000", "BBB,Summary,6000", "Total,,10000"
    assert account(tmp_path, "Symbol,Detail,Value", *rows) == {"AAA": 0.4, "BBB": 0.6}


def test_a_lone_total_that_is_the_sum_of_only_the_last_rows_gets_a_notice(tmp_path, caplog):
    with caplog.at_level("INFO", "metaport"):
        account(tmp_path, "Symbol,Value", "AAA,4000", "AAA,4000", "BBB,6000", "Total,10000")
    assert "counted twice" in caplog.text


@pytest.mark.parametrize(
    ("row", "name"),
    [
        ("NOK,Nokia Corp ADR,,600", "NOK"),
        ("CASH,Pathward,Equity,600", "CASH"),
        ("AAA,Call of June,Option,600", "AAA Option"),
    ],
)
def test_a_security_that_looks_like_cash_or_like_a_stock_is_refused(tmp_path, row, name):
    lines = "Symbol,Name,Type,Value", "AAA,Alpha,Equity,400", row
    with pytest.raises(InputError, match=f"holds {name}, which the market lacks"):
        account(tmp_path, *lines)
    assert account(tmp_path, *lines, exclude=[name]) == {"AAA": 1.0}
