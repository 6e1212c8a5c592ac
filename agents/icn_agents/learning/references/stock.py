"""Stable-Baselines3's algorithms, as references for the suite. None is tuned to its tasks."""

from collections.abc import Callable

from stable_baselines3 import A2C, PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm

_APART = 1000  # SB3 seeds environment i with seed + i, so neighbouring seeds would share episodes


def ppo(make_env: Callable, steps: int, seed: int) -> BaseAlgorithm:
    """Every default."""
    return PPO("MlpPolicy", make_env(), seed=seed).learn(steps)


def a2c(make_env: Callable, steps: int, seed: int) -> BaseAlgorithm:
    """Every default, on 16 environments."""
    return A2C("MlpPolicy", make_env(16, sb3=True), seed=_APART * seed).learn(steps)


def sac(make_env: Callable, steps: int, seed: int) -> BaseAlgorithm:
    """Every default, on 32 environments, and so with one update for each 32 steps."""
    return SAC("MlpPolicy", make_env(32, sb3=True), seed=_APART * seed).learn(steps)


def recurrent_ppo(make_env: Callable, steps: int, seed: int) -> BaseAlgorithm:
    """On 16 environments, with a smaller LSTM and larger batches: the defaults take hours."""
    from sb3_contrib import RecurrentPPO

    env, network = make_env(16, sb3=True), {"lstm_hidden_size": 64}
    model = RecurrentPPO(
        "MlpLstmPolicy", env, batch_size=1024, policy_kwargs=network, seed=_APART * seed
    )
    return model.learn(steps)
