"""Train RecurrentPPO on one cycle's estimates of ICN-Motion-v0, and print its score as JSON."""

import json

import gymnasium
import numpy as np
import torch
from gymnasium.wrappers import RescaleAction
from sb3_contrib import RecurrentPPO
from stable_baselines3.common.vec_env import DummyVecEnv

from icn_experiments import compare


def make_env() -> gymnasium.Env:
    """With 100 narrow actions, RecurrentPPO's padded sequences overflow, so we widen them."""
    env = gymnasium.make("icn_env:ICN-Motion-v0", observation="links", reward="log_risk")
    return RescaleAction(env, np.float32(-8), np.float32(8))


torch.set_num_threads(1)
env = DummyVecEnv([make_env] * 16)
options = {"n_steps": 100, "batch_size": 400, "n_epochs": 2, "gamma": 0.5}
network = {"log_std_init": -1, "lstm_hidden_size": 128}
model = RecurrentPPO("MlpLstmPolicy", env, seed=0, policy_kwargs=network, **options).learn(300_000)
policies = {"adaptive-margin": "adaptive-margin", "RecurrentPPO": model}
results = compare(policies, make_env(), episodes=1000, seed=2000)
print(json.dumps([each.to_dict() for each in results], indent=1))
