"""Print the outage of `adaptive` in each stretch of an episode of ICN-Motion-v0, as JSON."""

import json

import numpy as np

from icn_agents import load_policy
from icn_env import Network, make_scenario

ENV, SEED, BATCHES, SIZE, RESAMPLES = "ICN-Motion-v0", 1_000_000, 40, 200, 2000
STRETCHES = ((1, 1), (2, 2), (3, 5), (6, 10), (11, 20), (21, 50), (51, 100), (1, 100))
SETTLED = STRETCHES.index((51, 100))

policy, network = load_policy("adaptive", ENV), Network(make_scenario(ENV), SIZE)
risks = np.empty((100, BATCHES, SIZE))
for batch in range(BATCHES):
    network.reset(SEED + batch * SIZE)
    policy.reset(SIZE)
    for cycle in range(100):
        risks[cycle, batch] = network.transmit(policy.decide(network.sound())).outage_probability

means = np.array([risks[first - 1 : last].mean(axis=0).ravel() for first, last in STRETCHES])
random, episodes = np.random.default_rng(0), BATCHES * SIZE
again = np.array([means[:, random.choice(episodes, episodes)].mean(1) for _ in range(RESAMPLES)])
outages = means.mean(axis=1)
rows = [
    {
        "cycles": stretch,
        "outage": [outages[index], *np.percentile(again[:, index], [2.5, 97.5])],
        "over_settled": [
            outages[index] / outages[SETTLED],
            *np.percentile(again[:, index] / again[:, SETTLED], [2.5, 97.5]),
        ],
    }
    for index, stretch in enumerate(STRETCHES)
]
print(json.dumps(rows, indent=1))
