"""A few threads that run the parts of one job, and sleep in between."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait


class Team:
    """The caller and `size` − 1 helpers, which start on first use, and again after a fork."""

    def __init__(self, size: int) -> None:
        self._size, self._process = size, 0
        self._helpers: ThreadPoolExecutor | None = None

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return Team, (self._size,)

    def run(self, job: Callable[[int], None]) -> None:
        """Call `job` with each part's number, and return when all have ended."""
        if self._size == 1:
            return job(0)
        if self._helpers is None or self._process != os.getpid():
            self._helpers, self._process = ThreadPoolExecutor(self._size - 1), os.getpid()
        posted = {part: self._helpers.submit(job, part) for part in range(1, self._size)}
        try:
            job(0)
            for part, future in list(posted.items()):
                if future.cancel():  # on a busy machine, a helper may not have had a core yet
                    del posted[part]
                    job(part)
        finally:
            wait(posted.values())
        for future in posted.values():
            future.result()

    def close(self) -> None:
        if self._helpers is not None and self._process == os.getpid():
            self._helpers.shutdown()
        self._helpers = None
