"""Prints the recommended rules beside mvr, on a seeded grid of cells with sub-bands or antennas."""

import json
import sys
import time

import numpy as np

from icn_experiments import evaluate

BRANCHES = ((2, 1), (6, 1), (1, 2), (2, 2), (4, 2))
POLICIES = ("mvr", "adaptive-margin", "adaptive")


def cells():
    """Loads are drawn around those at which mvr's outage is about 1e-7."""
    yield {"aps": 3, "subbands": 3, "antennas": 1, "payload_bytes": 100}
    random = np.random.default_rng(40)
    for subbands, antennas in BRANCHES:
        aps = int(random.integers(2, 4))
        usual = {2: 65, 3: 120}[aps] * (1 + 0.6 * (antennas - 1))
        payload_bytes = round(usual * random.uniform(0.8, 1.3))
        yield {
            "aps": aps,
            "subbands": subbands,
            "antennas": antennas,
            "payload_bytes": payload_bytes,
        }


results = []
for cell in cells():
    for policy in POLICIES:
        began = time.perf_counter()
        result = evaluate(policy, "ICN-Margin-v0", precision=0.3, seed=1000, ageing_db=-25, **cell)
        results.append(result.to_dict() | {"seconds": round(time.perf_counter() - began)})
        found = result.outage, result.ci_low, result.ci_high, results[-1]["seconds"]
        print(cell, policy, *(f"{each:.3g}" for each in found), file=sys.stderr)
print(json.dumps(results, indent=1))
