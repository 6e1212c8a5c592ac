"""How time and memory grow with the size of a batch, and with the number of steps."""

import gc
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

from icn_env.base import Settings
from icn_experiments.bench import contenders
from icn_experiments.bench.timing import Reading, median, race

_SIZES: dict[str, Settings] = {
    "base": {},
    "devices": {"devices": 500, "cycle_ms": 10},  # each device keeps its share of the cycle
    "APs": {"aps": 50},
    "environments": {"envs": 10 * contenders.ENVS},
}


def traced_bytes(work: Callable[[], object]) -> tuple[int, int]:
    """What some work leaves allocated, and its peak. NumPy's and numba's arrays count."""
    gc.collect()
    tracemalloc.start()
    try:
        work()
        gc.collect()
        return tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()


def _one_episode(settings: Settings) -> None:
    contenders.vector("ICN-v0", **settings)()


def measure_scaling(quick: bool) -> Iterator[Reading]:
    field = {name: contenders.vector("ICN-v0", **settings) for name, settings in _SIZES.items()}
    times = race(field, 3 if quick else 15)
    times["environments"] *= 10  # they are for one environment's step
    peaks = {name: traced_bytes(partial(_one_episode, each))[1] for name, each in _SIZES.items()}
    yield Reading(f"Peak memory of {contenders.ENVS} environments", peaks["base"] / 1e6, "MB")
    for name in list(_SIZES)[1:]:
        yield median(f"Time for ten times the {name}", times[name] / times["base"], "×", most=12)
        yield Reading(f"Memory for ten times the {name}", peaks[name] / peaks["base"], "×", most=12)

    steps = 50_000 if quick else 1_000_000
    for kind in (contenders.single, contenders.vector):
        run = kind("ICN-v0")
        repeats = -(-steps // run())
        kept = traced_bytes(lambda run=run, repeats=repeats: [run() for _ in range(repeats)])[0]  # type: ignore[misc]
        # The latest episode's own arrays are some kB; a byte a step would be 1,000.
        yield Reading(f"Kept after {steps:,} steps, {kind.__name__}", kept / 1e3, "kB", most=200)
