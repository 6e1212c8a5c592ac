"""A few threads that run the parts of one job.

Waking a sleeping thread can take a third of a step. So whoever has to wait first spins for a
moment, without the GIL. That only saves time: the queues alone carry jobs and their errors.
"""

import os
import threading
import weakref
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

import numpy as np
from numba.extending import intrinsic

from icn_env.base import Ints
from icn_env.numerics.compiled import kernel_in_place

_SPINS = 1_000_000  # a few hundred microseconds
_HEAD_START = 40_000  # lets the caller leave Python, so that a helper finds the GIL free
_POSTED, _DONE = 0, 16  # two counters, a cache line apart
Job = Callable[[int], None]


@intrinsic
def _read_afresh(_: Any, counters: Any, index: Any) -> Any:
    """A load that the compiler cannot lift out of a loop."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(counters)(context, builder, arguments[0]).data
        return builder.load_atomic(builder.gep(data, [arguments[1]]), "monotonic", 8)

    return counters.dtype(counters, index), generate


@kernel_in_place
def _await_result(counters: Ints) -> None:
    for _ in range(_SPINS):
        if _read_afresh(counters, _DONE) >= counters[_POSTED]:  # type: ignore
            return


@kernel_in_place
def _await_job(counters: Ints) -> None:
    counters[_DONE] += 1
    for _ in range(_SPINS):
        if _read_afresh(counters, _POSTED) > counters[_DONE]:  # type: ignore
            break
    for _ in range(_HEAD_START):
        _read_afresh(counters, _DONE)  # type: ignore


class _Helper:
    def __init__(self, part: int) -> None:
        self._part, self._counters = part, np.zeros(32, np.int64)
        self._jobs: SimpleQueue[Job | None] = SimpleQueue()
        self._errors: SimpleQueue[BaseException | None] = SimpleQueue()
        self._owed = 0
        threading.Thread(target=self._serve, daemon=True).start()

    def post(self, job: Job | None) -> None:
        self._jobs.put(job)
        self._owed += 1
        self._counters[_POSTED] += 1

    def finish(self) -> BaseException | None:
        """Also waits for a job whose caller was interrupted."""
        _await_result(self._counters)
        error = None
        while self._owed:
            error = self._errors.get()
            self._owed -= 1
        return error

    def _serve(self) -> None:
        while self._run(self._jobs.get()):
            _await_job(self._counters)

    def _run(self, job: Job | None) -> bool:
        try:
            if job:
                job(self._part)
            self._errors.put(None)
        except BaseException as error:
            self._errors.put(error)
        return job is not None


def _dismiss(helpers: list[_Helper]) -> None:
    while helpers:
        helpers.pop().post(None)


class Team:
    """The caller and `size` − 1 helpers, which start on first use, and again after a fork."""

    def __init__(self, size: int) -> None:
        self._size, self._process = size, 0
        self._helpers: list[_Helper] = []
        weakref.finalize(self, _dismiss, self._helpers)

    def __reduce__(self) -> tuple[Any, ...]:
        return Team, (self._size,)

    def run(self, job: Job) -> None:
        """Call `job` with each part's number, and return when all have ended."""
        if self._size == 1:
            return job(0)
        if not self._helpers or self._process != os.getpid():
            self._helpers[:], self._process = map(_Helper, range(1, self._size)), os.getpid()
        for helper in self._helpers:
            helper.post(job)
        try:
            job(0)
        finally:
            errors = [helper.finish() for helper in self._helpers]
        for error in filter(None, errors):
            raise error

    def close(self) -> None:
        _dismiss(self._helpers)
