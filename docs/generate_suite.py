"""The suite's tables, from its protocol and its stored reports."""

from pathlib import Path

import gymnasium
import numpy as np

from icn_env.config import PRESETS
from icn_experiments import SuiteReport
from icn_experiments.reporting import tables
from icn_experiments.studies.suite import SUITE_TASKS
from icn_experiments.studies.suite.display import score_cell, with_interval

_REPORTS = Path(__file__).parent.parent / "experiments" / "results" / "suite"
_REFERENCES = ("recipe", "single-file-ppo", "sac", "ppo", "recurrent-ppo", "a2c")
_ABLATIONS = (
    ("memory", "recipe", "no-history", "forgets all earlier cycles"),
    ("credit", "recipe", "no-discount", "has a discount of 0, not 0.85"),
    ("credit", "single-file-ppo", "ppo-no-discount", "has a discount of 0, not 0.8"),
    ("transfer", "recipe", "one-channel", "trains on one channel, not four"),
)


def _report(name: str) -> SuiteReport:
    return SuiteReport.load(_REPORTS / name)


def _anchor(rule: dict) -> str:
    outage = np.exp(np.mean([np.log(each["outage"]) for each in rule["outages"]]))
    return f"{rule['rule']}, {outage:.0e}".replace("e-0", "e-")


def suite_tasks() -> str:
    rows, scored = [], _report("ppo").tasks
    for name, task in SUITE_TASKS.items():
        env = gymnasium.make(task.env_id)
        own = env.unwrapped.config
        rows.append(
            {
                "ID": task.env_id,
                "What it asks": task.question,
                "Observation": f"{own.observation or 'links'}({env.observation_space.shape[0]})",
                "Action": f"{own.action}({env.action_space.shape[0]})",
                "Reward": own.reward,
                "Cycles": PRESETS[task.env_id].cycles,
                "Zero action, its outage": _anchor(scored[name].start),
                "Best rule, its outage": _anchor(scored[name].goal),
            }
        )
    return tables.markdown(rows)


def suite_scores() -> str:
    reports = sorted(map(_report, _REFERENCES), key=lambda each: -each.score)
    rows = [{"EnvConfig": "suite"} | {x.algorithm: score_cell(x) for x in reports}]
    rows += [
        {"EnvConfig": name} | {x.algorithm: score_cell(x.tasks[name]) for x in reports}
        for name in SUITE_TASKS
    ]
    return tables.markdown(rows)


def suite_headline() -> str:
    reports = sorted(map(_report, _REFERENCES), key=lambda each: -each.score)
    return tables.markdown([{x.algorithm: score_cell(x) for x in reports}])


def suite_ablations() -> str:
    rows = []
    for task, name, without, change in _ABLATIONS:
        whole, ablated = _report(name), _report(without)
        rows.append(
            {
                "EnvConfig": task,
                "Algorithm": name,
                "Score [95%]": score_cell(whole.tasks[task]),
                "If it": change,
                "Its score then [95%]": score_cell(ablated.tasks[task]),
                "Probability that the first is better": with_interval(
                    *whole.improvement_over(ablated)[:3]
                ),
            }
        )
    return tables.markdown(rows)
