"""How time and memory grow with the size of a batch, and with the number of steps."""

import gc
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

from icn_env import make_scenario
from icn_env.base import Settings
from icn_experiments.bench import contenders
from icn_experiments.bench.timing import Reading, median, race

_CYCLES = 20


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


def _one_episode(env_id: str, settings: Settings) -> None:
    contenders.vector(env_id, **settings)()


def measure_scaling(quick: bool) -> Iterator[Reading]:
    for env_id in ("ICN-v0", "ICN-Factory-v0", "ICN-Ranked-v0", "ICN-Survival-v0"):
        scenario = make_scenario(env_id)
        more_devices = {"devices": 500, "cycle_ms": 10}  # each keeps its share of the cycle
        sizes: dict[str, Settings] = {
            "base": {},
            "devices": more_devices,
            "APs": {"aps": 10 * scenario.aps},
            "environments": {"envs": 10 * contenders.ENVS},
        }
        if scenario.top_speed_mps:  # a longer cycle also ages the channel more
            sizes["devices, with the same ageing"] = more_devices | {"delay_ms": 0.5}
        sizes = {name: {"cycles": _CYCLES, **each} for name, each in sizes.items()}
        field = {name: contenders.vector(env_id, **each) for name, each in sizes.items()}
        times = race(field, 2 if quick else 7)
        times["environments"] *= 10  # they are for one environment's step
        peaks = {
            n: traced_bytes(partial(_one_episode, env_id, each))[1] for n, each in sizes.items()
        }
        yield Reading(
            f"{env_id}: peak memory of {contenders.ENVS} environments", peaks["base"] / 1e6, "MB"
        )
        for name in list(sizes)[1:]:
            more = f"for ten times the {name}"
            yield median(f"{env_id}: time {more}", times[name] / times["base"], "×", most=12)
            yield Reading(f"{env_id}: memory {more}", peaks[name] / peaks["base"], "×", most=12)

    steps = 50_000 if quick else 1_000_000
    for kind in (contenders.single, contenders.vector):
        run = kind("ICN-v0")
        repeats = -(-steps // run())
        kept = traced_bytes(lambda run=run, repeats=repeats: [run() for _ in range(repeats)])[0]  # type: ignore[misc]
        # The latest episode's own arrays are some kB; a byte a step would be 1,000.
        yield Reading(f"Kept after {steps:,} steps, {kind.__name__}", kept / 1e3, "kB", most=200)
