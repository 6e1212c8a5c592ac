"""Slow work says what it is: once in a process, on standard error, unless ICN_QUIET is set."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

_under_way: list[str] = []


def is_quiet() -> bool:
    return os.environ.get("ICN_QUIET", "").lower() not in ("", "0", "false", "no")


def work_under_way() -> str | None:
    """The name of the innermost slow work."""
    return next(reversed(_under_way.copy()), None)


@dataclass
class SlowWork:
    name: str
    explanation: str
    patience_s: float = 3.0
    adds_up: bool = False
    """Many short spells are announced too, once they have taken that long together."""
    _spent_s: float = 0.0
    _was_said: bool = False

    @contextlib.contextmanager
    def under_way(self) -> Iterator[None]:
        with contextlib.ExitStack() as ending:
            if not (self._was_said or is_quiet()):
                ending.enter_context(self._timed())
            _under_way.append(self.name)
            ending.callback(_under_way.remove, self.name)
            yield

    @contextlib.contextmanager
    def _timed(self) -> Iterator[None]:
        timer, began = threading.Timer(self.patience_s - self._spent_s, self._say), time.monotonic()
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()  # a fork must find no thread
            self._spent_s += time.monotonic() - began if self.adds_up else 0.0

    def _say(self) -> None:
        was_said, self._was_said = self._was_said, True
        if not was_said and sys.stderr:
            line = f"icn-env is {self.name}. {self.explanation} (ICN_QUIET=1 hides this.)\n"
            with contextlib.suppress(OSError, ValueError):  # a closed stream must not stop the work
                sys.stderr.write(line)
                sys.stderr.flush()
