"""Runs the examples of the README and the manual, and checks what the manual lists."""

import re
import shutil

import pytest
import typer

import metaport
from metaport.cli.main import app
from support import MARKETS, ROOT

pytestmark = pytest.mark.usefixtures("with_one_figure")

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# Later flags override earlier ones, so a long study is cut down and the rest runs as written.
SHORTER = {
    "compare": "--trials 1 --points 2 --budget 40 --jobs 1",
    "reproduce": "--trials 1 --points 2 --budget 40 --jobs 1 hangseng",
    "crosscheck": "--points 2 --budget 40",
}


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def commands(page):
    """A cluster's commands are left to test_interruptions.py, which starts one."""
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    found = [re.search(r"(?:^|bin/)metaport ([^#]*)", line) for line in lines]
    return [match[1] for match in found if match and "--scheduler" not in match[1]]


@pytest.fixture(autouse=True)
def examples(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run_and_print(page, capsys):
    if page.name == "skfolio.md":
        pytest.importorskip("skfolio")
    exec("\n".join(blocks(page, "python")), {"__name__": "__main__"})
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", [p for p in PAGES if commands(p)], ids=lambda p: p.name)
def test_commands_succeed(page, cli, request):
    for command in commands(page):
        if {"reproduce", *MARKETS} & set(command.split()):
            request.getfixturevalue("orlib")
        shorter = SHORTER.get(command.split()[0], "")
        if "--seconds" in command:
            shorter = shorter.replace("--budget 40", "--seconds 0.01")
        ran = cli(command.replace('"', ""), shorter)
        assert ran.status == 0, ran.err


def test_the_readmes_optimizer_fits_in_twenty_lines():
    example = next(block for block in blocks(PAGES[0], "python") if "register" in block)
    assert "compare" in example
    assert len(example.splitlines()) <= 20


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_one_table_ranks_every_built_in_optimizer(cli):
    page = (ROOT / "docs" / "algorithms" / "README.md").read_text("utf-8")
    listed = cli("plugins --json").json["optimizers"]
    built_in = {each["name"] for each in listed if each["source"] == "metaport"}
    assert set(re.findall(r"^\| \d+ \| `(.*)`", page, re.MULTILINE)) == built_in


def test_the_reference_lists_every_public_name_and_flag():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    for name in metaport.__all__:
        assert getattr(metaport, name).__doc__
        assert f"`{name}`" in reference
    for command in typer.main.get_command(app).commands.values():
        for flag in (p.opts[0] for p in command.params if p.opts[0].startswith("-")):
            assert re.search(f"`{flag}[` ]", reference), flag


def test_the_walkthrough_ends_in_trades_that_the_account_can_pay_for(cli):
    *_, tested, applied = commands(ROOT / "docs" / "walkthrough.md")
    assert len(cli(tested, "--json").json["strategies"][0]["rebalances"]) == 8
    found = cli(applied, "--json").json
    owned = {"BIRCH": 130, "ELM": 250, "FIR": 160, "OAK": 90, "PINE": 155}
    assert found["trades"]
    for name in owned | found["shares"]:
        assert owned.get(name, 0) + found["trades"].get(name, 0) == found["shares"].get(name, 0)
    values = [count * found["prices"][name] for name, count in found["trades"].items()]
    assert found["cash"] == pytest.approx(5001.65 - sum(values) - 0.001 * sum(map(abs, values)))
    assert found["cash"] >= 0
