"""Prints the sub-band column of docs/adaptive.md. Policies are made for a flat, still channel."""

import json

from icn_agents import load_policy
from icn_env import make_scenario
from icn_experiments import compare

ENV = "ICN-Margin-v0"
NAMES = ("limit", "optimal-tuned", "pretrained", "robust", "pretrained-robust", "mvr", "vr")
EPISODES = {"limit": 30_000, "mvr": 30_000, "robust": 100_000, "pretrained-robust": 100_000}
flat = make_scenario(ENV, payload_bytes=100)
hall = flat.replace(subbands=3, ageing_db=-25)
results = []
for name in NAMES:
    episodes = EPISODES.get(name, 2000)
    policy = {name: load_policy(name, ENV, flat)}
    results += compare(policy, ENV, scenario=hall, episodes=episodes, seed=1000)
print(json.dumps([result.to_dict() for result in results], indent=1))
