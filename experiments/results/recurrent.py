"""Train RecurrentPPO on one cycle's estimates of ICN-Motion-v0, and print its score as JSON."""

import json

import torch
from sb3_contrib import RecurrentPPO

from icn_agents import make_sb3_env
from icn_experiments import compare

torch.set_num_threads(1)
env = make_sb3_env("ICN-Motion-v0", 16, observation="links", reward="log_risk")
options = {"n_steps": 100, "batch_size": 400, "n_epochs": 2, "gamma": 0.5}
network = {"log_std_init": -3, "lstm_hidden_size": 128}
model = RecurrentPPO("MlpLstmPolicy", env, seed=0, policy_kwargs=network, **options).learn(600_000)
results = compare(
    {"adaptive-margin": "adaptive-margin", "RecurrentPPO": model}, env, episodes=1000, seed=2000
)
print(json.dumps([each.to_dict() for each in results], indent=1))
