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

from icn_agents.rules import UrgentFirst
from icn_experiments import compare, run_suite
from icn_experiments.studies.suite import SUITE_TASKS, scoring
from icn_experiments.studies.suite.scoring import Pair, score_and_noise
from suite_agents import constant, nothing

pytestmark = pytest.mark.usefixtures("in_process")


def only_run(train, task="paper", **options):
    found = run_suite(train, [task], 1, **options).tasks[task]
    assert found.error is None
    return found.runs[0]


def test_doing_nothing_scores_zero_on_every_task():
    report = run_suite(nothing, seeds=1)
    assert len(report.tasks) == 7 and report.ranked and not report.is_whole
    for scored in (report, *report.tasks.values()):
        assert scored.score_low < 0 < scored.score_high and abs(scored.score) < 1e-4


def test_the_best_rule_scores_one_and_is_not_ranked():
    report = run_suite(
        lambda make_env, *_: SUITE_TASKS[make_env.task].goal_rules[0], ["paper", "memory"], 1
    )
    assert report.score == pytest.approx(1) and not report.ranked
    assert "past the task's observation" in report.tasks["memory"].runs[0].marks[0]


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
    monkeypatch.setitem(SUITE_TASKS, "paper", replace(SUITE_TASKS["paper"], episodes=1000))
    run = only_run(lambda make_env, *_: constant(make_env, 0.15))
    env = gymnasium.make("ICN-Suite-Paper-v0")
    policies = ["vr", constant(lambda: env, 0.15), SUITE_TASKS["paper"].goal_rules[0]]
    _, agent, goal = compare(policies, env, episodes=1000, seed=1)
    wanted = np.log(agent.gain) / np.log(goal.gain)
    assert wanted < -0.1 and run.score == pytest.approx(wanted, abs=2 * run.noise)


def test_the_noise_is_that_of_other_episodes(monkeypatch):
    task, found = replace(SUITE_TASKS["credit"], episodes=600), []
    for seed in range(30):
        monkeypatch.setattr(scoring, "EVALUATION_SEED", seed)
        pairs = (scoring.play([rule], None, task)[0] for rule in ("index", *task.goal_rules))
        found.append(score_and_noise(*pairs))
    scores, noises = np.transpose(found)
    assert 1.96 * scores.std(ddof=1) == pytest.approx(noises.mean(), rel=0.35)


def test_a_noisy_score_gets_more_episodes_until_it_is_precise(monkeypatch):
    monkeypatch.setattr(scoring, "MOST_BLOCKS", 8)
    task = replace(SUITE_TASKS["credit"], episodes=1000)
    goal = scoring.play(task.goal_rules, None, task)[0]
    rule = UrgentFirst(other_margin=0.8)
    once, more = (scoring.play([rule], None, task, given)[0] for given in (None, goal))
    assert score_and_noise(more, goal)[1] <= 0.05 < score_and_noise(once, goal)[1]
    np.testing.assert_equal(more.other[:, :1000], once.other)
    assert 1000 < more.other.size < 8000 and not np.allclose(more.other[:, -1000:], once.other)


def test_channels_are_averaged_on_the_log_scale_and_a_score_has_a_floor():
    start = np.array([[1e-2] * 20, [1e-6] * 20])
    goal = Pair(start, start / 100)
    assert score_and_noise(Pair(start, start * [[1], [0.01]]), goal)[0] == pytest.approx(0.5)
    assert score_and_noise(Pair(start, start * 1e3), goal)[0] == -1


def test_an_agent_is_scored_under_its_wrappers_but_on_the_tasks_settings():
    def wrapped(make_env, *_):
        env = make_env(max_episode_steps=3)
        env.unwrapped.configure(payload_bytes=10)
        return constant(make_env, 5.5), RescaleAction(env, np.float32(0), np.float32(10))

    bare = only_run(lambda make_env, *_: constant(make_env, 0.1))
    assert only_run(wrapped).score == pytest.approx(bare.score, abs=1e-4) != 0


def test_an_sb3_model_keeps_its_normaliser_on_other_channels():
    def train(make_env, steps, seed):
        env = VecNormalize(make_env(4, sb3=True))
        return PPO("MlpPolicy", env, 1e-2, 32, seed=seed).learn(steps), env

    given = only_run(train, "transfer", steps=128)
    held = only_run(lambda *given: train(*given)[0], "transfer", steps=128)
    assert given == held and given.played == "known" and len(given.outages) == 3


@pytest.mark.parametrize("task", ["rare", "memory"])
def test_the_plain_loop_is_paired_with_the_start_too(task):
    class Opaque(gymnasium.Wrapper):
        def step(self, action):
            return self.env.step(action)

    run = only_run(lambda make_env, *_: (constant(make_env), Opaque(make_env())), task)
    assert run.played == "plain" and abs(run.score) < 1e-4 and "Opaque" in run.notes[0]


def test_a_wrapper_may_not_end_the_tasks_episodes_early():
    class Quits(gymnasium.Wrapper):
        def step(self, action):
            observation, reward, _, truncated, info = self.env.step(action)
            return observation, reward, info["outage"], truncated, info

    report = run_suite(lambda make, *_: (constant(make, 0.2), Quits(make())), ["paper"], 1)
    assert "ends the task's episodes early" in report.tasks["paper"].error
