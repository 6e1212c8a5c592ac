"""The CPU time of a first run, with nothing compiled, beside that of a fixed release."""

import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import icn_env
from icn_experiments.bench.timing import Reading, median

YARDSTICK = "6e1ab8e"
FIRST_STEP = (
    "import gymnasium; env = gymnasium.make('icn_env:ICN-v0'); env.reset(seed=0); "
    "env.step(env.action_space.sample())"
)
_COMPARE = "from icn_experiments.cli import main; main('compare {}'.split())"
_SAME_RULES = _COMPARE.format("--policies vr mvr equal-margin")
_PROGRAMS = {  # ours, and the yardstick's
    "Make and the first step": (FIRST_STEP, FIRST_STEP),
    "icn compare, on the same three rules": (_SAME_RULES, _SAME_RULES),
    "icn compare without flags, which has a fourth rule": (_COMPARE.format(""), _SAME_RULES),
}


def _cold_seconds(program: str, source: Path | None = None) -> float:
    with tempfile.TemporaryDirectory() as empty:
        variables = os.environ | {"NUMBA_CACHE_DIR": empty, "ICN_QUIET": "1"}
        if source:
            folders = (source, source / "agents", source / "experiments")
            variables["PYTHONPATH"] = os.pathsep.join(map(str, folders))
        command = [sys.executable, "-c", f"{program}; import time; print(time.process_time())"]
        done = subprocess.run(command, cwd=empty, env=variables, capture_output=True, check=True)
    return float(done.stdout.split()[-1])


def _export_yardstick(folder: Path) -> Path | None:
    """None unless this package runs from a clone that has that commit."""
    archive, root = folder / "source.zip", Path(icn_env.__file__).parents[1]
    command = ["git", "-C", str(root), "archive", "--output", str(archive), YARDSTICK]
    try:
        subprocess.run(command, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    with zipfile.ZipFile(archive) as files:
        files.extractall(folder)
    return folder


def measure_cold_starts(quick: bool) -> Iterator[Reading]:
    ours: dict[str, list[float]] = {name: [] for name in _PROGRAMS}
    theirs: dict[str, list[float]] = {program: [] for _, program in _PROGRAMS.values()}
    with tempfile.TemporaryDirectory() as folder:
        source = _export_yardstick(Path(folder))
        for turn in range(1 if quick else 7):
            for name, (program, other) in _PROGRAMS.items():
                ours[name].append(_cold_seconds(program))
                if source and len(theirs[other]) == turn:
                    theirs[other].append(_cold_seconds(other, source))
    for name, (_, other) in _PROGRAMS.items():
        title = f"{name}, over {YARDSTICK}'s"
        if source:
            yield median(title, np.divide(ours[name], theirs[other]), "×", most=0.5)
        else:
            yield Reading(f"{title} (needs a git clone)", None)
        yield median(name, ours[name], "s")
