"""What it costs to measure the channel's motion.

The adaptive rule replays an episode of its own, beside `robust` on one of that rule's.
"""

from collections.abc import Iterator

from icn_experiments.bench.contenders import timed as contenders
from icn_experiments.bench.timing import Reading, median, race

MOTION = "ICN-Motion-v0"
_BATCHES = {"one network": 1, "32 networks": 32}


def measure_memory(quick: bool) -> Iterator[Reading]:
    rounds = 3 if quick else 15
    for env_id in (MOTION, "ICN-Margin-v0"):
        for label, size in _BATCHES.items():
            field = {x: contenders.decisions(x, env_id, size) for x in ("adaptive", "robust")}
            ours, theirs = race(field, rounds).values()
            name = f"adaptive's decision over robust's, {env_id}, {label}"
            yield median(name, ours / theirs, "×", most=1.5)
    field = {each: contenders.vector(each) for each in (MOTION, "ICN-Margin-v0")}
    field["without memory"] = contenders.vector(MOTION, action="robust", observation="links")
    field["single"] = contenders.single(MOTION)
    motion, margin, forgetful, single = race(field, rounds).values()
    yield median(f"Vector {MOTION}'s time over ICN-Margin-v0's", motion / margin, "×", most=3)
    name = "Its time over that of its own channel, with action robust and observation links"
    yield median(name, motion / forgetful, "×")
    yield median(f"{MOTION}, vector", motion, "µs")
    yield median(f"{MOTION}, single", single, "µs")
