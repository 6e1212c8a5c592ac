"""The table that ends `make demo`: the rules, beside the agent that it has trained."""

import argparse
import json

from icn_experiments import compare
from icn_experiments.reporting import tables

ENV = "ICN-Suite-Control-v1"
RULES = {
    "vr": "vr",
    "mvr": "mvr",
    "best constant action": "best-constant",
    "best rule (robust)": "robust",
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", nargs="?", help="a folder from icn train")
parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
given = parser.parse_args()

trained = {"trained PPO": given.folder} if given.folder else {}
results = compare(RULES | trained, ENV, episodes=5000, seed=1000)
if given.json:
    print(json.dumps([result.to_dict() for result in results], indent=1))
else:
    rows = [
        {"policy": x.policy, "outage [95%]": tables.estimate(x.outage, x.ci_low, x.ci_high)}
        for x in results
    ]
    tables.show(rows, f"\nThe share of cycles that fail on {ENV}")
    if given.folder:
        print(f"\nThe learning curve is in {given.folder}/learning_curve.png.")
