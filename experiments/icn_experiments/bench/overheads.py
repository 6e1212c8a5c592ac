"""What the environment adds to starting a program, and to training an agent."""

import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

from icn_agents.adapters import one_thread
from icn_agents.learning import Run
from icn_env.core import USUAL_STRESS
from icn_env.task import make_config
from icn_experiments.bench.cold import FIRST_STEP
from icn_experiments.bench.timing import Reading, median, race

_PROGRAMS = {
    "Importing gymnasium, numba and scipy.special": "import gymnasium, numba, scipy.special",
    "Import, make and the first step": FIRST_STEP,
}


def _launch(program: str) -> int:
    subprocess.run([sys.executable, "-c", program], check=True)
    return 1


def measure_startup(quick: bool) -> Iterator[Reading]:
    times = race({name: partial(_launch, p) for name, p in _PROGRAMS.items()}, 3 if quick else 15)
    libraries, ours = times.values()
    yield median("Our start over the libraries' alone", ours / libraries, "×", most=2)
    for name, each in times.items():
        yield median(name, each / 1e6, "s")


def _environment_share(steps: int, seed: int) -> tuple[float, float]:
    """With icn train's defaults. The adapter and the stress sampler count as environment."""
    from icn_agents.learning import build_model

    config = make_config("ICN-Margin-v0", {"stress": USUAL_STRESS})
    model = build_model(Run("ICN-Margin-v0", config, steps=steps), seed)
    env: Any = model.get_env().unwrapped  # type: ignore[union-attr]
    step, spent = env.step_wait, 0.0

    def timed_step() -> Any:
        nonlocal spent
        began = time.perf_counter()
        result = step()
        spent += time.perf_counter() - began
        return result

    env.step_wait = timed_step
    began = time.perf_counter()
    model.learn(steps)
    total = time.perf_counter() - began
    return 100 * spent / total, 1e6 * total / model.num_timesteps


def measure_training(quick: bool) -> Iterator[Reading]:
    name = "The environment's share of PPO's time, ICN-Margin-v0"
    if not find_spec("stable_baselines3"):
        yield Reading(name, None)
        return
    steps, seeds = (16_384, 3) if quick else (49_152, 10)
    with one_thread():
        runs = [_environment_share(steps, seed) for seed in range(seeds)]
    shares, times = zip(*runs[1:], strict=True)
    yield median(name, shares, "%", most=25)
    yield median("PPO's time per step", times, "µs")
