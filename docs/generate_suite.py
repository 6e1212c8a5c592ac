"""The suite's tables, from its protocol and its stored results."""

import json
from pathlib import Path

import gymnasium
import numpy as np

from icn_experiments import SuiteReport
from icn_experiments.reporting import tables
from icn_experiments.studies.suite import SUITE_TASKS, published_rows
from icn_experiments.studies.suite.output.display import with_interval
from icn_experiments.studies.suite.scoring import anchors_of

_STORED = Path(__file__).parent.parent / "experiments" / "results" / "suite"


def _mean_cost(costs: np.ndarray) -> str:
    return tables.probability(float(np.exp(np.log(costs.mean(axis=1)).mean())))


def suite_tasks() -> str:
    rows = []
    for task in SUITE_TASKS.values():
        env, anchors = gymnasium.make(task.env_id), anchors_of(task)
        own = env.unwrapped.config
        rows.append(
            {
                "ID": task.env_id,
                "What it asks": task.question,
                "Observation": f"{own.observation}({env.observation_space.shape[0]})",
                "Action": f"{own.action}({env.action_space.shape[0]})",
                "Cycles": task.cycles,
                "Best constant": _mean_cost(anchors.constant),
                "Best rule": f"{task.goal}: {_mean_cost(anchors.goal)}",
            }
        )
    return tables.markdown(rows)


def _score_rows() -> list[dict]:
    reports = map(SuiteReport.load, sorted(_STORED.glob("*/report.json")))
    return published_rows(sorted(reports, key=lambda each: -each.score))


def suite_scores() -> str:
    return tables.markdown(_score_rows())


def suite_headline() -> str:
    _, *cells = _score_rows()[-1].items()
    return tables.markdown([{name.removesuffix(" [95%]"): cell for name, cell in cells}])


def _admission() -> dict:
    return json.loads((_STORED / "admission.json").read_text("utf-8"))


def suite_admission() -> str:
    return tables.markdown(
        [
            {
                "Task": name,
                "Blind search, score": with_interval(*found["blind_search"]),
                "With 30 budgets": with_interval(*found["long_search"]),
                "Constant's cost over the rule's": tables.factor(*found["room"]),
                "Rule through the action, score": with_interval(*found["rule_through_action"]),
                "Mean reward over the scored figure": with_interval(*found["reward_over_figure"]),
            }
            for name, found in _admission().items()
        ]
    )


def suite_ablations() -> str:
    return tables.markdown(
        [
            {
                "Task": name,
                "Our tuned PPO": with_interval(*found["tuned_ppo"]),
                "Ablation": found["ablation"],
                "Its score": with_interval(*found["ablated"]),
            }
            for name, found in _admission().items()
        ]
    )
