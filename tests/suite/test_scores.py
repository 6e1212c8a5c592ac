"""A task's score: its two ends, its noise, and the agents that it takes."""

import warnings
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.wrappers import RescaleAction
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import VecNormalize

from icn_agents.best_constant import best_constant
from icn_agents.rules import ConstantAction
from icn_experiments import compare, run_suite
from icn_experiments.studies.suite import SUITE_TASKS
from icn_experiments.studies.suite.playing import play
from icn_experiments.studies.suite.protocol import BLOCKS
from icn_experiments.studies.suite.scoring import anchors_of, score_and_noise, stored_anchors
from suite_agents import constant, sharing

pytestmark = pytest.mark.usefixtures("in_process")


def only_run(train, task="paper", **options):
    found = run_suite(train, [task], 1, **options).tasks[task]
    assert found.error is None
    return found.runs[0]


def stored_constant(make_env, *_):
    return constant(make_env, stored_anchors()[make_env.task]["action"])


def test_the_best_constant_scores_zero_on_every_task():
    report = run_suite(stored_constant, seeds=1)
    assert len(report.tasks) == 8 and report.ranked and not report.is_whole
    assert report.score < 1e-4 and all(abs(x.before_floor) < 1e-4 for x in report.tasks.values())


@pytest.mark.parametrize("name", SUITE_TASKS)
@pytest.mark.slow
def test_the_stored_anchors_are_what_todays_code_gives(name):
    task = replace(SUITE_TASKS[name], blocks=BLOCKS)
    config = task.on({})
    action = ConstantAction(config.action, stored_anchors()[name]["action"], config.scenario)
    np.testing.assert_allclose(best_constant(config).action, action.action, atol=0.03)
    for policy, stored in zip((action, task.goal_rule, "mvr"), anchors_of(task), strict=True):
        np.testing.assert_allclose(play(policy, None, task)[0], stored, rtol=1e-4)


def test_the_best_rule_scores_one_and_is_not_ranked():
    report = run_suite(
        lambda make_env, *_: SUITE_TASKS[make_env.task].goal_rule, ["paper", "memory"], 1
    )
    assert report.score == pytest.approx(1, abs=1e-4) and not report.ranked
    assert "past the task's observation" in report.tasks["memory"].runs[0].marks[0]


def test_a_score_below_the_constants_counts_as_zero_and_is_still_shown():
    report = run_suite(lambda x, _, seed: sharing(x, [0.5, -0.5][seed]), ["control"], 2)
    good, bad = report.tasks["control"].runs
    assert bad.before_floor < -0.1 and bad.score == 0 and good.score == good.before_floor > 0.3
    assert report.score == pytest.approx(good.score / 2)


@pytest.mark.parametrize("name", SUITE_TASKS)
def test_a_task_is_a_box_that_sb3_takes(name):
    env = gymnasium.make(f"icn_env:{SUITE_TASKS[name].env_id}")
    assert isinstance(env.action_space, gymnasium.spaces.Box)
    with warnings.catch_warnings(action="error"):
        check_env(env)


def test_transfer_is_scored_on_no_channel_that_it_offers():
    task = SUITE_TASKS["transfer"]
    offered, scored = ({task.on(x).scenario for x in xs} for xs in (task.channels, task.scored_on))
    assert (len(offered), len(scored), len(offered | scored)) == (4, 3, 7)


def test_the_score_agrees_with_the_evaluators_outages(monkeypatch):
    monkeypatch.setitem(SUITE_TASKS, "control", replace(SUITE_TASKS["control"], blocks=BLOCKS))
    run = only_run(lambda make_env, *_: sharing(make_env), "control")
    env = gymnasium.make("ICN-Suite-Control-v1")
    _, agent, goal = compare(["best-constant", sharing(lambda: env), "robust"], env, episodes=3000)
    assert run.score == pytest.approx(np.log(agent.gain) / np.log(goal.gain), abs=0.02)
    assert run.score > 0.3


@pytest.mark.parametrize("name", ["control", "memory", "airtime"])
def test_the_scored_figure_is_minus_the_mean_reward(name):
    task = replace(SUITE_TASKS[name], blocks=BLOCKS)
    env, agent = (
        gymnasium.make_vec(task.env_id, 16000),
        sharing(lambda: gymnasium.make(task.env_id)),
    )
    observations, rewards = env.reset(seed=0)[0], []
    for _ in range(task.cycles):
        observations, reward, *_ = env.step(agent(observations))
        rewards.append(reward)
    assert -np.mean(rewards) == pytest.approx(play(agent, None, task)[0].mean(), rel=0.06)


def test_the_noise_is_that_of_other_episodes(monkeypatch):
    task, found = replace(SUITE_TASKS["control"], blocks=10, block_episodes=20), []
    for seed in range(40):
        rules = {"constant": "best-constant", "goal": task.goal_rule, "mvr": "mvr"}
        costs = {name: play(rule, None, task, seed)[0] for name, rule in rules.items()}
        monkeypatch.setitem(stored_anchors(), "control", costs)
        found.append(score_and_noise(costs["mvr"], task))
    scores, noises = np.transpose(found)
    assert 2.26 * scores.std(ddof=1) == pytest.approx(noises.mean(), rel=0.3)


def test_channels_are_averaged_on_the_log_scale(monkeypatch):
    start = np.array([[1e-2] * 2, [1e-6] * 2])
    anchors = {"constant": start, "goal": start / 100, "mvr": start}
    monkeypatch.setitem(stored_anchors(), "transfer", anchors)
    task = SUITE_TASKS["transfer"]
    assert score_and_noise(start * [[1], [0.01]], task)[0] == pytest.approx(0.5)
    assert score_and_noise(start * 1e3, task)[0] == pytest.approx(-1.5)


def test_an_agent_is_scored_under_its_wrappers_but_on_the_tasks_settings():
    def wrapped(make_env, *_):
        env = make_env(max_episode_steps=3)
        env.unwrapped.configure(payload_bytes=10)
        return constant(make_env, 5.5), RescaleAction(env, np.float32(0), np.float32(10))

    bare = only_run(lambda make_env, *_: constant(make_env, 0.1))
    assert only_run(wrapped).before_floor == pytest.approx(bare.before_floor, abs=1e-4) != 0


def test_an_sb3_model_keeps_its_normaliser_on_other_channels():
    def train(make_env, steps, seed):
        env = VecNormalize(make_env(4, sb3=True))
        return PPO("MlpPolicy", env, 1e-2, 32, seed=seed).learn(steps), env

    given = only_run(train, "transfer", steps=128)
    held = only_run(lambda *given: train(*given)[0], "transfer", steps=128)
    assert given == held and given.played == "known" and len(given.outages) == 3


@pytest.mark.parametrize("task", ["rare", "memory"])
def test_the_plain_loop_is_paired_with_the_anchors_too(task):
    class Opaque(gymnasium.Wrapper):
        def step(self, action):
            return self.env.step(action)

    run = only_run(lambda make_env, *_: (constant(make_env), Opaque(make_env())), task)
    assert run.played == "plain" and abs(run.before_floor) < 1e-4 and "Opaque" in run.notes[0]


def test_a_wrapper_may_not_end_the_tasks_episodes_early():
    class Quits(gymnasium.Wrapper):
        def step(self, action):
            observation, reward, _, truncated, info = self.env.step(action)
            return observation, reward, info["outage"], truncated, info

    report = run_suite(lambda make, *_: (constant(make, 0.2), Quits(make())), ["paper"], 1)
    assert "ends the task's episodes early" in report.tasks["paper"].error
