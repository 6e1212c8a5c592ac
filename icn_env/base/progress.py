"""Slow work says what it is, on standard error, unless ICN_QUIET is set.

A terminal gets rich's progress bars, and a log gets a line every few seconds.
"""

import contextlib
import functools
import os
import sys
import threading
import time
from collections.abc import Iterator

from icn_env.base.aliases import Progress

_PATIENCE_S = 3.0
_OFF = ("", "0", "false", "no")


class _Display:
    """It shows nothing until work has taken a while, so that quick calls and errors stay clean."""

    def __init__(self) -> None:
        import rich.console  # slow, and an environment with cached kernels never needs it
        import rich.progress

        text = rich.progress.TextColumn("{task.description}", markup=False)
        columns = rich.progress.BarColumn(), rich.progress.TimeElapsedColumn(), text
        self.bars = rich.progress.Progress(
            *columns,
            console=rich.console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._waited_s: dict[str, float] = {}

    @contextlib.contextmanager
    def running(self, activity: str) -> Iterator[None]:
        ended, began = threading.Event(), time.monotonic()
        # Many short spells of one activity add up, as when kernels are compiled one by one.
        waited_s = self._waited_s.get(activity, 0.0)
        first_s = _PATIENCE_S - waited_s if waited_s < _PATIENCE_S else _PATIENCE_S
        (thread := threading.Thread(target=self._show, args=(ended, first_s), daemon=True)).start()
        try:
            yield
        finally:
            ended.set()
            thread.join()  # a fork must find no thread
            self._waited_s[activity] = waited_s + time.monotonic() - began

    def _show(self, ended: threading.Event, wait_s: float) -> None:
        with contextlib.suppress(OSError, ValueError):  # a closed stream must not stop the work
            while not ended.wait(wait_s):
                if self.bars.console.is_terminal:
                    with self.bars:
                        ended.wait()
                else:
                    print(*(x.description for x in self.bars.tasks), sep=" > ", file=sys.stderr)
                wait_s = _PATIENCE_S


_display = functools.cache(_Display)


@contextlib.contextmanager
def progress(activity: str) -> Iterator[Progress]:
    """It yields a function of a text and the share that is done. Activities may nest."""
    bars, is_quiet = _display().bars, os.environ.get("ICN_QUIET", "").lower() not in _OFF
    showing = contextlib.nullcontext() if is_quiet or bars.tasks else _display().running(activity)
    task = bars.add_task(activity, total=None)

    def update(text: str, share: float) -> None:
        bars.update(task, description=f"{activity}, {share:.0%}: {text}", completed=share, total=1)

    try:
        with showing:
            yield update
    finally:
        bars.remove_task(task)
