"""Failures, resuming, reports and the command."""

import json
import os
import sys
import threading
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from icn_env import InputError
from icn_experiments import SuiteReport, run_suite
from icn_experiments.execution import Runner
from icn_experiments.studies.suite import SUITE_TASKS
from suite_agents import by_seed, constant, nothing
from support import ROOT, python

MINE = """
from pathlib import Path

import numpy as np
import suite_helper


class Agent:
    def __init__(self, value):
        super().__init__()
        self.value = value

    def predict(self, observation):
        return np.full(2, -self.value, np.float32)


def train(make_env, steps, seed):
    assert make_env.task in {"paper", "control", "rare"}
    print("a trainer's log")
    return Agent(suite_helper.SCALE * float(Path("weights.txt").read_text()) * np.random.rand())
"""


@pytest.fixture
def mine(icn, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name in ("paper", "control"):  # its agent takes the plain loop
        monkeypatch.setitem(SUITE_TASKS, name, replace(SUITE_TASKS[name], block_episodes=50))
    Path("code").mkdir()
    Path("code/mine.py").write_text(f"{MINE}# {Path.cwd()}")  # a new module for each test
    Path("code/suite_helper.py").write_text("SCALE = 1")
    Path("weights.txt").write_text("0.1")
    yield "code/mine.py:train"
    sys.modules.pop("suite_helper", None)


@pytest.mark.slow
def test_the_command_runs_in_workers_and_sees_an_edited_import(icn, mine, drawn):
    command = f"suite {mine} --tasks paper --seeds 1 --workers 1 --json"
    first = icn(command)
    report = SuiteReport.load("runs/suite/mine-train")
    assert report.to_dict() == json.loads(first.out)
    score = report.tasks["paper"].before_floor
    assert "| paper |" in Path("runs/suite/mine-train/report.md").read_text("utf-8")
    assert "paper" in drawn.text and score < 0 and drawn.has(max(score, -0.5))
    points, again = len(list(Path("runs").rglob("point.json"))), icn(command)
    assert again.out == first.out and len(list(Path("runs").rglob("point.json"))) == points
    Path("code/suite_helper.py").write_text("SCALE = 0.0")
    assert json.loads(icn(command).out)["tasks"]["paper"]["before_floor"] != score


@pytest.mark.slow
def test_a_run_is_reused_only_while_all_that_it_read_is_the_same(mine, in_process):
    def runs(train=mine, **options):
        in_process.clear()
        run_suite(train, ["paper"], 1, out="out", **options)
        return len(in_process)

    assert [runs(), runs(), runs(overwrite=True), runs(steps=5)] == [1, 0, 1, 1]
    Path("weights.txt").write_text("0.2")
    assert [runs(), runs()] == [1, 0]

    def holding(value):
        return lambda make_env, *_: constant(make_env, value)

    assert [runs(holding(x)) for x in (0.1, 0.2, 0.1)] == [1, 1, 0]
    bound = partial(lambda make_env, *_, value: constant(make_env, value))
    assert [runs(partial(bound, value=x)) for x in (0.1, 0.2, 0.1)] == [1, 1, 0]


def test_a_function_has_one_fingerprint_in_every_process(mine):
    code = (
        "from icn_experiments.studies.suite.algorithm import pack;"
        f"print(pack({mine!r}).code.fingerprint)"
    )
    assert len({python("-c", code, env=os.environ | {"PYTHONHASHSEED": x}) for x in "12"}) == 1


def test_an_interrupted_run_resumes_to_the_same_report(icn, mine, in_process, monkeypatch):
    command, keep = f"suite {mine} --tasks paper --seeds 3 --out", Runner._keep

    def keep_two(*arguments):
        if len(in_process) > 1:
            raise KeyboardInterrupt
        return keep(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Runner, "_keep", keep_two)
        icn(command, "broken", status=130)
    in_process.clear()
    icn(command, "broken")
    assert len(in_process) == 2
    icn(command, "whole")
    for name in ("report.json", "report.md", "profile.png", "curves.png"):
        assert Path("broken", name).read_bytes() == Path("whole", name).read_bytes()


def test_a_failed_task_has_its_error_and_the_rest_go_on(icn, mine, in_process):
    printed = icn(f"suite {mine} --tasks paper control credit --seeds 1 --out out", status=1)
    report = SuiteReport.load("out")
    assert report.score is None and not report.ranked and report.tasks["paper"].score is not None
    assert report.tasks["credit"].error.startswith("training raised AssertionError")
    assert "(line 18, in train)" in printed.err and "failed" in printed.out
    assert report.tasks["control"].error.startswith("scoring raised")


def test_a_failed_suite_leaves_a_finished_report_alone(in_process, tmp_path):
    finished = run_suite(nothing, ["paper"], 1, out=tmp_path)
    failed = run_suite(lambda *_: 1 / 0, ["paper"], 1, out=tmp_path)
    assert SuiteReport.load(tmp_path) == finished != failed == SuiteReport.load(tmp_path / "failed")


UNSEEDED = """
import gymnasium
import numpy as np
import suite_noise
from suite_agents import constant


def train(make_env, steps, seed):
    by_id = lambda: gymnasium.make(make_env.env_id)
    envs = gymnasium.vector.AsyncVectorEnv([make_env, make_env, by_id, by_id])
    seen = np.array([*envs.reset()[0], by_id().reset()[0]])
    assert len(np.unique(seen, axis=0)) == 5
    noise = envs.action_space.sample().sum() + suite_noise.random.uniform() + hash("text") % 9
    return constant(make_env, np.sin(seen.sum() + noise) / 10)
"""


@pytest.mark.slow
def test_a_run_depends_on_its_seed_alone(mine):
    Path("code/unseeded.py").write_text(UNSEEDED)
    Path("code/suite_noise.py").write_text("import numpy\nrandom = numpy.random.default_rng(7)")
    alone, second = (
        run_suite("code/unseeded.py:train", ["paper"], seeds, workers=1).tasks["paper"].runs[-1]
        for seeds in ([1], [0, 1])
    )
    assert alone.error is None and alone == second


def test_one_failed_seed_leaves_its_task_without_a_score(in_process):
    report = run_suite(lambda x, _, seed: None if seed else constant(x), ["paper"], 2)
    task = report.tasks["paper"]
    assert task.score is None and task.runs[0].score is not None and "returned None" in task.error


def test_two_reports_compare(icn, in_process, drawn):
    idle = run_suite(nothing, ["control", "memory"], 3, out="idle", name="$<b>|")
    other = run_suite(by_seed, ["control"], [4, 7], out="other")
    assert other.score > 0.01 and other.improvement_over(idle).tasks == ["control"]
    both = other.improvement_over(idle).probability, idle.improvement_over(other).probability
    assert both == (1, 0)
    assert "1.00 [0.16, 1.00]" in icn("suite other --against idle/report.json --plot both.png").out
    assert "\\$\\<b>\\|" in Path("idle/report.md").read_text("utf-8")
    assert "<b>|" in drawn.text and drawn.has(other.score)
    for options, complaint in [
        ({"tasks": ["control"], "steps": 10}, "steps=10"),
        ({"tasks": ["credit"]}, "share no task"),
        ({"tasks": ["control"], "train": lambda *_: "mvr"}, "not ranked on control"),
    ]:
        with pytest.raises(InputError, match=complaint):
            run_suite(**{"train": nothing, "seeds": 1} | options).improvement_over(idle)


def test_a_report_of_protocol_1_is_shown_but_not_compared(icn, in_process):
    [old, *_] = sorted((ROOT / "tests/frozen/stored_suite_1").rglob("report.json"))
    run_suite(nothing, ["control"], 1, out="new")
    in_process.clear()
    assert "protocol 1" in icn("suite", old).out
    for arguments in (
        ["new", "--against", old],
        [old, "--against", "new"],
        ["ppo", "--against", old],
    ):
        assert "Protocols differ" in icn("suite --plot both.png", *arguments, status=2).err
    assert not in_process and not Path("both.png").exists()


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('{"format_version": 2}', "upgrade"),
        ('{"format_version": 1, "outage": 0.1}', "not a report"),
        ('{"format_version": 1, "tasks": {}, "ranked": true, "score": NaN}', "score=nan"),
        ('{"format_version": 1, "tasks": {}, "ranked": true, "score": null}', "score=None"),
        ("[1]", "not a report"),
        ("{", "not a report"),
    ],
)
def test_other_files_are_refused(text, complaint, tmp_path):
    (tmp_path / "report.json").write_text(text)
    with pytest.raises(InputError, match=complaint):
        SuiteReport.load(tmp_path)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"tasks": ["papr"]}, "did you mean 'paper'"),
        ({"tasks": []}, "list some of"),
        ({"tasks": ["rare", "rare"]}, "twice"),
        ({"seeds": 0}, "number of seeds=0"),
        ({"seeds": [1, 1]}, "different seeds"),
        ({"steps": 0.5}, "steps=0.5"),
        ({"quick": True, "tasks": ["rare"], "seeds": 1}, "leave it out"),
        ({"overwrite": True}, "give out"),
        ({"train": lambda env: None}, "make_env, steps, seed"),
        ({"train": "mine.py"}, "write mine.py:train"),
        ({"train": "pop"}, "unknown algorithm"),
        ({"train": partial(lambda *_: None, threading.Lock())}, "cannot be sent"),
    ],
)
def test_bad_input_is_refused_before_any_work(options, complaint, in_process):
    with pytest.raises(InputError, match=complaint):
        run_suite(**{"train": nothing} | options)
    assert not in_process
