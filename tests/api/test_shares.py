"""Whole shares on the command line and in Python, against figures worked out by hand."""

import csv
import shutil
from pathlib import Path

import pytest
from pytest import approx

import metaport
from support import ROOT

# With these bounds the only portfolio is 2/3 and 1/3.
THIRDS = "solve two.csv -k 2 --min-risk --bounds thirds.csv"
EXAMPLE = "solve prices.csv -k 5"
ACCOUNT = f"{EXAMPLE} --holdings holdings.csv"
PRICES = "Date,A,B\n2024-01-05,28,66\n2024-01-12,31,71\n2024-01-19,29,67\n2024-01-26,30,70\n"
QUOTES = "Date,Ticker,Close,Adj Close\n" + "".join(
    f"{day},A,{a},{a}\n{day},B,{b},{b}\n" for day, a, b in csv.reader(PRICES.split()[1:])
)


@pytest.fixture(autouse=True)
def files():
    Path("two.csv").write_text(PRICES)
    Path("thirds.csv").write_text(f"asset,floor,cap\nA,0,{2 / 3}\nB,0,{1 - 2 / 3}\n")
    for name in ("prices", "holdings", "sectors"):
        shutil.copy(ROOT / "examples" / f"{name}.csv", ".")


def holding(text):
    Path("held.csv").write_text(text.replace(" / ", "\n"))
    return "--holdings held.csv"


@pytest.mark.parametrize("capital", ["1000", "1,000", "1e3", "1k", "$1,000.00", "0.001M", "1_000"])
def test_the_nearest_counts_are_not_each_rounded_down(cli, capital):
    found = cli(THIRDS, "--json --capital", capital).json
    assert found["shares"] == found["trades"] == {"A": 21, "B": 5}
    assert all(type(count) is int for count in found["shares"].values())
    assert (found["cash"], found["capital"], found["priced_on"]) == (20, 1000, "2024-01-26")


def test_python_gives_the_same_and_shows_it(caplog):
    problem = metaport.MeanVariance(metaport.load_market("two.csv"), 2, cap=[2 / 3, 1 - 2 / 3])
    best = metaport.solve(problem, min_risk=True, capital="1k")
    assert (best.shares, best.trades, best.cash) == ({"A": 21, "B": 5}, {"A": 21, "B": 5}, 20)
    assert best.to_frame().loc["B"].tolist() == approx([1 / 3, 5, 5])
    assert "shares 21, buy 21" in repr(best) and "Cash left: 20.00" in repr(best)
    assert "B has 35.00%, above its cap" in caplog.text
    assert metaport.solve(problem, min_risk=True, capital=1000, lot=4).shares == {"A": 24, "B": 4}
    plain = metaport.solve(problem, min_risk=True)
    assert (plain.shares, plain.trades, plain.cash) == (None, None, None)
    assert "cash" not in plain.to_dict()


def test_an_exports_trades_add_up_and_leave_untouched_positions_alone(cli):
    found = cli(ACCOUNT, "--max-turnover 30% --cost 0.1% --capital account --json").json
    before = {"BIRCH": 130, "ELM": 250, "FIR": 160, "OAK": 90, "PINE": 155}
    trades, prices = found["trades"], found["prices"]
    after = {name: before.get(name, 0) + trades.get(name, 0) for name in prices}
    assert {name: count for name, count in after.items() if count} == found["shares"]
    paid = sum((count + 0.001 * abs(count)) * prices[name] for name, count in trades.items())
    assert 0 <= found["cash"] == approx(5001.65 - paid)
    assert set(trades) == set(found["weight_changes"]) != set(prices)


@pytest.mark.parametrize(
    ("account", "flags", "trades", "words"),
    [
        ("Symbol,Qty,Value / A,10,290 / B,10,750", "account", {"A": 11, "B": -5}, "B 75 (70)"),
        ("Symbol,Qty,Value / A,10,300 / Cash,,200", "1k", {"A": 11, "B": 5}, "pays in 500.00"),
        ("Symbol,Qty,Value / A,40,1200 / B,10,700", "1k", {"A": -19, "B": -5}, "out 900.00"),
        ("Symbol,Qty,Value / A,0.1,3 / A,0.2,6", "1k", {"A": 20.7, "B": 5}, "whole shares: A"),
        ("Symbol,Qty,Value / A,1000,300 / Cash,,700", "1k", {"A": 11, "B": 5}, "check the units"),
        ("Symbol,Qty,Weight / A,10,30%", "account", {"A": 11, "B": 5}, "capital of 1,000,"),
        ("Symbol,Value / A,301 / Cash,699", "account", {"A": 11, "B": 5}, "from values"),
        ("Symbol,Weight / A,0.5 / B,0.5", "1k", {"A": 4, "B": -2}, "from weights"),
    ],
)
def test_where_the_current_shares_come_from(cli, account, flags, trades, words):
    command = THIRDS, holding(account), "--capital", flags
    found = cli(*command, "--json").json
    assert (found["shares"], found["trades"]) == ({"A": 21, "B": 5}, trades)
    assert words in cli(*command).out


@pytest.mark.parametrize("lot", [1, 100])
def test_no_change_of_weights_is_no_trade_in_odd_lots_and_at_other_prices(cli, lot):
    account = holding("Symbol,Qty,Value / A,130.5,4000 / B,7,480")
    command = f"solve two.csv -k 2 --min-risk --max-turnover 0 --capital account --lot {lot}"
    found = cli(command, account, "--json").json
    assert (found["shares"], found["trades"], found["cash"]) == ({"A": 130.5, "B": 7}, {}, 0)


@pytest.mark.parametrize(
    ("command", "capital", "rules"),
    [
        (f"{EXAMPLE} --cap 25% --hold BIRCH", 300, {"dropped", "hold", "k", "cap"}),
        (EXAMPLE, 100_000, {"floor"}),
        (f"{EXAMPLE} --groups sectors.csv --group-cap 30%", 700, {"group_cap"}),
        (
            f"{EXAMPLE} --groups sectors.csv --group-floor 10% --group-fewest 1",
            300,
            {"group_floor", "group_fewest"},
        ),
        (f"{ACCOUNT} --max-turnover 10% --lot 100", 150_000, {"max_turnover"}),
    ],
)
def test_broken_rules_are_named_with_a_capital_that_does(cli, command, capital, rules):
    found = cli(command, f"--capital {capital} --json").json
    assert rules <= {each["rule"] for each in found["broken_rules"]}
    enough = found["enough_capital"]
    assert f"A capital of {enough:,.0f} would do." in cli(command, f"--capital {capital}").out
    assert cli(command, f"--capital {enough} --json").json["broken_rules"] == []


def test_no_capital_is_promised_where_the_costs_break_a_rule(cli):
    ran = cli(EXAMPLE, "--cost 1% --capital 100m --json")
    assert [each["rule"] for each in ran.json["broken_rules"]] == ["floor"]
    assert ran.json["enough_capital"] is None
    assert "The costs do that" in ran.err


@pytest.mark.parametrize(
    ("prices", "words"),
    [
        (PRICES + "2024-02-02,32,\n", "before 2024-02-02, which may be stale: B (2024-01-26)"),
        (PRICES.replace("28,66", "50,50"), "starts at 50, so these look like levels"),
        (QUOTES, "adjusted prices"),
    ],
)
def test_prices_that_may_be_no_quotes(cli, prices, words):
    assert words not in cli(THIRDS, "--capital 1k").out
    Path("two.csv").write_text(prices)
    assert words in cli("solve two.csv -k 2 --min-risk --capital 100k").out


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("solve --capital 1k", "need prices, and demo (synthetic) has returns"),
        (f"{EXAMPLE} --lot 10", "Add --capital"),
        (f"{EXAMPLE} --capital 1k --lot 0", "at least 1"),
        (f"{EXAMPLE} --capital account", "--holdings"),
        (f"{EXAMPLE} --capital 100.000", "could be 100 or 100000"),
        *((f"{EXAMPLE} --capital={x}", "must be a sum") for x in "0 -5 nan 1e999 5% k".split()),
    ],
)
def test_refusals_come_before_the_search(cli, monkeypatch, command, words):
    monkeypatch.setattr("metaport.api.solving.spread_outcome", pytest.fail)
    ran = cli(command)
    assert ran.status == 2 and words in ran.err


def test_a_capital_below_the_cost_of_selling_is_refused(cli):
    ran = cli(ACCOUNT, "--cost 1% --capital 100")
    assert ran.status == 2 and "cost of selling" in ran.err


def test_the_csv_file_has_the_trades_and_keeps_names_as_text(cli):
    def written(*flags):
        assert cli("solve two.csv -k 2 --min-risk --cap 50% --csv out.csv", *flags).status == 0
        return {row["asset"]: row for row in csv.DictReader(Path("out.csv").read_text().split())}

    Path("two.csv").write_text(PRICES.replace("A,B", "A,=B"))
    assert written()["'=B"] == {"asset": "'=B", "weight": "0.5"}
    row = written(holding("Symbol,Qty,Value / A,140,4200"), "--capital account")["A"]
    columns = "previous_shares", "trade", "shares", "price", "trade_value", "weight_change"
    assert [float(row[column]) for column in columns] == [140, -70, 70, 30, -2100, -0.5]


def test_the_json_is_read_back_as_holdings(cli):
    ran = cli(EXAMPLE, "--capital 100k --json")
    Path("last.json").write_text(ran.out)
    holdings = metaport.load_holdings("last.json", metaport.load_market("prices.csv"))
    assert holdings == approx(ran.json["weights"])
