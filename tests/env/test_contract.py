"""What Gymnasium's users expect, on every ID. This file needs only the base install."""

import copy
import json
import pickle
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

from icn_agents.rules import ModifiedVr
from icn_env import Network, to_estimates
from support import ALL_IDS, length

pytestmark = [pytest.mark.parametrize("env_id", ALL_IDS), pytest.mark.usefixtures("eager_threads")]


def actions_for(env, count):
    env.action_space.seed(0)
    return [env.action_space.sample() for _ in range(count)]


def play(env, actions):
    return [env.step(action) for action in actions]


def arrays_in(value):
    if isinstance(value, dict | tuple | list):
        parts = value.values() if isinstance(value, dict) else value
        return [array for part in parts for array in arrays_in(part)]
    return [value] if isinstance(value, np.ndarray) else []


def assert_same(ours, theirs):
    np.testing.assert_equal(ours, theirs)


def test_gymnasiums_checker_passes_without_warnings(env_id):
    with warnings.catch_warnings(action="error"):
        check_env(gymnasium.make(env_id).unwrapped)


def risks_of_mvr(scenario, seed):
    network = Network(scenario)
    network.reset(seed)
    while True:
        yield network.transmit(ModifiedVr().decide(network.sound())).outage_probability.item()


def reward_of(env, info, baseline):
    config, risk = env.unwrapped.config, info["outage_probability"]
    if config.reward == "relative":
        return np.log((next(baseline) + config.risk_floor) / (risk + config.risk_floor))
    if config.reward == "priced":
        return -info["occupancy"] - 30 * risk
    if config.reward == "spare":
        return 1 - info["occupancy"]
    return {"risk": -risk, "log_risk": -np.log1p(risk / config.risk_floor)}[config.reward]


def test_an_episode_is_truncated_after_its_cycles(env_id):
    env = gymnasium.make(f"icn_env:{env_id}")
    env.reset(seed=0)
    steps = play(env, actions_for(env, length(env_id)))
    assert [step[3] for step in steps] == [False] * (length(env_id) - 1) + [True]
    baseline = risks_of_mvr(env.unwrapped.scenario, seed=0)
    for observation, reward, terminated, _, info in steps:
        assert observation in env.observation_space and terminated is False
        assert type(reward) is float
        assert reward == pytest.approx(reward_of(env, info, baseline), rel=1e-6, abs=1e-7)
        assert json.loads(json.dumps(info)) == info
        if not env.unwrapped.scenario.survival_cycles:
            assert info["outage"] is (info["transmission_error"] or info["time_overflow"])
        assert info["time_overflow"] is (info["airtime"] > 1 + 1e-6)
    assert not hasattr(env.unwrapped, "compute_reward")


def test_a_seed_repeats_and_seeds_differ(env_id):
    env = gymnasium.make(env_id)
    actions = actions_for(env, 5)
    first, again, other = ([env.reset(seed=s), play(env, actions), env.reset()] for s in (1, 1, 2))
    assert_same(first, again)
    assert not data_equivalence(first[0], other[0])
    assert not data_equivalence(first[0], first[2])


def test_the_spec_survives_json(env_id):
    env = gymnasium.make(env_id, devices=4, payload_bytes=[10, 20, 30, 40])
    twin = gymnasium.make(EnvSpec.from_json(env.spec.to_json()))
    assert_same(twin.reset(seed=0), env.reset(seed=0))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("vector", [False, True])
def test_a_copy_continues_identically(env_id, clone, vector):
    env = gymnasium.make_vec(env_id, 3, threads=2) if vector else gymnasium.make(env_id)
    actions = actions_for(env, 6)
    env.reset(seed=0)
    play(env, actions[:3])
    twin = clone(env)
    assert_same(*([play(each, actions[3:]), each.reset()] for each in (env, twin)))


@pytest.mark.parametrize("mode", [None, AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_no_array_is_shared_between_calls(env_id, mode):
    env = gymnasium.make(env_id)
    if mode:
        env = gymnasium.make_vec(env_id, 2, max_episode_steps=2, autoreset_mode=mode)
    arrays = arrays_in([env.reset(seed=0), play(env, actions_for(env, 4))])
    for index, array in enumerate(arrays):
        assert not any(np.shares_memory(array, other) for other in arrays[:index])


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("threads", [1, 2])
def test_the_vector_equals_gymnasiums_own_vector_of_singles(env_id, mode, threads):
    """So sub-environment i is the single environment seeded with s + i, infos and masks too."""
    ours = gymnasium.make_vec(env_id, 3, max_episode_steps=3, autoreset_mode=mode, threads=threads)
    singles = [lambda: gymnasium.make(env_id, max_episode_steps=3)] * 3
    theirs = gymnasium.vector.SyncVectorEnv(singles, autoreset_mode=mode)
    assert type(ours).__name__ == "IcnVectorEnv"
    assert ours.autoreset_mode is ours.metadata["autoreset_mode"] is mode

    def run(env):
        seen = [env.reset(seed=7)[0]]
        for step, action in enumerate(actions_for(ours, 9)):
            seen.append(copy.deepcopy(env.step(action)))
            if "final_obs" in (info := seen[-1][4]):
                info["final_obs"] = list(info["final_obs"])
            mask = seen[-1][3] & (mode is AutoresetMode.DISABLED) | [False, step == 0, False]
            if mask.any():
                seen.append(env.reset(options={"reset_mask": mask}))
        return seen

    assert_same(run(ours), run(theirs))


def test_autoreset_modes_belong_to_the_instance(env_id):
    gymnasium.make_vec(env_id, 2, autoreset_mode="SameStep")
    assert gymnasium.make_vec(env_id, 2).metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP


def test_a_list_of_seeds(env_id):
    observations, _ = gymnasium.make_vec(env_id, 2).reset(seed=[9, 4])
    assert_same(observations[1], gymnasium.make(env_id).reset(seed=4)[0])


def test_standard_vector_wrappers(env_id):
    wrappers = gymnasium.wrappers.vector
    env = wrappers.RecordEpisodeStatistics(gymnasium.make_vec(env_id, 2))
    env = wrappers.NormalizeReward(wrappers.NormalizeObservation(env))
    env.reset(seed=0)
    steps = play(env, actions_for(env, length(env_id) + 2))
    assert steps[length(env_id) - 1][4]["episode"]["l"].tolist() == [length(env_id)] * 2
    assert np.isfinite(steps[-1][0]).all()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_workers_survive_compiled_code(env_id):
    native = gymnasium.make_vec(env_id, 2)
    actions = actions_for(native, 2)
    expected = [native.reset(seed=0)[0], play(native, actions)]
    forked = gymnasium.make_vec(env_id, 2, "async", {"context": "fork"})
    try:
        assert_same([forked.reset(seed=0)[0], play(forked, actions)], expected)
    finally:
        forked.close()


def test_the_observation_holds_the_estimates_and_nothing_else(env_id):
    env = gymnasium.make(env_id, observation="links")
    scenario = env.unwrapped.scenario
    network = Network(scenario)
    network.reset(3)
    wanted, found = network.sound(), to_estimates(env.reset(seed=3)[0], scenario)
    for name in ("estimated_snr", "error_power", "mean_snr", "pilots", "data_symbols"):
        np.testing.assert_allclose(getattr(found, name), getattr(wanted, name), rtol=1e-5)
    per_device = (2 + scenario.moving) * scenario.aps + 1 + bool(scenario.survival_cycles)
    per_device += bool(scenario.interferers)
    assert env.observation_space.shape == (scenario.devices * per_device,)


@pytest.mark.parametrize("vector", [False, True])
def test_a_bad_action_raises_and_changes_nothing(env_id, vector):
    env, twin = (gymnasium.make_vec(env_id, 2) if vector else gymnasium.make(env_id) for _ in "ab")
    [good, last] = actions_for(env, 2)
    for each in (env, twin):
        each.reset(seed=0)
        each.step(good)
    spoilt = np.array(good, float)
    spoilt.flat[-1] = np.nan
    for bad in (spoilt, np.full(np.shape(good), np.inf), np.zeros((3, 7)), "fast", None):
        with pytest.raises(ValueError, match="action"):
            env.step(bad)
    assert_same(env.step(last), twin.step(last))


def test_an_action_out_of_range_is_clipped(env_id):
    env = gymnasium.make(env_id).unwrapped
    space = env.action_space
    top = (
        space.high if hasattr(space, "high") else getattr(space, "nvec", getattr(space, "n", 0)) - 1
    )
    assert_same(*([env.reset(seed=0), play(env, [action] * 2)] for action in (top, top + 1000)))
