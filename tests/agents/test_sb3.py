"""What Stable-Baselines3 expects, on every ID."""

import warnings

import gymnasium
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

from icn_agents import SharedPolicy, make_policy, make_sb3_env, policy_kwargs
from icn_experiments import evaluate
from support import IDS, length, plain_rule

pytestmark = pytest.mark.parametrize("env_id", IDS)


def test_the_checker_passes_without_warnings(env_id):
    with warnings.catch_warnings(action="error"):
        check_env(gymnasium.make(env_id))


def test_the_adapter_equals_sb3s_own_vector_of_singles(env_id):
    ours, theirs = make_sb3_env(env_id, 2, seed=5), make_vec_env(env_id, 2, seed=5)
    assert theirs.render_mode == "rgb_array"
    np.testing.assert_equal(ours.reset(), theirs.reset())
    for step in range(102):
        actions = np.array([ours.action_space.sample() for _ in range(2)])
        found, wanted = ours.step(actions), theirs.step(actions)
        for info in wanted[3]:
            info.pop("episode", None)
        np.testing.assert_equal(found, wanted)
        assert found[3][0]["TimeLimit.truncated"] is (step % length(env_id) == length(env_id) - 1)
        assert ("terminal_observation" in found[3][0]) is (
            step % length(env_id) == length(env_id) - 1
        )


def test_rules_run_in_evaluate_policy(env_id):
    name = plain_rule(env_id)
    means = []
    for env in (VecMonitor(make_sb3_env(env_id, 2, seed=0)), make_vec_env(env_id, 2, seed=0)):
        means.append(evaluate_policy(make_policy(name, env), env, 2)[0])
    assert 0 < abs(means[0]) < 100 and means[0] == pytest.approx(means[1], abs=1e-5)


@pytest.mark.parametrize("shared", [True, False])
def test_a_saved_ppo_model_scores_as_it_did(env_id, shared, tmp_path):
    if shared and env_id == "ICN-Ranked-v0":
        with pytest.raises(ValueError, match="MlpPolicy"):
            policy_kwargs(make_sb3_env(env_id))
        return
    env = make_sb3_env(env_id, 4, max_episode_steps=4, devices=5)
    options = {"policy": "MlpPolicy", "env": VecNormalize(env, norm_obs=False)}
    if shared:
        options = {"policy": SharedPolicy, "env": env, "policy_kwargs": policy_kwargs(env)}
    model = PPO(**options, n_steps=8, batch_size=32, n_epochs=1, seed=0).learn(64)
    model.save(tmp_path / "model")
    own, loaded = (
        evaluate(each, env_id, devices=5, episodes=2)
        for each in (model, PPO.load(tmp_path / "model"))
    )
    assert own == loaded and own.episodes == 2


def test_the_adapter_describes_one_environment(env_id):
    env = make_sb3_env(env_id, 3)
    assert env.get_attr("observation_space") == [gymnasium.make(env_id).observation_space] * 3
    assert env.metadata["render_fps"] == 5


@pytest.mark.filterwarnings("ignore::torch.jit.TracerWarning", "ignore::DeprecationWarning")
def test_a_traced_shared_policy_acts_as_the_model_does(env_id):
    if env_id == "ICN-Ranked-v0":
        pytest.skip("it has no shared network")
    env = make_sb3_env(env_id, 8, seed=0, devices=5, cycle_ms=0.1)
    policy = PPO(SharedPolicy, env, policy_kwargs=policy_kwargs(env), seed=0).policy.eval()
    for weights in policy.requires_grad_(False).parameters():
        weights += 0.3 * torch.randn_like(weights)
    observations = torch.as_tensor(env.reset())
    traced = torch.jit.trace(lambda x: policy(x, deterministic=True)[0], observations[:1])
    wanted = policy(observations, deterministic=True)[0]
    assert len(wanted.unique(dim=0)) > 1
    torch.testing.assert_close(traced(observations), wanted)
