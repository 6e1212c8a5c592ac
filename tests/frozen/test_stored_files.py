"""One file of each stored format, as commit 609d44e wrote it. Never write them again."""

import csv
import json
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from icn_agents import make_policy
from icn_env import make_scenario
from icn_experiments import Result, evaluate

STORED = Path(__file__).with_name("stored")
SMALL = "--env ICN-Margin-v0 --devices 4 --cycle-ms 0.08"


def loaded(path):
    return json.loads(Path(path).read_text("utf-8"))


def rows(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_policy_keeps_its_actions():
    env = gymnasium.make("ICN-Margin-v0", devices=4)
    actions, _ = make_policy(STORED / "policy", env).predict(env.reset(seed=0)[0])
    np.testing.assert_allclose(actions, loaded(STORED / "policy" / "actions.json"), 0, 1e-4)


def test_a_checkpoint_resumes(icn):
    before = loaded(shutil.copytree(STORED / "run", Path("run")) / "policy.json")
    icn(f"train {SMALL} --out run --resume --steps 6144")
    after = loaded("run/policy.json")
    assert (before["steps_done"], after["steps_done"]) == (4096, 6144)
    assert after["curve"][:-1] == before["curve"]


def test_a_scenario_file_gives_its_scenario():
    scenario = make_scenario(scenario=STORED / "scenario.toml")
    assert scenario.settings() == loaded(STORED / "result.json")["scenario"]


def test_a_result_opens_whole_and_repeats():
    stored = loaded(STORED / "result.json")
    result = Result(**stored)
    assert result.to_dict().items() >= stored.items()
    again = evaluate("mvr", episodes=result.episodes, seed=result.seed, **result.scenario)
    assert again.outage == pytest.approx(result.outage, rel=1e-7)


def test_a_sweep_resumes_from_its_points(icn):
    shutil.copytree(STORED / "sweep", "sweep", ignore=shutil.ignore_patterns("*.csv"))
    before = {path: path.stat().st_mtime_ns for path in Path("sweep").rglob("point.json")}
    icn(f"sweep {SMALL} --grid aps=2 --policies mvr ppo --steps 2048 --episodes 20 --out sweep")
    assert {path: path.stat().st_mtime_ns for path in Path("sweep").rglob("point.json")} == before
    for new, old in zip(rows("sweep/sweep.csv"), rows(STORED / "sweep" / "sweep.csv"), strict=True):
        assert new.items() >= old.items()


def test_a_leaderboard_repeats_from_its_points(icn):
    shutil.copytree(STORED / "board", "board", ignore=shutil.ignore_patterns("*.csv"))
    icn("leaderboard --env ICN-Margin-v0 --only --policies vr --out board --workers 1")
    new, old = (rows(Path(folder, "ICN-Margin-v0.csv")) for folder in ("board", STORED / "board"))
    for found, wanted in zip(new, old, strict=True):
        del wanted["decision_us"]
        assert found.items() >= wanted.items()
