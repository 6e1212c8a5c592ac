"""Stable-Baselines3's algorithms, as references for the suite. None is tuned to its tasks."""

from functools import partial
from typing import Any

from stable_baselines3 import A2C, PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm

from icn_agents.learning.references.checkpoints import Checkpoints

_APART = 1000  # SB3 seeds environment i with seed + i, so neighbouring seeds would share episodes


def _trained(model: BaseAlgorithm, make_env: Any, steps: int) -> BaseAlgorithm:
    return model.learn(steps, Checkpoints(partial(make_env.checkpoint, model), steps))


def ppo(make_env: Any, steps: int, seed: int) -> BaseAlgorithm:
    """Every default."""
    return _trained(PPO("MlpPolicy", make_env(), seed=seed), make_env, steps)


def a2c(make_env: Any, steps: int, seed: int) -> BaseAlgorithm:
    """Every default, on 16 environments."""
    return _trained(A2C("MlpPolicy", make_env(16, sb3=True), seed=_APART * seed), make_env, steps)


def sac(make_env: Any, steps: int, seed: int) -> BaseAlgorithm:
    """Every default, on 64 environments, and so with one update for each 64 steps."""
    return _trained(SAC("MlpPolicy", make_env(64, sb3=True), seed=_APART * seed), make_env, steps)


def recurrent_ppo(make_env: Any, steps: int, seed: int) -> BaseAlgorithm:
    """On 16 environments, with a smaller LSTM and larger batches: the defaults take hours."""
    from sb3_contrib import RecurrentPPO

    env, network = make_env(16, sb3=True), {"lstm_hidden_size": 64}
    model = RecurrentPPO(
        "MlpLstmPolicy", env, batch_size=1024, policy_kwargs=network, seed=_APART * seed
    )
    return _trained(model, make_env, steps)
