"""What a newcomer meets: notices of slow work, the default comparison, and the help."""

import json
import re
import shlex
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from icn_env.base.progress import progress
from icn_env.config import SETTINGS
from icn_experiments import cli, compare
from icn_experiments.cli.flags import ScenarioFlags


@pytest.fixture
def talkative(monkeypatch):
    monkeypatch.setattr("icn_env.base.progress._PATIENCE_S", 0.002)


def heard(capsys, words):
    """Waits for another thread to say them."""
    said = ""
    for _ in range(3000):
        if words in (said := said + capsys.readouterr().err):
            return said
        threading.Event().wait(0.01)
    raise AssertionError(said)


@pytest.mark.slow
def test_a_first_compare_says_that_it_compiles_and_a_second_does_not(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    command = [sys.executable, "-m", "icn_experiments", "compare", "--episodes", "4", "--json"]
    first, second = (
        subprocess.run(command, capture_output=True, text=True, check=True) for _ in "12"
    )
    assert "is compiling its kernels. That happens once" in first.stderr
    assert "compiling" not in second.stderr
    assert json.loads(first.stdout) == json.loads(second.stdout)


def test_slow_work_is_announced_while_one_step_takes_long(capsys, talkative):
    with progress("Sweeping") as update, progress("Tuning a rule"):
        update("0 of 9 points", 0.0)
        assert heard(capsys, "Sweeping, 0%: 0 of 9 points > Tuning a rule\n")


@pytest.mark.parametrize(("quiet", "patience_s"), [("1", 0.001), ("0", 600)])
def test_quick_or_quiet_work_says_nothing_and_leaves_no_thread(
    capsys, monkeypatch, quiet, patience_s
):
    monkeypatch.setenv("ICN_QUIET", quiet)
    monkeypatch.setattr("icn_env.base.progress._PATIENCE_S", patience_s)
    before = set(threading.enumerate())
    with progress("Digging"):
        threading.Event().wait(0.05)
    assert capsys.readouterr().err == "" and set(threading.enumerate()) <= before


def test_a_library_call_says_that_it_measures(capsys, talkative):
    compare(["vr"], episodes=500)
    printed = capsys.readouterr()
    assert "Measuring outages" in printed.err and not printed.out


def test_the_default_comparison_recommends_a_rule_and_warns_of_ageing(icn):
    printed = icn("compare --aps 3 --devices 10").out
    assert re.search(r"(?m)^adaptive-margin ", printed) and "a first look" in printed
    figure = float(re.search(r"has no ageing.* equal-margin has an outage of (\S+)", printed)[1])
    [aged] = compare(
        ["equal-margin"], aps=3, devices=10, ageing_db=-25, method="risk", episodes=2000
    )
    assert figure == pytest.approx(aged.outage, rel=0.3)


def test_a_precision_that_is_given_is_not_cut_short(icn):
    assert "first look" not in icn("compare --snr-db 0 --devices 3 --precision 0.1").out


BOLD = """
import numpy as np
from icn_env import Decision

def bold(estimates):
    return Decision(np.log2(1 + 0.99 * estimates.estimated_snr.sum(axis=-1)))
"""


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("evaluate --policy optimal", "optimal"),
        ("evaluate --policy robust-tuned --devices 3 --aps 1", "robust-tuned"),
        ("evaluate --env ICN-Margin-v0 --policy pretrained", "pretrained"),
        ("evaluate --snr-db 60 --policy mine.py:bold", "mine.py:bold"),
        ("sweep --workers 1 --policies mvr equal-margin", "of equal-margin may"),
        ("compare --policies mvr robust-margin", None),
        ("evaluate --policy optimal --ageing-db -30", None),
    ],
)
def test_only_what_assumes_a_still_channel_is_warned_of(icn, command, named):
    Path("mine.py").write_text(BOLD)
    lines = [x for x in icn(command, "--episodes", 20).out.splitlines() if "has no ageing" in x]
    assert [named in line for line in lines] == ([True] if named else [])


@pytest.mark.parametrize("name", cli.COMMANDS)
def test_help_names_every_setting_and_has_an_example_that_parses(icn, name):
    kind, printed = cli.COMMANDS[name], icn(name, "--help").out
    flags = set(re.findall(r"--([a-z-]+)", printed))
    assert ({x.replace("_", "-") for x in SETTINGS} <= flags) is issubclass(kind, ScenarioFlags)
    example = shlex.split(kind.__doc__.partition("Example: ")[2])
    assert example[:2] == ["icn", name] and isinstance(cli._parse(example[1:]), kind)


def test_a_flag_that_is_near_no_other_points_to_the_help(icn):
    printed = icn("compare --zzzzz 1", status=2).err
    assert printed == "icn: unknown flag '--zzzzz'; see icn compare --help\n"
