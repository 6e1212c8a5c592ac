"""Shortcuts that depend on the task or the batch change no result."""

import copy
import pickle
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from icn_env.config import MAIN_IDS


@pytest.mark.parametrize("env_id", ["ICN-v0", "ICN-Rates-v0"])
def test_a_fused_step_equals_the_steps_it_is_made_of(env_id):
    fused = gymnasium.make(env_id, te_weight=3)
    apart = gymnasium.make(env_id, te_weight=3, render_mode="ansi")
    assert fused.unwrapped._core.fused and not apart.unwrapped._core.fused
    rng = np.random.default_rng(0)
    for env in (fused, apart):
        env.reset(seed=1)
    for turn in range(40):
        action = rng.normal(0, 0.6, fused.action_space.shape).astype(["f4", "f8"][turn % 2])
        action = action.tolist() if turn % 5 == 4 else action
        assert data_equivalence(fused.step(action), apart.step(action), exact=True)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_of_a_fused_environment_goes_its_own_way(clone):
    env, action = gymnasium.make("ICN-v0"), np.array([0.1, 0.3], np.float32)
    env.reset(seed=0)
    env.step(action)
    twin = clone(env)
    first, second = (
        [each.step(action), each.reset(), each.step(action)] for each in (env, twin)
    )  # fmt: skip
    assert data_equivalence(first, second, exact=True)


def test_a_fused_step_keeps_no_reference():
    env, action = gymnasium.make("ICN-v0").unwrapped, np.zeros(2, np.float32)
    env.reset(seed=0)
    env.step(action)
    held = env._core.fused._bundled.bundle._meminfo
    before = held.refcount, sys.getrefcount(action)
    env.step(action)
    assert (held.refcount, sys.getrefcount(action)) == before


@pytest.mark.parametrize("env_id", MAIN_IDS)
def test_a_row_of_a_large_batch_is_exactly_the_single_environment(env_id):
    vector = gymnasium.make_vec(env_id, 75)
    vector.reset(seed=0)
    vector.action_space.seed(0)
    actions = [vector.action_space.sample() for _ in range(3)]
    steps = [vector.step(action) for action in actions]
    for row in (0, 31, 32, 74):
        single = gymnasium.make(env_id)
        single.reset(seed=row)
        for action, (observations, rewards, *_) in zip(actions, steps, strict=True):
            observation, reward, *_ = single.step(action[row])
            assert reward == rewards[row] and (observation == observations[row]).all()
