"""The figures and the leaderboard."""

import csv
import json
import math
from pathlib import Path

import pytest

from icn_experiments.execution.runner import Runner
from icn_experiments.reporting.boards import display_rows
from icn_experiments.studies import leaderboard
from icn_experiments.studies.figures.base import below, judge
from icn_experiments.studies.figures.drawing import FIGURES
from support import ROOT

STORED = ROOT / "experiments" / "results" / "figures"


def read_rows(path):
    def parse(cell):
        try:
            return json.loads({"True": "true", "False": "false"}.get(cell, cell))
        except ValueError:
            return cell

    with path.open(encoding="utf-8") as file:
        return [{k: parse(v) for k, v in row.items() if v} for row in csv.DictReader(file)]


@pytest.mark.slow
def test_figures_are_drawn_by_name_with_their_data(icn):
    printed = icn("figures device-failure payload --quick")
    names = {path.name for path in Path("figures").glob("?*.*")}
    assert names == {"device-failure.png", "device-failure.csv", "payload.png", "payload.csv"}
    rows = read_rows(Path("figures/device-failure.csv"))
    held = [row["simulated_low"] <= row["exact"] <= row["simulated_high"] for row in rows]
    assert sum(held) > 0.85 * len(rows) and "holds" in printed.out


@pytest.mark.parametrize("name", FIGURES)
def test_the_stored_verdicts_follow_from_the_stored_data(name, tmp_path):
    rows = read_rows(STORED / f"{name}.csv")
    FIGURES[name].draw(rows, tmp_path / "figure.png")
    stored = [row for row in read_rows(STORED / "claims.csv") if row.pop("figure") == name]
    assert [claim._asdict() for claim in FIGURES[name].claims(rows)] == stored


def test_a_verdict_follows_the_intervals():
    low, overlapping, high = (1, 0.9, 1.1), (1.1, 1, 1.3), (2, 1.9, 2.1)
    pairs = (low, high), (high, low), (low, overlapping)
    verdicts = [judge("", "", below(*pair)).verdict for pair in pairs]
    assert verdicts == ["holds", "differs", "unclear"]


@pytest.mark.slow
def test_the_leaderboard_scores_the_share_of_the_log_distance(tmp_path, monkeypatch):
    small = ("ICN-Margin-v0", {"devices": 4, "cycle_ms": 0.08, "aps": 2})
    monkeypatch.setitem(leaderboard.BOARDS, "small", small)
    protocol = leaderboard.BoardProtocol(episodes=300, training_seeds=(0, 1, 2), steps=2048)
    names = ["equal-margin", "limit", "random", "ppo"]
    found = leaderboard.run_leaderboard(["small"], names, protocol, Runner(tmp_path))
    rows = {row["policy"]: row for row in found}
    start, goal, own = (rows[name]["outage"] for name in ("mvr-tuned", "optimal-tuned", "ppo"))
    assert (rows["mvr-tuned"]["closed"], rows["optimal-tuned"]["closed"]) == (0, 1)
    assert rows["ppo"]["closed"] == pytest.approx(math.log(start / own) / math.log(start / goal))
    assert own == sorted(rows["ppo"]["outage_by_seed"])[1]
    assert rows["limit"]["closed"] > 1 > 0 > rows["random"]["closed"]
    assert rows["optimal-tuned"]["aged_ci_low"] > rows["optimal-tuned"]["ci_high"]
    assert rows["mvr-tuned"]["aged_outage"] < 3 * start
    assert rows["ppo"]["decision_us"] > 0 and len(display_rows(found)) == 7
    assert rows["best-constant"]["outage"] < rows["equal-margin"]["ci_high"]
