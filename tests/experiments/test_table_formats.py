"""`--format`: a table and nothing else, with the figures of `--json`, and users' text as text."""

import csv
import json
import shutil

import pytest
from markdown_it import MarkdownIt

from icn_agents.catalog import SHIPPED
from icn_experiments.reporting import tables
from support import ROOT

COMPARE = "compare --env ICN-Airtime-v0 --episodes 20 --policies mvr"
SUITE = ROOT / "experiments" / "results" / "suite"
NAME = "=a_b|*c*&50%"


@pytest.fixture
def policy(icn):
    shutil.copytree(SHIPPED / "ICN-Airtime-v0", NAME)
    return NAME


def test_csv_has_the_numbers_of_json(icn, policy):
    wanted = json.loads(icn(COMPARE, policy, "--json").out)
    rows = list(csv.DictReader(icn(COMPARE, policy, "--format", "csv").out.splitlines()))
    assert [row["policy"] for row in rows] == ["mvr", f"'{NAME}"]
    for row, result in zip(rows, wanted, strict=True):
        for name in ("outage", "ci_low", "ci_high", "occupancy_low"):
            assert float(row[name]) == result[name]


def test_markdown_renders_as_one_table(icn, policy):
    [_, result] = json.loads(icn(COMPARE, policy, "--json").out)
    printed = icn(COMPARE, policy, "--format", "markdown")
    page = MarkdownIt().enable("table").render(printed.out)
    assert page.startswith("<table>") and page.endswith("</table>\n")
    assert "<td>=a_b|*c*&amp;50%</td>" in page and "ICN-Airtime-v0: " in printed.err
    assert tables.estimate(result["outage"], result["ci_low"], result["ci_high"]) in page


def test_latex_escapes_what_it_would_run(icn, policy):
    text = icn(COMPARE, policy, "--format", "latex").out
    assert text.startswith(r"\begin{tabular}") and text.endswith("\\end{tabular}\n")
    assert r"=a\_b\textbar{}*c*\&50\% &" in text and r"outage [95\%]" in text
    assert " {[}1] " in tables.latex([{"name": "x"}, {"name": "[1]"}])


def test_the_suites_table_has_a_column_for_each_report_and_the_constant(icn):
    arguments = SUITE / "ppo", "--against", SUITE / "a2c", "--format"
    head, _, *rows = icn("suite", *arguments, "markdown").out.splitlines()
    assert head == "| task | ppo [95%] | a2c [95%] | best constant | mvr |" and len(rows) == 9
    numbers = list(csv.DictReader(icn("suite", *arguments, "csv").out.splitlines()))
    report = json.loads((SUITE / "a2c" / "report.json").read_text())
    assert len(numbers) == 18 and float(numbers[-1]["score_high"]) == report["score_high"]


@pytest.mark.parametrize("command", ["evaluate", "compare", "suite ppo"])
def test_two_outputs_at_once_are_refused(icn, command):
    assert "give one" in icn(command, "--json", "--format", "csv", status=2).err
