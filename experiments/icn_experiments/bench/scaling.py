"""How time and memory grow with the size of a batch, and with the number of steps.

Memory is what `tracemalloc` sees. Ten times the devices get a cycle ten times as long. Where they
have speeds, that ages the channel so far that most cycles fail, and the risk takes shortcuts for a
crowd. The rows "with the same ageing" keep `delay_ms` as it was.
"""

import gc
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

from icn_env import make_scenario
from icn_env.base import Settings
from icn_experiments.bench.contenders import timed as contenders
from icn_experiments.bench.timing import Reading, median, race

_CYCLES, _MOST_GROWTH = 20, 15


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


def growth(
    title: str, env_id: str, base: Settings, larger: dict[str, Settings], quick: bool
) -> Iterator[Reading]:
    """Time and memory of a vector, for each of some changes that make it ten times as large."""
    base = {"cycles": _CYCLES, "envs": contenders.ENVS} | base
    sizes = {"base": base} | {name: base | each for name, each in larger.items()}
    field = {name: contenders.vector(env_id, **each) for name, each in sizes.items()}
    times = {name: x * sizes[name]["envs"] for name, x in race(field, 2 if quick else 7).items()}
    peaks = {n: traced_bytes(partial(_one_episode, env_id, each))[1] for n, each in sizes.items()}
    yield Reading(f"{title}: peak memory of {base['envs']} environments", peaks["base"] / 1e6, "MB")
    for name in larger:
        more = f"for ten times the {name}"
        yield median(f"{title}: time {more}", times[name] / times["base"], "×", most=_MOST_GROWTH)
        yield Reading(
            f"{title}: memory {more}", peaks[name] / peaks["base"], "×", most=_MOST_GROWTH
        )


def measure_scaling(quick: bool) -> Iterator[Reading]:
    for env_id in ("ICN-v0", "ICN-Factory-v0", "ICN-Ranked-v0", "ICN-Survival-v0"):
        scenario = make_scenario(env_id)
        more_devices = {"devices": 500, "cycle_ms": 10}  # each keeps its share of the cycle
        larger: dict[str, Settings] = {
            "devices": more_devices,
            "APs": {"aps": 10 * scenario.aps},
            "environments": {"envs": 10 * contenders.ENVS},
        }
        if scenario.top_speed_mps:  # a longer cycle also ages the channel more
            larger["devices, with the same ageing"] = more_devices | {"delay_ms": 0.5}
        yield from growth(env_id, env_id, {}, larger, quick)

    steps = 50_000 if quick else 1_000_000
    for kind in (contenders.single, contenders.vector):
        run = kind("ICN-v0")
        repeats = -(-steps // run())
        kept = traced_bytes(lambda run=run, repeats=repeats: [run() for _ in range(repeats)])[0]  # type: ignore[misc]
        # The latest episode's own arrays are some kB; a byte a step would be 1,000.
        yield Reading(f"Kept after {steps:,} steps, {kind.__name__}", kept / 1e3, "kB", most=200)
