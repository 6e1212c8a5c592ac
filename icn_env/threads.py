"""A few threads that run the parts of one job."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any


class Team:
    def __init__(self, size: int) -> None:
        self._size = size
        self._pool: ThreadPoolExecutor | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Team, (self._size,)

    def run(self, job: Callable[[int], None]) -> None:
        if self._size == 1:
            return job(0)
        self._pool = self._pool or ThreadPoolExecutor(self._size - 1)
        futures = [self._pool.submit(job, index) for index in range(1, self._size)]
        job(0)
        for future in futures:
            future.result()

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown()
