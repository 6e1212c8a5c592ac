"""Changing settings between episodes."""

from functools import partial

import gymnasium
import numpy as np
import pytest

from icn_env import InputError

ID = "icn_env:ICN-v0"
pytestmark = pytest.mark.usefixtures("eager_threads")


def airtime(env):
    info = env.step(np.zeros(env.action_space.shape, np.float32))[4]
    return np.mean(info.get("final_info", info)["airtime"])


def by_option(env):
    env.reset(seed=3, options={"payload_bytes": 100})


def by_scenario(env):
    env.unwrapped.scenario = env.unwrapped.scenario.replace(payload_bytes=100)
    env.reset(seed=3)


def by_attribute(env):
    (env.set_attr if hasattr(env, "set_attr") else env.set_wrapper_attr)("payload_bytes", 100)
    env.reset(seed=3)


@pytest.mark.parametrize("change", [by_option, by_scenario, by_attribute])
@pytest.mark.parametrize(
    "make", [gymnasium.make, partial(gymnasium.make_vec, num_envs=2, threads=2)]
)
def test_a_changed_environment_is_the_one_made_so(make, change):
    env, made = make(ID), make(ID, payload_bytes=100)
    env.reset(seed=0), change(env), made.reset(seed=3)
    assert airtime(env) == airtime(made)
    np.testing.assert_equal(env.reset(), made.reset())
    assert airtime(env) == airtime(made)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_change_waits_for_the_episodes_end_and_keeps_the_seeds(mode):
    env, old = (gymnasium.make_vec(ID, 2, max_episode_steps=2, autoreset_mode=mode) for _ in "ab")
    env.reset(seed=0), old.reset(seed=0)
    env.set_attr("payload_bytes", [100, 100])
    assert [airtime(env) / airtime(old) for _ in range(2)] == [1, 1]
    if mode == "NextStep":
        np.testing.assert_equal(*(each.step(np.zeros((2, 2))) for each in (env, old)))
    assert airtime(env) / airtime(old) == pytest.approx(2)


@pytest.mark.parametrize("make", [gymnasium.make, gymnasium.make_vec])
def test_bad_options_warn_or_are_refused_and_lose_nothing(make):
    env, twin = make(ID), make(ID)
    with pytest.warns(UserWarning, match="did you mean 'payload_bytes'"):
        env.reset(seed=0, options={"payload": 9})
    twin.reset(seed=0)
    for options, message in [
        ({"aps": 2}, "aps=2 would change the observation"),
        ({"action": "margin"}, "action space"),
        ({"pilots": 0}, "pilots=0"),
    ]:
        with pytest.raises(InputError, match=message):
            env.reset(seed=1, options=options)
    assert airtime(env) == airtime(twin)


def test_one_batch_cannot_have_two_scenarios():
    env = gymnasium.make_vec(ID, 2)
    env.reset(seed=0)
    with pytest.raises(InputError, match="leave reset_mask out"):
        env.reset(options={"reset_mask": np.array([True, False]), "payload_bytes": 9})
    with pytest.raises(InputError, match="differs"):
        env.set_attr("payload_bytes", [10, 20])


@pytest.mark.parametrize("make", [gymnasium.make, gymnasium.make_vec])
def test_an_assigned_generator_decides_the_next_episode(make):
    env, seen = make(ID), []
    for seed in (1, 1, 2):
        env.reset()
        env.unwrapped.np_random = np.random.default_rng(seed)
        seen.append(env.reset()[0].tolist())
    assert seen[0] == seen[1] != seen[2]
