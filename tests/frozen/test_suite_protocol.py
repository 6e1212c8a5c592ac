"""Version 1 of the suite's protocol and of its report. Never record them again."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from icn_experiments import SuiteReport
from icn_experiments.studies.suite import SUITE_TASKS, protocol
from icn_experiments.studies.suite.scoring import play

STORED = Path(__file__).with_name("stored_suite_1")


def sample(task):
    """What defines a task's scale, and the two rules' outages in its first episodes."""
    pair = play(task.goal_rules, None, replace(task, episodes=8))[0]
    return {
        "definition": [task.identity(), list(task.channels), protocol.BUDGET],
        "outages": [outage for each in pair for outage in each.mean(axis=1).tolist()],
    }


@pytest.mark.parametrize("name", SUITE_TASKS)
def test_a_task_keeps_its_scale(name):
    found, wanted = sample(SUITE_TASKS[name]), json.loads((STORED / "tasks.json").read_text())[name]
    assert found["definition"] == wanted["definition"]
    assert found["outages"] == pytest.approx(wanted["outages"], rel=1e-7, abs=0)


def test_a_report_opens_whole_and_compares():
    report = SuiteReport.load(STORED)
    assert report.to_dict().items() >= json.loads((STORED / "report.json").read_text()).items()
    assert report.improvement_over(report).probability == 0.5
