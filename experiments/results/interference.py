"""The rule and the shipped policy on ICN-Interference-v0, and where their assumptions are wrong."""

import json

from icn_experiments import compare

ID = "ICN-Interference-v0"
TRACE = "../../../shared/data/interference/sniffed_2400mhz.npy"
VARIANTS = {
    "The ID": {},
    "The measured trace": {"interferers": [{"level_db": -40, "spread_db": 6, "trace": TRACE}]},
    "One source of 10 ± 3 dB, for 20 ms in 200": {
        "interferers": [{"level_db": 10, "spread_db": 3, "duration": "20ms", "every": "200ms"}]
    },
    "A source that never comes on": {"interferers": [{"level_db": -100}]},
    "No interferers": {"interferers": []},
}


if __name__ == "__main__":
    rows = []
    for title, settings in VARIANTS.items():
        policies = {name: name for name in ("mvr", "interference-aware", "pretrained")}
        policies |= {} if settings else {"best constant action": "best-constant"}
        results = compare(policies, ID, episodes=1000, seed=2000, method="risk", **settings)
        rows += [{"variant": title} | each.to_dict() for each in results]
    print(json.dumps(rows, indent=1))
