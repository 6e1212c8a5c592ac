"""The CPU time of a first run, with nothing compiled."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from icn_experiments.bench.timing import Reading, median

FIRST_STEP = (
    "import gymnasium; env = gymnasium.make('icn_env:ICN-v0'); env.reset(seed=0); "
    "env.step(env.action_space.sample())"
)
_COMPARE = "from icn_experiments.cli import main; main('compare {}'.split())"
_PROGRAMS = {
    "Make and the first step": FIRST_STEP,
    "icn compare, on three rules": _COMPARE.format("--policies vr mvr equal-margin"),
    "icn compare without flags": _COMPARE.format(""),
}


def _cold_seconds(program: str) -> float:
    with tempfile.TemporaryDirectory() as empty:
        variables = os.environ | {"NUMBA_CACHE_DIR": empty, "ICN_QUIET": "1"}
        command = [sys.executable, "-c", f"{program}; import time; print(time.process_time())"]
        done = subprocess.run(command, cwd=empty, env=variables, capture_output=True, check=True)
    return float(done.stdout.split()[-1])


def measure_cold_starts(quick: bool) -> Iterator[Reading]:
    for name, program in _PROGRAMS.items():
        yield median(name, [_cold_seconds(program) for _ in range(1 if quick else 7)], "s")
