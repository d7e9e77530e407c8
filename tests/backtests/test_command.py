import csv
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import metaport
from support import ROOT

PRICES = ROOT / "examples" / "prices.csv"


def test_json_csv_and_page_have_the_same_backtest(cli):
    found = cli(
        "backtest", PRICES, "--window 1y --every 13 -k 3 -k 5 --cost 0.1% --json --csv b.csv"
    )
    strategies = found.json["strategies"]
    assert [each["name"] for each in strategies] == ["swap k=3", "swap k=5", "equal weights"]
    assert "Rebalances: 16 of 16" in found.err
    in_python = metaport.backtest(PRICES, 52, 13, k=[3, 5], cost=0.001).to_dict()
    assert found.json == in_python | {"report": "metaport-backtest.html"}
    rows = [
        row
        for row in csv.DictReader(Path("b.csv").read_text().splitlines())
        if row["strategy"] == "swap k=5"
    ]
    assert [float(row["return"]) for row in rows] == strategies[1]["returns"]
    for rebalance in strategies[1]["rebalances"]:
        row = rows[rebalance["period"] - 52]
        assert {name: float(row[name]) for name in rebalance["weights"]} == rebalance["weights"]
        assert (float(row["turnover"]), float(row["cost"])) == (
            rebalance["turnover"],
            rebalance["cost"],
        )
    page = Path("metaport-backtest.html").read_text("utf-8")
    assert re.findall('<img alt="(.*?)" src="data:', page) == [
        "Wealth",
        "Drawdown",
        "swap k=3",
        "swap k=5",
    ]
    assert not re.search("https?:", page)


def test_the_text_sets_the_promise_beside_the_outcome_for_a_year(cli):
    found = metaport.backtest(PRICES, 52, 13, k=3)[0]
    ran = cli("backtest", PRICES, "--window 52 --every 13 -k 3")
    cells = next(line for line in ran.out.splitlines() if line.startswith("swap  ")).split()
    ratios = np.sqrt(52) * np.array([found.sharpe_ratio, found.in_sample["sharpe_ratio"]])
    assert cells[1] == f"{52 * found.returns.mean():.2%}"
    assert cells[5:8] == [f"{ratios[0]:.2f}", f"{ratios[1]:.2f}", f"{found.max_drawdown:.1%}"]
    assert "names no winner" in ran.out
    assert "today's survivors flatters" in ran.out


def test_a_clear_lead_is_named():
    returns = np.random.default_rng(0).normal(0, 0.02, (300, 6))
    returns[:, 0] += 0.03
    found = metaport.backtest(returns, 50, 50, k=1, kind="returns")
    assert found.winner == "swap"
    assert "swap has a higher Sharpe ratio than each of the others" in repr(found)


def test_names_stay_text(cli):
    prices = pd.read_csv(PRICES, index_col=0).iloc[:, :3]
    prices.set_axis(["=1+1", "$x^$", "<script>"], axis=1).to_csv("p.csv")
    ran = cli("backtest p.csv --window 52 --every 52 -k 2 --benchmark <script> --csv b.csv")
    assert ran.status == 0, ran.err
    assert "<script>" not in Path("metaport-backtest.html").read_text("utf-8")
    assert ",'=1+1" in Path("b.csv").read_text("utf-8")


@pytest.mark.parametrize("flags", ["--window 500", "--out mine.html", "--mean mine.html"])
def test_bad_input_writes_nothing(cli, flags):
    Path("mine.html").write_text("My own page")
    ran = cli("backtest", PRICES, flags)
    assert (ran.status, ran.out) == (2, "")
    assert [path.name for path in Path().glob("*.html")] == ["mine.html"]
    assert Path("mine.html").read_text() == "My own page"


def test_a_rule_that_never_invests_still_has_a_page_and_no_nan(cli):
    found = cli("backtest", PRICES, "-k 3 --target-return 900%/year --json").json["strategies"][0]
    assert found["kept"] == {"the target return was out of reach": len(found["rebalances"])}
    assert (found["sharpe_ratio"], set(found["returns"])) == (None, {0.0})


@pytest.mark.parametrize(
    "command",
    [
        "backtest p.csv --csv ./p.csv",
        "backtest p.csv --csv same.html --out same.html",
        "frontier p.csv --csv p.csv",
        "solve p.csv --holdings h.csv --csv h.csv",
    ],
)
def test_no_output_overwrites_an_input_or_another_output(cli, command):
    files = {Path("p.csv"): PRICES.read_bytes(), Path("h.csv"): b"OAK,0.5"}
    for path, content in files.items():
        path.write_bytes(content)
    ran = cli(command)
    assert (ran.status, "would overwrite" in ran.err) == (2, True)
    assert {path: path.read_bytes() for path in Path().glob("*.*")} == files
