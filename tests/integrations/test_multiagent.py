import pickle

import gymnasium
import numpy as np
import pytest

from icn_env import InputError


@pytest.fixture
def parallel_env():
    from icn_env.multiagent import parallel_env

    return parallel_env


@pytest.mark.filterwarnings("ignore:unknown reset option")  # the API test passes one
@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "env_id",
    [
        "ICN-Margin-v0",
        "ICN-Rates-v0",
        "ICN-NR-v0",
        "ICN-Mobile-v0",
        "ICN-Factory-v0",
        "ICN-Survival-v0",
        "ICN-Motion-v0",
    ],
)
def test_pettingzoos_api_and_seed_tests(parallel_env, env_id):
    from pettingzoo.test import parallel_api_test, parallel_seed_test

    parallel_api_test(parallel_env(env_id, devices=6), num_cycles=120)
    parallel_seed_test(lambda: parallel_env(env_id, devices=6))


def test_the_agents_share_the_single_agents_reward(parallel_env):
    team, single = parallel_env(), gymnasium.make("ICN-Margin-v0")
    team.reset(seed=0), single.reset(seed=0)
    for actions in np.random.default_rng(0).uniform(-1, 1, (3, 50, 2)).astype(np.float32):
        rewards = team.step(dict(zip(team.agents, actions, strict=True)))[1]
        observation, reward, *_ = single.step(actions.T.ravel())
        assert set(rewards.values()) == {reward}
        np.testing.assert_equal(team.state(), observation)


def test_an_action_without_parts_is_refused(parallel_env):
    with pytest.raises(InputError, match="no part for each device"):
        parallel_env("ICN-v0")


def test_options_change_the_settings(parallel_env):
    team = parallel_env("ICN-Rates-v0", devices=3)
    airtimes = []
    for payload_bytes in (100, 300):
        team.reset(seed=0, options={"payload_bytes": payload_bytes})
        airtimes.append(team.step(dict.fromkeys(team.agents, np.zeros(2)))[4]["agent_0"]["airtime"])
    assert airtimes[1] == pytest.approx(3 * airtimes[0]) and team.scenario.payload_bytes == 300


def test_copies_part_at_their_first_reset(parallel_env):
    def copies_agree(team):
        first, second = (pickle.loads(pickle.dumps(team)).reset()[0]["agent_0"] for _ in "ab")
        return (first == second).all()

    team = parallel_env(devices=2)
    team.reset()
    assert not copies_agree(team)
    team.reset(seed=0)
    assert not copies_agree(team)


@pytest.mark.parametrize(
    ("env_id", "cycles"), [("ICN-Margin-v0", 100), ("ICN-Suite-Memory-v1", 12)]
)
def test_torchrl_takes_it_with_its_defaults_for_the_ids_length(parallel_env, env_id, cycles):
    from torchrl.envs import PettingZooWrapper

    assert len(PettingZooWrapper(parallel_env(env_id, devices=3)).rollout(200)) == cycles


def test_a_change_to_an_action_without_parts_is_refused(parallel_env):
    team = parallel_env(devices=6)
    with pytest.raises(InputError, match="no part for each device"):
        team.reset(options={"action": "ranked"})
    team.reset(options={"action": "robust"})
