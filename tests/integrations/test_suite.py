"""The suite with real trainers, workers and a cluster, and its goals against the tuners."""

import copy
import importlib
import json

import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv

from icn_agents import load_policy
from icn_experiments import EnvMaker, SuiteReport, compare, run_suite
from icn_experiments.studies.suite import SUITE_TASKS
from icn_experiments.studies.suite.protocol import BUDGET
from icn_experiments.studies.suite.scoring import anchors_of
from integrations.test_cluster import LOCAL_ONLY
from support import ROOT

STORED = ROOT / "experiments" / "results" / "suite"


@pytest.mark.parametrize("name", SUITE_TASKS)
def test_tuning_finds_no_better_rule_than_a_tasks_goal(name):
    task = SUITE_TASKS[name]
    scenario = task.on({}).scenario
    tuned = load_policy(task.goal, task.env_id, scenario)
    gain = compare([task.goal_rule, tuned], task.env_id, episodes=2000)[1].gain
    assert gain == pytest.approx(1, abs=0.05)


def test_the_stored_references_have_every_task_on_todays_scale():
    for name in ("ppo", "a2c", "sac", "recurrent-ppo", "single-file-ppo", "tuned-ppo"):
        report = SuiteReport.load(STORED / name)
        assert report.ranked and report.steps == BUDGET and list(report.tasks) == list(SUITE_TASKS)
        assert report.to_dict() == json.loads((STORED / name / "report.json").read_text())
        for task, scored in report.tasks.items():
            goal = anchors_of(SUITE_TASKS[task]).goal.mean(axis=1)
            stored = [each[SUITE_TASKS[task].measure] for each in scored.goal["outages"]]
            assert stored == pytest.approx(goal)


def test_a_blind_search_scores_nothing_and_each_action_expresses_its_rule(monkeypatch):
    monkeypatch.syspath_prepend(STORED)
    admission = importlib.import_module("admission")
    task = SUITE_TASKS["control"]
    blind = admission.blind_search(EnvMaker("control"), BUDGET, 0)
    assert admission.played(blind, task)[0] <= 0.05
    for task in SUITE_TASKS.values():
        rule = admission.ThroughAction(task.goal_rule, task.on({}).action)
        assert admission.played(rule, task)[0] == pytest.approx(1, abs=2e-3)


@pytest.mark.usefixtures("few_suite_episodes")
@pytest.mark.parametrize(
    ("algorithm", "tasks"),
    [("recipe", ["control", "memory"]), (f"{ROOT}/agents/single_file/ppo.py:train", ["control"])],
    ids=["recipe", "single file"],
)
def test_our_own_references_learn(algorithm, tasks):
    report = run_suite(algorithm, tasks, [100], workers=1)
    assert report.ranked and all(each.score > 0.3 for each in report.tasks.values())


@pytest.mark.usefixtures("few_suite_episodes")
def test_the_stock_references_run_within_a_budget():
    def each(make_env, steps, seed):
        from icn_agents.learning.references import stock

        return [stock.ppo, stock.a2c, stock.sac, stock.recurrent_ppo][seed](make_env, steps, seed)

    report = run_suite(each, ["paper"], 4, steps=2048, workers=1)
    assert report.ranked and [x.steps for x in report.tasks["paper"].runs] == [
        2048,
        2080,
        2048,
        2048,
    ]


@pytest.mark.usefixtures("few_suite_episodes")
def test_steps_in_sb3s_workers_count_for_each_run_apart():
    def train(make_env, steps, seed):
        env = make_vec_env(make_env, 2, seed, vec_env_cls=SubprocVecEnv)
        return PPO("MlpPolicy", env, n_steps=32, seed=seed).learn(steps * (seed + 1))

    task = run_suite(train, ["paper"], 2, steps=64, workers=1).tasks["paper"]
    assert [(x.steps, x.over_budget) for x in task.runs] == [(64, False), (128, True)]


@pytest.mark.usefixtures("few_suite_episodes")
def test_a_cluster_gives_the_local_report():
    from distributed import LocalCluster

    def train(make_env, steps, seed):
        return PPO("MlpPolicy", make_env(), n_steps=64).learn(steps)

    with LocalCluster(n_workers=1, threads_per_worker=2, **copy.deepcopy(LOCAL_ONLY)) as cluster:
        remote = run_suite(train, ["paper"], 2, steps=128, scheduler=cluster.scheduler_address)
    assert remote.ranked and remote == run_suite(train, ["paper"], 2, steps=128, workers=1)
