"""The time of a step, beside yardsticks and peers.

Actions are recorded beforehand on the same draws, and a step includes its share of resets. The
NumPy simulator plays `vr` on ICN-v0. It is timed at its fastest: in a small process it can take
half as long again or more.
"""

import functools
import itertools
import multiprocessing
import os
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from icn_env.config import MAIN_IDS
from icn_experiments.bench.contenders import timed as contenders
from icn_experiments.bench.memory import MOTION
from icn_experiments.bench.timing import Reading, Timed, median, race

_PLAIN, _PEER, _WIDE = "NumPy simulator", "mobile-env, large", 1024
_IDS = [each for each in MAIN_IDS if each != MOTION]  # which has a part of its own
_DECIDING = ("ICN-Margin-v0", "ICN-NR-v0", "ICN-Mobile-v0")


def measure_speed(quick: bool) -> Iterator[Reading]:
    field = {
        _PLAIN: contenders.numpy_simulator(),
        _PEER: contenders.mobile_env(),
        "CartPole": contenders.cartpole(),
        "ICN-v0, SB3 adapter": contenders.sb3_adapter(),
        "ICN-v0, vector, random actions": contenders.vector("ICN-v0", sensible=False),
    }
    for env_id in _IDS:
        field[f"{env_id}, single"] = contenders.single(env_id)
        field[f"{env_id}, vector"] = contenders.vector(env_id)
    for env_id, name in itertools.product(_DECIDING, ("optimal", "pretrained")):
        field[f"{env_id}, {name}'s predict"] = contenders.prediction(name, env_id)
    for name in ("optimal", "min-airtime"):
        field[f"ICN-Airtime-v0, {name}'s decision"] = contenders.decision(name, "ICN-Airtime-v0")
    times = race({name: each for name, each in field.items() if each}, 3 if quick else 15)

    def ratio(name: str, top: str, bottom: str, **target: float) -> Reading:
        if top not in times:
            return Reading(name, None)
        return median(name, times[top] / times[bottom], "×", **target)

    for each in _IDS:
        name = f"Vector {each}'s speed over the NumPy simulator's"
        yield ratio(name, _PLAIN, f"{each}, vector", least=10 if each == "ICN-v0" else 2)
    ranked, margin, single = "ICN-Ranked-v0, vector", "ICN-Margin-v0, vector", "ICN-v0, single"
    yield ratio("Vector ICN-Ranked-v0's time over ICN-Margin-v0's", ranked, margin, most=2)
    yield ratio("Single ICN-v0's speed over mobile-env's", _PEER, single, least=1000)
    yield ratio("Single ICN-v0's time over CartPole's", single, "CartPole", most=2)
    for each in _DECIDING:
        learned, rule = (f"{each}, {name}'s predict" for name in ("pretrained", "optimal"))
        yield ratio(f"pretrained's predict over optimal's, {each}", learned, rule, most=1)
    priced, filling = (f"ICN-Airtime-v0, {x}'s decision" for x in ("min-airtime", "optimal"))
    yield ratio("min-airtime's decision over optimal's", priced, filling, most=1)
    for name in field:
        yield median(name, times[name], "µs") if name in times else Reading(name, None)


def measure_threads(quick: bool) -> Iterator[Reading]:
    """Beside what the machine gives two processes that never wait for each other."""
    field = {str(n): contenders.vector("ICN-v0", envs=_WIDE, threads=n) for n in (1, 2)}
    rounds = 3 if quick else 15
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:

        def apart(processes: int) -> int:
            return sum(each.result() for each in [pool.submit(_alone) for _ in range(processes)])

        times = race(field | {f"apart {n}": partial(apart, n) for n in (2, 1)}, rounds)
    ours, best = times["1"] / times["2"], times["apart 1"] / times["apart 2"]
    yield median(f"Two threads' speed over one's, {_WIDE:,} environments", ours, "×")
    yield median("The same for two unrelated processes", best, "×")
    yield median("The threads' share of that", 100 * ours / best, "%", least=80)

    command = [
        sys.executable,
        "-c",
        "import time\nend = time.time() + 120\nwhile time.time() < end: pass",
    ]
    hogs = [subprocess.Popen(command) for _ in range(os.cpu_count() or 1)]
    try:
        times = race(field, rounds)
    finally:
        for hog in hogs:
            hog.kill()
            hog.wait()
    yield median(
        "Two threads' speed over one's, all cores busy", times["1"] / times["2"], "×", least=0.85
    )


@functools.cache
def _own_vector() -> Timed:
    return contenders.vector("ICN-v0", envs=_WIDE)


def _alone() -> int:
    return _own_vector()()
