import csv
import json
import subprocess
import sys
import time
from pathlib import Path

import pytest

from icn_experiments import evaluate
from icn_experiments.reporting import tables

GRID = "sweep --grid aps=1,2 payload_bytes=100,200 --devices 5 --seeds 0 1 --episodes 40"
MOODY = """
import os
from icn_agents import load_policy

def moody(estimates):
    if estimates.scenario.aps == 2:
        raise RuntimeError("not today")
    if estimates.scenario.aps == 3:
        os._exit(1)
    return load_policy("vr").decide(estimates)
"""


def rows(path="sweeps/sweep.csv"):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


def finished_points():
    return {path: path.stat().st_mtime_ns for path in Path().glob("sweeps/points/*/point.json")}


def test_a_sweep_is_the_evaluations_of_its_grid(icn, drawn):
    icn(GRID)
    found = rows()
    assert len(found) == 16
    assert all(drawn.has(float(x["outage"])) for x in found if x["resolved"] == "True")
    wanted = evaluate("mvr", aps=2, payload_bytes=200, devices=5, seed=1, episodes=40)
    assert float(found[-1]["outage"]) == wanted.outage


@pytest.mark.slow
def test_a_killed_sweep_resumes_without_redoing_or_losing_a_point(icn):
    grid = GRID.replace("--episodes 40", "--episodes 500")
    process = subprocess.Popen([sys.executable, "-m", "icn_experiments", *grid.split()])
    while len(finished_points()) < 2 and process.poll() is None:
        time.sleep(0.01)
    process.kill()
    process.wait()
    before = finished_points()
    assert 2 <= len(before) < 16
    icn(grid)
    assert before.items() < finished_points().items()
    assert all(row["outage"] for row in rows())


@pytest.mark.slow
def test_failing_points_are_reported_while_the_rest_go_on(icn):
    Path("mine.py").write_text(MOODY)
    printed = icn("sweep --grid aps=0,1,2,3,4 --policies mine.py:moody --episodes 2", status=1)
    errors = [row["error"] for row in rows()]
    assert "aps=0" in errors[0] and "not today" in errors[2] and "died" in errors[3]
    assert errors[1] == errors[4] == "" and printed.err.count("Failed:") == 3


@pytest.mark.slow
def test_a_sweep_trains(icn):
    icn("sweep --devices 3 --policies ppo --steps 2048 --episodes 5")
    [row] = rows()
    assert json.loads(Path("sweeps", row["policy_folder"], "policy.json").read_text())["seed"] == 0
    assert float(row["ci_high"]) > 0


@pytest.mark.parametrize("text", ["=cmd()", "+1", "@x", "-x"])
def test_users_text_is_no_formula_in_a_spreadsheet(tmp_path, text):
    tables.write_csv(tmp_path / "table.csv", [{"name": text, "snr_db": -3}])
    assert rows(tmp_path / "table.csv") == [{"name": "'" + text, "snr_db": "-3"}]
