"""What each release wrote opens whole. These files are never written again."""

import csv
import json
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from icn_agents import make_policy
from icn_env import make_scenario
from icn_experiments import Result, SuiteReport, evaluate

FROZEN = Path(__file__).parent
SMALL = "--devices 4 --cycle-ms 0.08"
# Each release's folder, the ID and action of its policies, and its further flags.
RELEASES = {
    "609d44e": ("stored", "ICN-Margin-v0", "margin", ""),
    "6e1ab8e": ("stored_6e1ab8e", "ICN-Margin-v0", "robust", "--action robust --ageing-db -25"),
    "270e39f": ("stored_270e39f", "ICN-Motion-v0", "adaptive", ""),
}
EACH_RELEASE = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


def loaded(path):
    return json.loads(Path(path).read_text("utf-8"))


def rows(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def stored(pattern):
    return pytest.mark.parametrize(
        "path", sorted(FROZEN.glob(pattern)), ids=lambda path: str(path.relative_to(FROZEN))
    )


def assert_opens_whole(values):
    assert Result(**values).to_dict().items() >= values.items()


@EACH_RELEASE
def test_a_policy_keeps_its_actions(release):
    folder, env_id, action, _ = release
    [path] = (FROZEN / folder).glob("*/actions.json")
    policy = make_policy(path.parent, gymnasium.make(env_id, devices=4, action=action))
    actions, _ = policy.predict(np.float32(loaded(path)["observation"]))
    np.testing.assert_allclose(actions, loaded(path)["actions"], 0, 1e-4)


@EACH_RELEASE
def test_a_checkpoint_resumes(icn, release):
    folder, env_id, _, flags = release
    before = loaded(shutil.copytree(FROZEN / folder / "run", Path("run")) / "policy.json")
    icn(f"train --env {env_id} {SMALL} {flags} --out run --resume --steps 6144")
    after = loaded("run/policy.json")
    assert before["steps_done"] == 4096 and after["steps_done"] >= 6144
    assert after["curve"][:-1] == before["curve"]


@stored("*/result.json")
def test_a_result_opens_whole_and_its_scenario_file_gives_its_scenario(path):
    assert_opens_whole(values := loaded(path))
    assert make_scenario(scenario=path.with_name("scenario.toml")).settings() == values["scenario"]


@stored("*/plan.json")
def test_a_plan_opens_whole(path):
    [plan] = loaded(path)
    for result in filter(None, (plan["result"], plan["aged"])):
        assert_opens_whole(result)


@stored("stored*/[bs][ow]*/points")
def test_the_points_of_sweeps_and_leaderboards_open_whole(path):
    for folder in path.iterdir():
        if values := loaded(folder / "point.json")["values"]:
            assert_opens_whole(values)
        else:
            settings = loaded(folder / "policy.json")["scenario"]
            assert evaluate(folder, episodes=2, method="risk", **settings).cycles > 0


@EACH_RELEASE
def test_a_sweep_runs_again_in_its_folder_and_its_old_points_stay(icn, release):
    def points():
        return {path: path.read_bytes() for path in Path("sweep/points").glob("*/*")}

    folder, env_id, _, flags = release
    shutil.copytree(FROZEN / folder / "sweep", "sweep")
    before, old = points(), rows("sweep/sweep.csv")[0]
    grid = f"{next(iter(old))}={next(iter(old.values()))}"
    icn(f"sweep --env {env_id} {SMALL} {flags} --grid {grid} --episodes 20 --out sweep")
    assert points().items() > before.items()
    assert rows("sweep/sweep.csv")[0].keys() >= old.keys()


@stored("**/report.json")
def test_a_report_of_the_suite_opens_whole(path):
    assert SuiteReport.load(path).to_dict().items() >= loaded(path).items()
