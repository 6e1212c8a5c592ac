"""The shipped policy on ICN-Airtime-v0, beside the rule, the best constant action and stock PPO."""

import json

from stable_baselines3 import PPO

from icn_agents import load_policy, make_sb3_env
from icn_experiments import Result, compare

ID = "ICN-Airtime-v0"
STEPS, SEEDS = 98_304, range(5)


def standing(result: Result) -> tuple[bool, float]:
    meets = result.verdict == "meets"
    return not meets, result.occupancy if meets else result.outage


def stock_ppo(price: float) -> PPO:
    """Every default, on a reward that has a fixed price on the risk. The median seed."""

    def reward(outcome):
        return 1 - outcome.occupancy - price * outcome.outage_probability

    models = [
        PPO("MlpPolicy", make_sb3_env(ID, 8, reward=reward), seed=seed).learn(STEPS)
        for seed in SEEDS
    ]
    results = compare(models, ID, episodes=300, seed=7)
    return models[results.index(sorted(results, key=standing)[len(results) // 2])]


if __name__ == "__main__":
    policies = {name: name for name in ("vr", "mvr", "min-airtime", "pretrained")}
    policies["best constant action"] = "best-constant"
    price = load_policy("min-airtime", ID).price
    policies["stock PPO, at the rule's price"] = stock_ppo(price)
    policies["stock PPO, at ten times that"] = stock_ppo(10 * price)
    rows = [{"variant": "The ID"} | x.to_dict() for x in compare(policies, ID, seed=2000)]
    made = {name: load_policy(name, ID) for name in ("min-airtime", "pretrained")}
    for title, settings in {
        "3 dB more ageing": {"ageing_db": -17},
        "2 dB less SNR": {"snr_db": 13},
    }.items():
        rows += [{"variant": title} | x.to_dict() for x in compare(made, ID, seed=2000, **settings)]
    print(json.dumps(rows, indent=1))
