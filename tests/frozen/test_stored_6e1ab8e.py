"""One file of each stored format, as commit 6e1ab8e wrote it. Never write them again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from frozen import released_6e1ab8e as release
from frozen.released_6e1ab8e import STORED
from frozen.test_stored_files import loaded, rows
from icn_env import make_scenario
from icn_experiments import Result, evaluate


def test_a_policy_keeps_its_actions():
    wanted = loaded(release.RECORD)["actions"]
    np.testing.assert_allclose(release.policy_actions(), wanted, 0, 1e-4)


def test_a_checkpoint_resumes(icn):
    before = loaded(shutil.copytree(STORED / "run", Path("run")) / "policy.json")
    icn(f"train {release.SMALL} --out run --resume --steps 6144")
    after = loaded("run/policy.json")
    assert (before["steps_done"], after["steps_done"]) == (4096, 6144)
    assert after["curve"][:-1] == before["curve"]


def test_a_scenario_file_and_its_result_open_whole_and_repeat():
    stored = loaded(STORED / "result.json")
    assert make_scenario(scenario=STORED / "scenario.toml").settings() == stored["scenario"]
    assert Result(**stored).to_dict().items() >= stored.items()
    again = evaluate("triage", episodes=stored["episodes"], **stored["scenario"])
    assert again.outage == pytest.approx(stored["outage"], rel=1e-7)


def test_a_plan_opens_whole_and_repeats(icn):
    shutil.copy(STORED / "scenario.toml", "scenario.toml")
    [stored], [again] = loaded(STORED / "plan.json"), json.loads(icn(release.PLAN).out)
    assert again.keys() >= stored.keys() and again["value"] == stored["value"]
    assert again["result"]["outage"] == pytest.approx(Result(**stored["result"]).outage, rel=1e-7)


@pytest.mark.parametrize(
    ("command", "folder", "table"),
    [(release.SWEEP, "sweep", "sweep.csv"), (release.BOARD, "board", "ICN-Ranked-v0.csv")],
    ids=["sweep", "board"],
)
def test_a_study_resumes_from_its_points(icn, command, folder, table):
    def points():
        return {path: path.stat().st_mtime_ns for path in Path(folder).rglob("point.json")}

    shutil.copytree(STORED / folder, folder, ignore=shutil.ignore_patterns("*.csv"))
    before = points()
    icn(f"{command} --out {folder}")
    assert points() == before
    for new, old in zip(rows(Path(folder, table)), rows(STORED / folder / table), strict=True):
        old.pop("decision_us", None)
        assert new.items() >= old.items()
