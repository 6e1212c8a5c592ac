"""Steps are counted wherever they are taken."""

import copy
import sys

import gymnasium
import pytest
from stable_baselines3 import PPO

from icn_env import InputError
from icn_experiments import EnvMaker, evaluate, run_suite
from suite_agents import constant, spend
from support import python

pytestmark = pytest.mark.usefixtures("in_process")


def report_of(work, task="paper", steps=100):
    def train(make_env, steps, seed):
        work(make_env)
        return constant(make_env)

    report = run_suite(train, [task], 1, steps=steps)
    assert report.tasks[task].error is None
    return report, report.tasks[task].runs[0]


def in_forked_workers(make_env):
    spend(make_env(), 1)  # so that the children inherit an open count
    envs = gymnasium.vector.AsyncVectorEnv([make_env] * 2, context="fork")
    spend(envs, 10)
    envs.close(terminate=True)


def in_another_program(make_env):
    code = "import gymnasium as g; e = g.make_vec({!r}, 5); e.reset(); e.step(e.action_space.low)"
    python("-c", code.format(make_env.env_id))


def only_resets(make_env):
    env = make_env(10)
    for _ in range(7):
        env.reset()


WAYS = {
    "single": (lambda make_env: spend(make_env(), 45), 45),
    "vector, whose step of a reset is free": (lambda make_env: spend(make_env(3), 25), 72),
    "copy": (lambda make_env: spend(copy.deepcopy(make_env()), 7), 7),
    "past the wrappers": (lambda make_env: spend(make_env().unwrapped, 7), 7),
    "by name": (lambda make_env: spend(gymnasium.make(make_env.env_id), 9), 9),
    "evaluation": (lambda x: evaluate("vr", x.env_id, method="risk", episodes=3), 30),
    "resets": (only_resets, 70),
    "program": (in_another_program, 5),
} | ({"fork": (in_forked_workers, 21)} if sys.platform == "linux" else {})


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("way", WAYS)
def test_steps_are_counted(way):
    report, run = report_of(WAYS[way][0])
    assert run.steps == WAYS[way][1] and report.ranked and "on trust" not in str(run.warnings)


@pytest.mark.parametrize(("steps", "over"), [(102, False), (103, True)])
def test_a_run_over_its_budget_is_marked_and_not_ranked(steps, over):
    report, run = report_of(lambda make_env: spend(make_env(), steps))
    assert run.over_budget is over is (not report.ranked) is (report.score is None)
    assert run.marks == ["over budget, with 103 steps of 100"] * over and run.score is not None


def test_a_loaded_models_own_count_is_held_to_the_budget():
    def train(make_env, steps, seed):
        model = PPO("MlpPolicy", make_env())
        model.num_timesteps = 500
        return model

    [run] = run_suite(train, ["paper"], 1, steps=100).tasks["paper"].runs
    assert run.over_budget and run.steps == 500 and "on trust" in run.warnings[0]


@pytest.mark.parametrize(
    "change", [{"payload_bytes": 300}, {"stress": 0.8}, {"reward": "log_risk"}]
)
def test_training_on_other_settings_is_not_ranked(change):
    def work(make_env):
        env = make_env()
        spend(env, 4)
        env.unwrapped.configure(**change)
        spend(env, 6)

    report, run = report_of(work, "rare")
    assert report.score is None and run.steps == 10 and run.marks[0].startswith("6 steps were on")


def test_transfer_may_train_on_each_of_its_channels():
    report, run = report_of(lambda x: [spend(x(2, **each), 3) for each in x.channels], "transfer")
    assert report.ranked and run.steps == 24


@pytest.mark.parametrize("settings", [{"payload_bytes": 1}, {"ageing_db": -10}, {"n_envs": 4}])
def test_the_maker_refuses_to_change_the_task(settings):
    with pytest.raises(InputError, match=f"{next(iter(settings))}.*num_envs"):
        EnvMaker("control", 0)(**settings)


def test_a_trainer_that_seeds_nothing_still_repeats():
    def firsts(seed):
        make_env = EnvMaker("paper", seed)
        made = make_env().reset()[0], make_env().reset()[0], make_env(1, sb3=True).reset()
        return [each.sum() for each in made]

    assert firsts(0) == firsts(0) and len({*firsts(0), *firsts(1)}) == 6
