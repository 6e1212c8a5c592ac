"""What a recording costs: the time of a step, and the memory that a large file takes.

Memory is what `tracemalloc` sees, which leaves out the mapped file.
"""

import tempfile
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import gymnasium
import numpy as np

from icn_env.base import Settings
from icn_experiments.bench.contenders import timed as contenders
from icn_experiments.bench.timing import Reading, median, race

_MOBILE, _RUN = "ICN-Mobile-v0", (1000, 3)


def _written(path: Path, size_bytes: float) -> Settings:
    """Rayleigh powers that change slowly, so that about as few cycles fail as on the ID itself."""
    random, runs = np.random.default_rng(0), int(size_bytes / (4 * np.prod(_RUN)))
    turns = np.linspace(0, 6, _RUN[0])[:, None]
    with path.open("wb") as stream:
        header = {"descr": "<f4", "fortran_order": False, "shape": (runs, *_RUN)}
        np.lib.format.write_array_header_1_0(stream, header)
        for start in range(0, runs, 500):
            first, second = random.normal(size=(2, 2, min(500, runs - start), 1, _RUN[1]))
            parts = first * np.cos(turns) + second * np.sin(turns)
            stream.write(np.square(parts).sum(axis=0).astype("<f4").tobytes())
    return {"recording": str(path), "recording_axes": "run time ap", "recording_unit": "power"}


def _peak_bytes(settings: Settings) -> int:
    """Of reading the file, and of an episode in a vector and in eight separate environments."""
    tracemalloc.start()
    try:
        for mode, count in (("vector_entry_point", contenders.ENVS), ("sync", 8)):
            env = gymnasium.make_vec(_MOBILE, count, mode, **settings)
            env.reset(seed=0)
            for _ in range(100):
                env.step(env.action_space.sample())
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def measure_recordings(quick: bool) -> Iterator[Reading]:
    large_gb = 0.2 if quick else 2
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        small = _written(Path(folder, "small.npy"), 2e6)
        large = _written(Path(folder, "large.npy"), large_gb * 1e9)
        contenders.vector(_MOBILE, **small)  # compiling is not part of the peak
        name = f"Most memory allocated with a {large_gb:g} GB recording, over the file's size"
        yield Reading(name, _peak_bytes(large) / (large_gb * 1e9), "×", most=0.5)
        for form, make in (("Single", contenders.single), ("Vector", contenders.vector)):
            channels = {"own": {}, "2 MB": small, f"{large_gb:g} GB": large}
            field = {size: make(_MOBILE, **settings) for size, settings in channels.items()}
            times = race(field, 3 if quick else 15)
            own = times.pop("own")
            for size, each in times.items():
                name = f"{form} {_MOBILE}'s time on a {size} recording, over its own channel's"
                yield median(name, each / own, "×", most=1)
