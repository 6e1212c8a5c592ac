"""Counting cycles and seeding environments while an agent trains, in any process of this machine.

The suite starts the meter. Until then it costs a step one look at `folder`.
"""

import contextlib
import contextvars
import json
import mmap
import multiprocessing
import os
import shutil
import tempfile
import threading
import uuid
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gymnasium import Env
from gymnasium.vector import VectorEnv

from icn_env.base import plugins
from icn_env.task.settings import EnvConfig

_VARIABLE = "ICN_STEP_METER"  # by which child processes find the folder
_ALLOWED, _SEEDS = "allowed.json", "seeds.json"
_RESETS = 2


class Reading(NamedTuple):
    allowed: int
    """Steps of the tasks that the meter was started with."""
    other: int
    resets: int

    @property
    def spent(self) -> int:
        """A reset shows a cycle too, so resets count where they outnumber the steps."""
        return max(self.allowed + self.other, self.resets)


@dataclass
class EnvSeeds:
    """Seeds for environments that a trainer may leave unseeded. They depend on how many came before
    in the same process, and on that process's place among the trainer's workers."""

    seed: int
    depth: int = field(default_factory=lambda: len(_lineage()))
    stream: int = 0
    _counts: Counter[tuple[int, ...]] = field(default_factory=Counter)

    def sow(self, env: Env | VectorEnv) -> None:
        place = _lineage()[self.depth :]
        self._counts[place] += 1
        key = (self.stream, self._counts[place], *place)
        env.np_random = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
        for space in (env.action_space, getattr(env, "single_action_space", env.action_space)):
            space.seed(int(env.np_random.integers(2**32)))


def _lineage() -> tuple[int, ...]:
    """Which child of its parent this process is, and so on upwards."""
    return vars(multiprocessing.current_process())["_identity"]


def _described(config: EnvConfig) -> str:
    parts = {name: value for name, value in vars(config).items() if name != "scenario"}
    parts["observation"] = config.observation or "links"
    return json.dumps([config.scenario.settings(), parts], sort_keys=True, default=plugins.describe)


class Meter:
    """Each process adds to a mapped file of its own, so a killed worker's steps still count."""

    def __init__(self) -> None:
        self._name = f"icn-steps-{uuid.uuid4().hex}"
        self._is_paused = contextvars.ContextVar("is_paused", default=False)
        self.attach(os.environ.get(_VARIABLE))

    def attach(self, folder: str | None) -> None:
        self.folder, self._lock = folder, threading.Lock()
        self._counts: memoryview | None = None
        self._slots: dict[int, tuple[EnvConfig, int]] = {}
        self._seeds: EnvSeeds | None = None

    def sow(self, env: Env | VectorEnv) -> None:
        """Seed an environment that is made during a training, however it is made."""
        if self._is_paused.get():
            return
        if self.folder and (file := Path(self.folder, _SEEDS)).is_file():
            self._seeds = self._seeds or EnvSeeds(**json.loads(file.read_bytes()))
            self._seeds.sow(env)

    def add(self, config: EnvConfig, steps: int = 0, resets: int = 0) -> None:
        with self._lock:
            if self._is_paused.get() or (self._counts is None and not self._open()):
                return
            if id(config) not in self._slots:  # the task is kept, so that its id stays its own
                self._slots[id(config)] = config, int(_described(config) not in self._allowed)
            assert self._counts is not None
            self._counts[self._slots[id(config)][1]] += steps
            self._counts[_RESETS] += resets

    def _open(self) -> bool:
        """False in a process that has outlived the training."""
        if not (self.folder and Path(self.folder).is_dir()):
            return False
        self._allowed = json.loads(Path(self.folder, _ALLOWED).read_bytes())
        with Path(self.folder, f"{uuid.uuid4().hex}.steps").open("w+b", buffering=0) as file:
            file.write(np.zeros(len(Reading._fields), np.int64).tobytes())
            self._counts = memoryview(mmap.mmap(file.fileno(), 0)).cast("q")
        return True

    @contextlib.contextmanager
    def running(self, allowed: Iterable[EnvConfig], seed: int) -> Iterator[None]:
        """The folder's name is always the same, since a fork server keeps the first that it saw."""
        folder = Path(tempfile.gettempdir(), self._name)
        folder.mkdir(exist_ok=True)
        (folder / _ALLOWED).write_text(json.dumps([_described(config) for config in allowed]))
        seeds = {"seed": seed, "depth": len(_lineage()), "stream": 1}
        (folder / _SEEDS).write_text(json.dumps(seeds))
        os.environ[_VARIABLE] = str(folder)
        self.attach(str(folder))
        try:
            yield
        finally:
            self.attach(None)
            os.environ.pop(_VARIABLE, None)
            shutil.rmtree(folder, ignore_errors=True)

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """For this thread alone."""
        token = self._is_paused.set(True)
        try:
            yield
        finally:
            self._is_paused.reset(token)

    def read(self) -> Reading:
        files = Path(str(self.folder)).glob("*.steps")
        counts = [np.frombuffer(file.read_bytes(), np.int64) for file in files]
        total = sum((each for each in counts if len(each)), np.zeros(len(Reading._fields), int))
        return Reading(*total.tolist())


METER = Meter()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: METER.attach(METER.folder))
