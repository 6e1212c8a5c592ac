"""From finished points to a report: scores, and the marks that keep a run from being ranked."""

import numpy as np

from icn_env.base import Record
from icn_experiments.studies.suite.protocol import GRACE, MOST_NOISE, SuiteTask
from icn_experiments.studies.suite.report import RunScore, SuiteReport, TaskScore, stratum
from icn_experiments.studies.suite.scoring import anchors_of, intervals, score_and_noise
from icn_experiments.studies.suite.statistics import mean_score

_NO_SCORE = (None, None, None)
_PAST_THE_TASK = "it decides from estimates, past the task's observation and action"


def judge_run(task: SuiteTask, seed: int, values: Record, budget: int) -> RunScore:
    score, noise = score_and_noise(costs := np.array(values["costs"]), task)
    noise = max(min(score, 0) + noise, 0.0)  # only the part above the floor is in doubt
    steps = max(values["steps"], values["stated_steps"])
    over_budget = steps > budget * (1 + GRACE)
    marks, warnings = [], []
    if over_budget:
        marks.append(f"over budget, with {steps:,} steps of {budget:,}")
    if values["other_steps"]:
        marks.append(f"{values['other_steps']:,} steps were on other settings than the task's")
    if values["played"] is None:
        marks.append(_PAST_THE_TASK)
    elif values["steps"] < max(steps, 1):
        warnings.append("its steps were not counted here, so any training elsewhere is on trust")
    if noise > MOST_NOISE:
        warnings.append(f"evaluation adds more than ±{MOST_NOISE} of noise")
    return RunScore(
        seed=seed, score=max(score, 0.0), before_floor=score, noise=noise, steps=steps,
        over_budget=over_budget, marks=marks, outages=intervals(costs, task),
        curve=values["curve"], played=values["played"], warnings=warnings, notes=values["notes"],
    )  # fmt: skip


def judge_task(task: SuiteTask, runs: list[RunScore]) -> TaskScore:
    """The seeds that did not fail would flatter an algorithm, so they give no score alone."""
    error, anchors = next((each.error for each in runs if each.error), None), anchors_of(task)
    score, low, high = _NO_SCORE if error else mean_score([stratum(runs)])
    return TaskScore(
        env=task.env_id, score=score, score_low=low, score_high=high,
        before_floor=None if error else float(np.mean([each.before_floor or 0 for each in runs])),
        noise=None if error else float(stratum(runs).noises.mean()),
        ranked=not error and not any(each.marks for each in runs), error=error,
        start={"rule": "best-constant", "outages": intervals(anchors.constant, task)},
        goal={"rule": task.goal, "outages": intervals(anchors.goal, task)},
        mvr_score=score_and_noise(anchors.mvr, task)[0], runs=runs,
    )  # fmt: skip


def judge(
    name: str, tasks: dict[str, TaskScore], steps: int, seeds: list[int], libraries: Record
) -> SuiteReport:
    """A rule gets a figure, to see where it stands. An agent that trained unfairly gets none."""
    runs = [run for task in tasks.values() for run in task.runs]
    is_void = any(each.error or set(each.marks) - {_PAST_THE_TASK} for each in runs)
    score, low, high = (
        _NO_SCORE if is_void else mean_score([stratum(x.runs) for x in tasks.values()])
    )
    return SuiteReport(
        algorithm=name, score=score, score_low=low, score_high=high,
        ranked=all(each.ranked for each in tasks.values()), steps=steps, seeds=seeds, tasks=tasks,
        libraries=libraries,
    )  # fmt: skip
