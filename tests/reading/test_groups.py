"""Tables of sectors, and other tables that put assets in groups."""

import csv
import logging
from pathlib import Path

import pandas as pd
import pytest

from metaport import InputError, load_groups, load_market
from support import ROOT

ASSETS = ["AAA", "BRK-B", "CCC", "M&M", "CCC-AUTO"]
TECHNOLOGY, CARS = "Information Technology", "Automobile and Auto Components"
SAMPLES = {
    "sectors.csv": {"AAA": TECHNOLOGY, "BRK-B": "Financials", "CCC": "Communication Services"},
    "industries.csv": {"AAA": "Metals & Mining", "M&M": CARS, "CCC-AUTO": CARS},
    "fund-with-cash.csv": {"AAA": TECHNOLOGY, "BRK-B": "Financials", "CCC": "Communication"},
}
TWO = {"AAA": "Energy", "CCC": "Health Care"}


def saved(text, name="groups.csv", encoding="utf-8"):
    Path(name).write_text(text.replace(" / ", "\n"), encoding)
    return name


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples(data, name):
    assert load_groups(data / "holdings" / name, ASSETS) == SAMPLES[name]


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_in_other_forms(data, name):
    with (data / "holdings" / name).open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    heading = next(row for row in rows if len(row) > 4)
    for separator, encoding, spell in [
        (";", "cp1252", str.upper),
        ("\t", "utf-16", lambda cell: cell.lower().replace(" ", "_")),
        ("|", "utf-8-sig", lambda cell: f" {cell} "),
    ]:
        heading[:] = map(spell, heading)
        with Path("groups.csv").open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=separator).writerows(rows)
        assert load_groups("groups.csv", ASSETS) == SAMPLES[name]
    padded = [row + [""] * (len(heading) - len(row)) for row in rows]
    pd.DataFrame(padded).to_excel("groups.xlsx", header=False, index=False)
    assert load_groups("groups.xlsx", ASSETS) == SAMPLES[name]


@pytest.mark.parametrize(
    "text",
    [
        "AAA,Energy / CCC,Health Care",
        "ZZZ,Utilities / aaa,Energy / ccc,Health Care",
        "Energy;AAA / Health Care;CCC",
        "Kürzel;Typ;Branche / AAA;Aktie;Energy / ZZZ;Aktie;Industrie / CCC;Aktie;Health Care",
        "Firma,Thema / AAA,Energy / CCC,Health Care",
        "Ticker,Name,Theme,Weight,Currency / AAA,A,Energy,0.5,USD / CCC,C,Health Care,0.5,USD",
        "Industry,Sector,Ticker / Oil,Energy,AAA / Drugs,Health Care,CCC",
        "Ticker,Sector,Industry / AAA,-,Energy / CCC,-,Health Care",
        "Sectors, as of March /  / Ticker,Sector / AAA,Energy / CCC,Health Care / Source: ours",
        "asset,group / AAA,Energy / AAA,ENERGY / CCC,Health  Care / CCC,healthcare",
        "asset,group / AAA,Energy / CCC,Health Care / M&M,- / BRK.B,N/A / CCC-AUTO, / AAA,",
    ],
)
def test_written_by_hand(text):
    assert load_groups(saved(text), ASSETS) == TWO


def test_groups_that_differ_in_case_or_spacing_are_one():
    path = saved("AAA,Real Estate / CCC,real  estate / M&M,RealEstate")
    assert load_groups(path, ASSETS) == dict.fromkeys(["AAA", "CCC", "M&M"], "Real Estate")


def test_text_stays_text():
    path = saved("code,region / 0700,010 / NA,NA / 7203,1.50 / Nestlé,Santé", encoding="cp1252")
    expected = {"0700": "010", "NA": "NA", "7203": "1.50", "Nestlé": "Santé"}
    assert load_groups(path, list(expected), group_by="region") == expected
    assert load_groups(saved("asset,cluster / 1,2 / 2,1"), ["1", "2"]) == {"1": "2", "2": "1"}


def test_a_column_is_chosen_by_name(data):
    path = data / "holdings" / "sectors.csv"
    assert load_groups(path, ["CCC"], group_by="gics sub-industry") == {"CCC": "Broadcasting"}
    with pytest.raises(InputError, match=r"named 'Country'.*GICS Sector, GICS Sub-Industry"):
        load_groups(path, ASSETS, group_by="Country")


def test_tables_in_memory_and_json():
    frame = pd.DataFrame({"Symbol": [*TWO, "M&M"], "Sector": [*TWO.values(), None]})
    as_json = saved(pd.Series(TWO).to_json(), "groups.json")
    for source in (frame, frame.set_index("Symbol"), pd.Series(TWO), TWO, as_json):
        assert load_groups(source, ASSETS) == TWO


def test_the_notice_counts_other_rows_and_names_assets_without_a_group(caplog):
    caplog.set_level(logging.INFO, "metaport")
    load_groups(saved("Ticker,Sector / AAA,Energy / X,Energy / Y,Media / CCC,-"), ASSETS[:3])
    assert caplog.messages == [
        "groups.csv: 1 asset in 1 group, from 'Sector'. Passed over: 2 rows that the market "
        "lacks. Without a group: BRK-B, CCC."
    ]


def test_the_example_covers_its_market():
    market = load_market(ROOT / "examples" / "prices.csv")
    assert tuple(load_groups(ROOT / "examples" / "sectors.csv", market)) == market.assets


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Ticker,Sector / X,Energy / Y,Media", "none of the market's assets. It has X, Y"),
        ("Ticker,Sector / AAA,Energy / aaa,Media", "line 3.*AAA in Media.*already in Energy"),
        ("Ticker,Country,Size / AAA,US,Big / CCC,UK,Small", "--group-by from: 'Country', 'Size'"),
        ("Ticker,Name / AAA,Alpha / CCC,Charlie", "no column of sectors"),
        ("AAA,0.5 / CCC,0.5", "no column of sectors"),
        ("Ticker,Sector / AAA,- / X,Energy", "empty for all of the market's assets"),
        ("Ticker,Sector / AAA,Oil, Gas / CCC,Media", "line 2 has 3 cells"),
        ("AAA / CCC", "lists no assets"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        load_groups(saved(text), ASSETS)
