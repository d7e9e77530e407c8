"""Mandates on the command line and in results, against figures worked out by hand."""

import csv
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import metaport
from mandate_files import write_mandate_files
from metaport.reports import style

pytestmark = pytest.mark.usefixtures("files")
T = "--cov cov.csv --mean mean.csv -k 2"
LEAST = f"solve {T} --min-risk"


@pytest.fixture
def files():
    write_mandate_files()


def problem_on_t(**mandate):
    return metaport.MeanVariance(metaport.load_market(cov="cov.csv", mean="mean.csv"), 2, **mandate)


def write_prices(path, names):
    prices = 100 * np.random.default_rng(0).normal(1.004, 0.02, (30, len(names))).cumprod(axis=0)
    np.savetxt(path, prices, "%.4f", ",", header=",".join(names), comments="")


def line_of(text, start):
    return next(line for line in text.splitlines() if line.startswith(start)).split()


@pytest.mark.parametrize(
    ("limit", "weights", "groups", "row"),
    [
        ("--group-cap safe=50%", {"A": 0.5, "C": 0.5}, [0.5, 0.5], "Safe 50.00% 50% 1 cap"),
        ("--group-floor 0.3", {"A": 0.7, "C": 0.3}, [0.3, 0.7], "Bold 30.00% 30% 1 floor"),
        ("--group-most 1", {"A": 0.8, "C": 0.2}, [0.2, 0.8], "Safe 80.00% 1 1 most"),
        ("--group-fewest Bold=2", {"C": 2 / 3, "D": 1 / 3}, [1, 0], "Bold 100.00% 2 2 fewest"),
        (
            "--group-cap 0.9 --group-cap Safe=0.6",
            {"A": 0.6, "C": 0.4},
            [0.4, 0.6],
            "Bold 40.00% 90% 1",
        ),
        ("", {"A": 2 / 3, "B": 1 / 3}, [0, 1], "Bold 0.00% 0"),
    ],
)
def test_each_group_stands_beside_its_limits(cli, limit, weights, groups, row):
    found = cli(LEAST, "--groups groups.csv", limit, "--json").json
    assert found["weights"] == approx(weights)
    assert found["groups"] == approx(dict(zip(["Bold", "Safe"], groups, strict=True)))
    assert line_of(cli(LEAST, "--groups groups.csv", limit).out, row[:4]) == row.split()


def test_a_rebalance_shows_its_trades_turnover_and_cost(cli):
    flags = "--holdings held.csv --max-turnover 10% --cost 1% --horizon 4"
    found = cli(LEAST, flags, "--json").json
    assert found["previous_weights"] == {"C": 0.5, "D": 0.5}
    assert found["weight_changes"] == approx({"C": 0.1, "D": -0.1})
    assert (found["turnover"], found["cost"]) == approx((0.1, 0.002))
    assert found["expected_return"] == approx(0.6 * 0.08 + 0.4 * 0.1 - 0.002 / 4)
    text = cli(LEAST, flags, "--plot weights.svg").out
    assert line_of(text, "D ") == "D 50.00% 40.00% -10.00% sell part".split()
    assert "10.00% of the capital is sold. The limit is 10%, and binds." in text
    assert "0.2000% of the capital, once. That is 1% of the 20.00% bought and sold." in text
    assert "after the cost of trading, spread over 4 periods" in text
    assert ">before<" in Path("weights.svg").read_text()


def test_cash_and_positions_that_are_sold_out_are_listed(cli):
    Path("held.csv").write_text("asset,weight\nA,0.3\nD,0.5\n")
    text = cli(LEAST, "--holdings held.csv --max-turnover 0.6").out
    assert [line.split() for line in text.splitlines()[3:7]] == [
        "A 30.00% 66.67% +36.67% buy more".split(),
        "B 0.00% 33.33% +33.33% buy".split(),
        "D 50.00% 0.00% -50.00% sell all".split(),
        "(cash) 20.00% 0.00% -20.00% invest".split(),
    ]
    assert "50.00% of the capital is sold. The limit is 60%.\n" in text


def test_not_trading_is_said_plainly(cli):
    command = f"solve {T} --risk-weight 0.5 --holdings held.csv --cost 0.02 --horizon 1"
    found, text = cli(command, "--json").json, cli(command).out
    assert (found["weight_changes"], found["turnover"], found["cost"]) == ({}, 0, 0)
    assert "No trade" in text
    assert line_of(text, "C ")[-1] == "untouched"


def test_a_cost_alone_buys_everything_from_cash(cli):
    found = cli(LEAST, "--cost 0.5% --json").json
    assert (found["previous_weights"], found["turnover"], found["cost"]) == ({}, 0, approx(0.005))


def test_without_a_mandate_only_the_json_gains_anything(cli):
    found = cli(LEAST, "--json").json
    added = [found[key] for key in ("turnover", "cost", "groups", "max_volatility")]
    assert added == [0.0, 0.0, {}, None]
    assert not {"previous_weights", "weight_changes"} & found.keys()
    cli(f"frontier {T} --points 2 --csv frontier.csv")
    curve = metaport.frontier(problem_on_t(), points=2)
    headings = {*Path("frontier.csv").read_text().split("\n")[0].split(","), *curve.to_frame()}
    assert not headings & {"turnover", "cost", "groups", "max_volatility"}
    assert list(curve[0].to_frame()) == ["weight"]


def test_a_limit_on_volatility_takes_a_unit(cli):
    found = cli(f"solve {T} --max-volatility 30%/year --periods-per-year 4 --json").json
    assert found["weights"] == approx({"B": 0.54505, "D": 0.45495}, abs=1e-5)
    assert (found["max_volatility"], found["target_return"]) == (approx(0.15), None)
    assert (found["objective"], found["gap"]) == (-found["expected_return"], 0)
    best = metaport.solve(problem_on_t(), max_volatility=0.15)
    assert replace(best, bound=-1.25 * best.expected_return).gap == approx(0.25)


@pytest.mark.parametrize("command", [LEAST, f"frontier {T} --points 2"])
def test_a_repair_that_the_projection_followed_is_named(cli, command):
    limited = f"{command} --budget 50 --groups groups.csv --group-cap 0.6"
    assert "The repair chang does not know" in cli(limited, "-o ga").out
    assert "projection" not in cli(limited, "-o ga --repair projection").out


def test_a_frontier_carries_the_mandate(cli):
    Path("groups.csv").write_text("asset,sector\nA,$x^$\nB,$x^$\nC,=1+1\nD,=1+1\n")
    command = f"frontier {T} --points 2 --groups groups.csv --group-cap $x^$=0.3"
    command += " --holdings held.csv --max-turnover 0.1 --cost 0.01"
    text = cli(command, "--csv frontier.csv --plot frontier.svg").out
    assert line_of(text, "1.000")[:6] == "1.000 8.6% 16.49% 2 10.00% 0.2000%".split()
    assert "Mandate: 2 groups (cap $x^$ 0.3), from 2 holdings, turnover ≤ 0.1" in text
    with Path("frontier.csv").open() as file:
        *_, last = csv.DictReader(file)
    assert [float(last[key]) for key in ("turnover", "cost", "group:=1+1", "C")] == approx(
        [0.1, 0.002, 1, 0.6]
    )
    picture = Path("frontier.svg").read_text()
    for words in ("cap $x^$ 0.3", "current holdings", "unconstrained, no costs", "after costs"):
        assert words in picture


def test_python_shows_the_old_weights_beside_the_new():
    mandate = {"holdings": {"A": 0.3, "D": 0.5}, "cost": 0.01, "groups": {"A": "x", "C": "y"}}
    best = metaport.solve(problem_on_t(**mandate), min_risk=True)
    assert best.to_frame().loc["D"].to_dict() == {
        "weight": 0,
        "previous_weight": 0.5,
        "weight_change": -0.5,
    }
    assert repr(best).splitlines()[3:6] == [
        "  D    0.00%  from  50.00%",
        "Groups: x 66.67%, y 0.00%.",
        "Turnover 50.00%. The return is after a cost of 1.2000%, paid once.",
    ]
    before, after = best.plot(style.new_figure(4, 4).add_subplot()).containers
    assert before.datavalues == approx([0.3, 0, 0.5, 0.2])
    assert after.datavalues == approx([2 / 3, 1 / 3, 0, 0])


def test_a_portfolio_pickled_before_mandates_still_prints():
    best = metaport.solve(problem_on_t(), min_risk=True)
    printed = repr(best)
    for name in ("turnover", "cost", "groups", "previous_weights"):
        del vars(best)[name]
    assert repr(pickle.loads(pickle.dumps(best))) == printed


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--group-by sector", "there is no table"),
        ("--group-cap 0.5", "--groups FILE"),
        ("--groups groups.csv --group-cap Saef=0.5", "Did you mean 'Safe'"),
        ("--groups groups.csv --group-cap 0.4", "cap"),
        ("--groups groups.csv --group-most 1.5", "whole number"),
        ("--groups groups.csv --group-by country", "country"),
        ("--groups absent.csv", "absent.csv"),
        ("--holdings held.csv --max-turnover 20", "0.2 or 20%"),
        ("--holdings held.csv --exclude E", "no asset or holding named 'E'"),
        ("--cost much", "cost must be a share"),
        ("--cost 0.01 --horizon 0", "horizon"),
        ("--max-volatility 0.2", "one goal"),
    ],
)
def test_bad_input_gets_one_message(cli, flags, message):
    ran = cli(LEAST, flags)
    assert (ran.status, ran.out, ran.err.count("Error: ")) == (2, "", 1)
    assert message in ran.err.partition("Error: ")[2]


def test_help_has_a_heading_for_mandates(cli):
    for command in ("solve", "frontier", "compare", "crosscheck"):
        section = cli(command, "--help").out.partition("\nMandate")[2].partition("\n\n")[0]
        assert section.count("\n  --") == 10


def test_a_funds_file_gives_both_the_holdings_and_their_sectors(cli, data):
    write_prices("prices.csv", ["AAA", "BRK-B", "CCC", "DDD"])
    fund, sectors = (data / "holdings" / name for name in ("fund-with-cash.csv", "sectors.csv"))
    command = ("solve prices.csv -k 3 --max-turnover 0 --json --holdings", fund)
    found = cli(*command, "--group-by Sector --group-floor financials=31.4%").json
    assert found["previous_weights"] == approx({"AAA": 0.49, "BRK-B": 0.294, "CCC": 0.196})
    assert found["weight_changes"] == approx({"BRK-B": 0.02})
    assert found["groups"]["Communication"] == approx(0.196)
    assert "Communication Services" in cli(*command, "--groups", sectors).json["groups"]


@pytest.mark.parametrize(
    ("excluded", "held"),
    [
        ("--exclude 000000AB1", {"AAA": 505 / 802, "BBB": 245 / 802}),
        ("--exclude BBB,000000AB1,DDD", {"AAA": 505 / 557}),
        ("--exclude 000000AB1 --exclude AAA", {"BBB": 245 / 297}),
    ],
)
def test_an_excluded_name_may_be_in_the_market_the_account_or_both(cli, data, excluded, held):
    write_prices("prices.csv", ["AAA", "BBB", "CCC", "DDD"])
    command = ("solve prices.csv -k 2 --json --holdings", data / "holdings/broker-positions.csv")
    assert "holds 000000AB1, which the market lacks" in cli(*command).err
    assert cli(*command, excluded).json["previous_weights"] == approx(held)


def test_pymoo_agrees_under_a_mandate(cli):
    flags = "--groups groups.csv --group-floor 0.2 --holdings held.csv --max-turnover 0.7"
    found = cli(f"crosscheck {T} {flags} --cost 0.01 -o pbil --points 2 --budget 40 --json").json
    assert found["agree"]
    # No portfolio beats B 0.2 and D 0.8, for which all of C is sold.
    highest = max(gain for each in found["frontiers"] for gain in each["expected_return"])
    assert highest == approx(0.2 * 0.06 + 0.8 * 0.1 - 0.01)
