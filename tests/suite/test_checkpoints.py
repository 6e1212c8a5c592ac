"""Learning curves: a checkpoint is scored, and leaves no trace in the training."""

import random

import numpy as np
import pytest
from stable_baselines3 import PPO

from icn_experiments import EnvMaker, run_suite
from suite_agents import sharing, spend

pytestmark = pytest.mark.usefixtures("in_process")


def test_a_curve_has_the_steps_spent_and_the_scores(tmp_path, drawn):
    def train(make_env, steps, seed):
        for slope in (0.0, 0.2, 0.5):
            spend(make_env(), 10)
            assert make_env.checkpoint(sharing(make_env, slope)) is None
        return sharing(make_env)

    task = run_suite(train, ["control"], 1, steps=30, out=tmp_path).tasks["control"]
    [run] = task.runs
    steps, scores = np.transpose(run.curve)
    assert task.ranked and run.steps == 30 and steps.tolist() == [10, 20, 30]
    assert abs(scores[0]) < 1e-4 < scores[1] < scores[2] == pytest.approx(run.score)
    assert all(map(drawn.has, [scores[1], task.mvr_score]))
    assert all(name in drawn.text for name in ("best constant action", "mvr", "best rule"))


def test_a_checkpoint_changes_nothing_in_the_training():
    def training(has_checkpoints):
        def train(make_env, steps, seed):
            model = PPO("MlpPolicy", make_env(), n_steps=64, seed=seed)
            for _ in range(2):
                if has_checkpoints:
                    make_env.checkpoint(model)
                    make_env.checkpoint(lambda _: np.random.rand(6) * random.random())
                model.set_env(make_env())
                model.learn(64, reset_num_timesteps=False)
            return model

        return run_suite(train, ["control"], 1, steps=128).tasks["control"].runs[0]

    plain, checked = training(False), training(True)
    assert plain.error is None and (plain.before_floor, 128) == (
        checked.before_floor,
        checked.steps,
    )
    assert (len(plain.curve), len(checked.curve)) == (0, 4)


def test_outside_the_suite_a_checkpoint_still_checks_the_agent():
    with pytest.raises(ValueError, match="action"):
        EnvMaker("control").checkpoint(lambda observation: np.zeros(2))
