"""Writes each task's anchors into the package. Run it whenever a seed's draws change."""

import json

from icn_agents.best_constant import best_constant
from icn_experiments.studies.suite import SUITE_TASKS
from icn_experiments.studies.suite.playing import play
from icn_experiments.studies.suite.scoring import ANCHORS_FILE


def anchors(task):
    """Devices are alike on every channel of a task, so one constant serves them all."""
    constant = best_constant(task.on({}))
    policies = {"constant": constant, "goal": task.goal_rule, "mvr": "mvr"}
    found = {"action": constant.action.tolist()}
    for name, policy in policies.items():
        found[name] = [[float(f"{x:.6g}") for x in row] for row in play(policy, None, task)[0]]
    return found


if __name__ == "__main__":
    lines = [f'"{name}": {json.dumps(anchors(task))}' for name, task in SUITE_TASKS.items()]
    ANCHORS_FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
