"""Only what icn wrote is replaced, never an input, and by one run at a time."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from icn_env.base import claiming
from icn_experiments.reporting import tables
from support import ROOT

SMALL = "--devices 3 --aps 2"
SWEEP = f"sweep {SMALL} --policies vr --episodes 2 --workers 1"
SURVEY = "device,a_dbm,b_dbm\np,-60,-70\nq,-75,-62\n"


def everything():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("evaluate --plot mine.pdf", "mine.pdf"),
        ("compare --plot mine.png", "mine.png"),
        ("robustness --plot mine.png", "mine.png"),
        ("plan --plot mine.svg", "mine.svg"),
        ("survey hall.csv --plot mine.png", "mine.png"),
        ("channel gains.npy --plot mine.png", "mine.png"),
        ("explain", "explain.png"),
        ("render", "icn.gif"),
        ("train --overwrite --out .", "policy.json"),
        ("train --resume --out .", "learning_curve.png"),
        ("sweep --out .", "sweep.png"),
        ("suite ppo --out .", "report.md"),
        ("suite ppo --plot mine.png", "mine.png"),
        ("figures --out .", "claims.md"),
        ("leaderboard --out .", "ICN-Margin-v0.csv"),
        ("baselines --out .", "baselines.md"),
        ("bench --out .", "speed.md"),
    ],
)
def test_a_users_file_is_refused_before_any_work(icn, command, file):
    Path(file).write_text("my own work")
    before = everything()
    printed = icn(command, status=2)
    assert f"{file} exists, and icn did not write it" in printed.err and not printed.out
    assert everything() == before


def test_our_own_file_is_replaced_until_the_user_changes_it(icn):
    icn(SWEEP)
    first = Path("sweeps/sweep.csv").read_text()
    icn(SWEEP, "--seeds", 1)
    Path("sweeps/sweep.csv").write_text(mine := Path("sweeps/sweep.csv").read_text() + "a note")
    assert not mine.startswith(first)
    assert "has changed since icn wrote it" in icn(SWEEP, status=2).err
    assert Path("sweeps/sweep.csv").read_text() == mine


def test_an_input_is_never_replaced(icn):
    Path("sweep.csv").write_text(SURVEY)
    assert "is an input" in icn("sweep --links sweep.csv --out .", status=2).err
    shutil.copytree(ROOT / "tests/frozen/stored_270e39f/suite", "old")
    assert "would be replaced" in icn("suite ppo --out old --against old", status=2).err


def test_a_place_that_cannot_be_written_is_refused_before_any_work(icn):
    Path("file").touch()
    printed = icn("bench --only startup --quick --out file/below", status=2)
    assert "cannot write" in printed.err and not printed.out


@pytest.mark.slow
def test_a_second_run_is_refused_while_the_first_writes(icn):
    command = f"train {SMALL} --steps 2048 --out run"
    with claiming([Path("run/policy.json")]):
        second = subprocess.run(
            [sys.executable, "-m", "icn_experiments", *command.split()], capture_output=True
        )
    assert second.returncode == 2 and b"another run is writing" in second.stderr
    icn(command)
    assert json.loads(Path("run/policy.json").read_text())["steps_done"] >= 2048


@pytest.mark.parametrize(
    "name",
    ["__main__.py:train", "_a_ *b* ~~c~~", "&amp; &#35;", "[a](b) ![c][d]", "<b>|`x`\\", "a_b"],
)
def test_a_name_stays_text_in_markdown(name):
    parser = MarkdownIt().enable(["table", "strikethrough"])
    cells = [x for x in parser.parse(tables.markdown([{"name": name}])) if x.type == "inline"]
    assert [(x.type, x.content) for x in cells[1].children] == [("text", name)]
