"""Other people's agents: `evaluate` against a plain loop over the user's own environment."""

import json
import pickle
from functools import partial

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv, VecEnv, VecFrameStack, VecNormalize

from icn_agents import SharedPolicy, make_policy, make_sb3_env, policy_kwargs
from icn_agents.rules.analytic import Vr
from icn_env import InputError
from icn_experiments import compare, evaluate

ID, CYCLES = "icn_env:ICN-v0", 12
SMALL = {"devices": 3, "aps": 1, "snr_db": 12, "cycle_ms": 0.03, "payload_bytes": 25}


def make():
    return gymnasium.make(ID, max_episode_steps=CYCLES, **SMALL)


def make_sb3(count=8, **options):
    return make_vec_env(make, count, seed=0, **options)


def plain_loop(env, act, episodes=240):
    """Each episode's mean risk after its first cycle. `act` is also told if the episode is new."""
    sb3, risks = isinstance(env, VecEnv), []
    while len(risks) < episodes:
        observation = env.reset() if sb3 else env.reset(seed=len(risks))[0]
        seen = []
        for cycle in range(CYCLES):
            observation, *_, info = env.step(act(observation, cycle == 0))
            seen.append(
                [each["outage_probability"] for each in info] if sb3 else info["outage_probability"]
            )
        risks += np.atleast_1d(np.mean(seen[1:], axis=0)).tolist()
    return np.array(risks)


def assert_scored_rightly(result, risks, wrong):
    """`wrong` are the risks if the wrapper or the memory is ignored."""
    error = np.hypot(risks.std() / len(risks) ** 0.5, (result.ci_high - result.outage) / 1.96)
    assert abs(result.outage - risks.mean()) < 3.5 * error
    assert abs(np.mean(wrong) - risks.mean()) > 7 * error


def sensitive(model, gain=100):
    """An untrained model whose actions depend strongly on what it sees."""
    with torch.no_grad():
        model.policy.action_net.weight[0] *= gain
    return model


def predicting(model):
    return lambda observation, _: model.predict(observation, deterministic=True)[0]


def warmed(env):
    env.reset()
    for _ in range(30):
        env.step(np.zeros((env.num_envs, 2), np.float32))
    return env


@pytest.mark.parametrize(
    "vector", [make_sb3, lambda: make_sb3_env(ID, 8, 0, max_episode_steps=CYCLES, **SMALL)]
)
def test_vec_normalize_is_frozen_applied_and_left_as_found(vector):
    env = warmed(VecNormalize(vector()))
    model = sensitive(PPO("MlpPolicy", env, seed=0))
    before = pickle.dumps((env.obs_rms, env.old_obs, env.training)), model.policy.training
    result = evaluate(model, env, episodes=600)
    assert (pickle.dumps((env.obs_rms, env.old_obs, env.training)), model.policy.training) == before
    assert result.method == "importance"
    by_id = evaluate(model, ID, episodes=100, **SMALL)  # the model still holds its environment
    env.training = False
    for each in (result, by_id):
        assert_scored_rightly(
            each, plain_loop(env, predicting(model)), plain_loop(make(), predicting(model))
        )


def test_a_loaded_model_that_needs_its_wrappers_is_refused(tmp_path, icn):
    options = {"n_steps": 8, "batch_size": 8, "n_epochs": 1}
    envs = {
        "normalised": VecNormalize(make_sb3()),
        "rescaled": wrappers.RescaleAction(make(), np.float32(0), np.float32(1)),
        "plain": VecNormalize(make_sb3(), norm_obs=False),
    }
    for name, env in envs.items():
        PPO("MlpPolicy", env, **options).learn(8).save(name)
    SAC("MlpPolicy", VecNormalize(make_sb3()), buffer_size=99).learn(64).save("sac")
    for model in (
        PPO.load("normalised"),
        PPO.load("rescaled"),
        SAC.load("sac"),
        PPO.load("normalised", make()),
    ):
        with pytest.raises(InputError, match="pass the environment that it was trained on"):
            evaluate(model, ID, **SMALL)
    command = "evaluate --devices 3 --aps 1 --snr-db 12 --episodes 5 --json --policy"
    assert "--trust-pickle" in icn(command, "plain.zip", status=2).err
    assert "VecNormalize" in icn(command, "normalised.zip", "--trust-pickle", status=2).err
    wanted = evaluate(PPO.load("plain"), devices=3, aps=1, snr_db=12, episodes=5)
    assert json.loads(icn(command, "plain.zip", "--trust-pickle").out)["outage"] == wanted.outage


def halfway(observation):
    return np.full((*np.shape(observation)[:-1], 2), 0.45, np.float32)


def rescaled(env):
    return wrappers.RescaleAction(env, np.float32(0), np.float32(1))


def test_rescaled_actions_in_a_single_environment_and_in_workers():
    risks, wrong = (plain_loop(env, lambda o, _: halfway(o)) for env in (rescaled(make()), make()))
    result = evaluate(halfway, rescaled(make()), episodes=600)
    assert_scored_rightly(result, risks, wrong)
    workers = make_sb3(
        1,
        wrapper_class=rescaled,
        vec_env_cls=SubprocVecEnv,
        vec_env_kwargs={"start_method": "fork"},
    )
    assert evaluate(halfway, workers, episodes=600).outage == result.outage
    workers.close()


@pytest.mark.parametrize("kind", ["sb3", "gymnasium"])
def test_frame_stacks(kind):
    """The agent panics when the oldest frame is an episode's padding."""
    env = (
        VecFrameStack(make_sb3(), 4)
        if kind == "sb3"
        else wrappers.FrameStackObservation(make(), 4, padding_type="zero")
    )

    def act(observation):
        oldest = observation[..., 0] if kind == "sb3" else observation[..., 0, 0]
        return np.stack([np.where(oldest == 0, 1.0, -0.1), 0 * oldest], -1)

    act.icn_episodic = True
    result = evaluate(act, env, episodes=600)
    assert result.method == "importance"
    wrong = plain_loop(make(), lambda *_: np.array([-0.1, 0], np.float32))
    assert_scored_rightly(result, plain_loop(env, lambda o, _: act(o)), wrong)


@pytest.mark.integration
def test_recurrent_ppo():
    from sb3_contrib import RecurrentPPO

    model, memory = (
        RecurrentPPO("MlpLstmPolicy", make_sb3(), seed=1, policy_kwargs={"lstm_hidden_size": 8}),
        {},
    )
    with torch.no_grad():  # a cell that fills up, and makes the agent ever bolder
        model.policy.lstm_actor.bias_ih_l0[:] = 2
        model.policy.action_net.weight[0] *= 65

    def act(observation, new, forget=False):
        starts = np.full(len(observation), new or forget)
        action, memory["state"] = model.predict(observation, memory.get("state"), starts, True)
        return action

    result = evaluate(model, model.get_env(), episodes=1500)
    assert result.method == "importance"
    assert_scored_rightly(
        result, plain_loop(make_sb3(), act, 800), plain_loop(make_sb3(), partial(act, forget=True))
    )


def test_state_dependent_exploration():
    env = warmed(VecNormalize(make_sb3()))
    model = PPO("MlpPolicy", env, seed=0, use_sde=True, n_steps=4, batch_size=32, n_epochs=1)
    model.learn(32).policy.action_net.reset_parameters()  # after SB3 has seeded torch
    sensitive(model, 6)
    result, env.training = evaluate(model, env, episodes=600), False
    assert_scored_rightly(
        result, plain_loop(env, predicting(model)), plain_loop(make(), predicting(model))
    )


class Tiring:
    """Bold only in an episode's first cycles. It takes one observation, and no `deterministic`."""

    cycles, icn_episodic = 0, True

    def reset(self):
        self.cycles = 0

    def predict(self, observation):
        self.cycles += 1
        return np.array([1.0 if self.cycles < 5 else -0.1, 0 * observation[0]], np.float32)


def test_an_object_with_a_memory_is_reset_and_left_alone():
    agent = Tiring()
    result = evaluate(agent, make(), episodes=300)
    assert agent.cycles == 0 and result.method == "importance"

    def act(observation, new):
        return (new and agent.reset()) or agent.predict(observation)

    assert_scored_rightly(
        result, plain_loop(make(), act), plain_loop(make(), lambda o, _: agent.predict(o))
    )


def test_a_memory_without_a_reset_is_played_in_a_plain_loop():
    class Alternating:
        bold = False

        def predict(self, observation, deterministic):
            self.bold = not self.bold
            return np.array([1.0 if self.bold else -0.1, 0], np.float32), None

    agent = Alternating()
    result = evaluate(agent, make(), episodes=200)
    assert result.method == "risk" and "may remember" in result.notes[0] and not agent.bold
    assert_scored_rightly(result, plain_loop(make(), lambda o, _: agent.predict(o, True)[0]), 1)


def test_a_torch_module_under_gymnasiums_vector_wrappers():
    torch.manual_seed(0)
    module = torch.nn.Sequential(torch.nn.Linear(9, 2, bias=False), torch.nn.Dropout(0.9))
    module[0].weight.data[0] *= 3
    env = warmed(
        wrappers.vector.NormalizeObservation(
            gymnasium.make_vec(ID, 8, max_episode_steps=CYCLES, **SMALL)
        )
    )
    result = evaluate(module, env, episodes=600)
    assert module.training and env.update_running_mean and result.method == "importance"
    env.update_running_mean = False

    def act(observation, _):
        return module[0](torch.tensor(observation).float()).detach().numpy()

    assert_scored_rightly(result, plain_loop(env, act), plain_loop(make(), act))


class Late(gymnasium.ActionWrapper):
    """It looks like a plain transform, but holds each action back for a cycle."""

    held = np.zeros(2, np.float32)

    def action(self, action):
        late, self.held = self.held, action
        return late


class Twice(gymnasium.Wrapper):
    def step(self, action):
        return self.env.step(2 * action)


@pytest.mark.parametrize("wrapper", [Late, Twice])
def test_a_users_wrapper_that_cannot_be_branched_is_played_as_it_is(wrapper):
    def act(observation):
        return np.array([0.5 if observation[0] < 0.15 else -0.3, 0], np.float32)

    result = evaluate(act, wrapper(make()), episodes=1500)
    assert result.method == "risk" and wrapper.__name__ in result.notes[0]
    assert_scored_rightly(
        result, *(plain_loop(e, lambda o, _: act(o), 1500) for e in (wrapper(make()), make()))
    )


@pytest.mark.parametrize("method", ["risk", "importance"])
def test_an_agent_meets_the_same_draws_as_the_rules(method):
    def as_vr(observation):
        return np.zeros(2, np.float32)

    def vr(estimates):
        return Vr().decide(estimates)

    as_vr.icn_episodic = method == "importance"
    _, agent = compare([vr, as_vr], make(), episodes=400, method=method)
    assert agent.gain == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("wrap", "name"),
    [
        (lambda: rescaled(make()), "RescaleAction"),
        (lambda: wrappers.NormalizeObservation(make()), "NormalizeObservation"),
        (lambda: VecNormalize(make_sb3()), "VecNormalize"),
        (lambda: make_sb3(wrapper_class=rescaled), "RescaleAction"),
    ],
)
def test_our_policies_refuse_wrappers_that_would_mislead_them(wrap, name):
    for build in (partial(make_policy, "vr"), policy_kwargs):
        with pytest.raises(InputError, match=name):
            build(wrap())
    with pytest.raises(InputError, match=name):
        PPO(
            SharedPolicy, wrap(), policy_kwargs=policy_kwargs(make()), n_steps=8, batch_size=8
        ).learn(8)
