"""The suite with real trainers, workers and a cluster, and its goals against the tuners."""

import copy
import json

import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv

from icn_agents import load_policy
from icn_experiments import SuiteReport, compare, run_suite
from icn_experiments.studies.suite import SUITE_TASKS
from integrations.test_cluster import LOCAL_ONLY
from support import ROOT

STORED = ROOT / "experiments" / "results" / "suite"


@pytest.mark.parametrize("name", [name for name in SUITE_TASKS if name != "wide"])
def test_a_goal_is_the_rule_that_it_is_named_after(name):
    task = SUITE_TASKS[name]
    for channel, goal in zip(task.scored_on, task.goal_rules, strict=True):
        scenario = task.on(channel).scenario
        if (tuned := load_policy(task.goal, task.env_id, scenario)) != goal:  # a near tie
            gain = compare([goal, tuned], task.env_id, scenario=scenario, episodes=2000)[1].gain
            assert gain == pytest.approx(1, abs=0.03)


def test_the_stored_references_are_whole_and_on_todays_scale():
    today = run_suite(lambda *_: "vr", ["paper"], 1).tasks["paper"].goal["outages"][0]
    for name in ("ppo", "a2c", "sac", "recurrent-ppo", "single-file-ppo", "recipe"):
        report = SuiteReport.load(STORED / name)
        assert report.is_whole and report.ranked
        assert report.to_dict() == json.loads((STORED / name / "report.json").read_text())
        assert report.tasks["paper"].goal["outages"][0] == pytest.approx(today, rel=1e-7)


@pytest.mark.usefixtures("few_suite_episodes")
@pytest.mark.parametrize(
    ("algorithm", "tasks"),
    [("recipe", ["control", "memory"]), (f"{ROOT}/agents/single_file/ppo.py:train", ["paper"])],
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
