"""Messages and progress. Both go to standard error, which leaves standard output for results."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from icn_env.base import Progress, is_quiet, work_under_way

_SILENCE_S = 4.0


def say(message: str) -> None:
    print("".join(c if c.isprintable() else " " for c in message), file=sys.stderr, flush=True)


@dataclass
class _Status:
    activity: str
    text: str = ""
    share: float = 0.0
    has_bar: bool = False
    has_spoken: bool = False
    due: float = field(default_factory=lambda: time.monotonic() + _SILENCE_S)

    def __str__(self) -> str:
        said, work = ": ".join(filter(None, (self.activity, self.text))), work_under_way()
        return f"{said} ({work})" if work else said

    def log(self) -> None:
        self.due, self.has_spoken = time.monotonic() + _SILENCE_S, True
        say(f"{self.share:4.0%} {self}" if self.text else f"     {self}")

    def update(self, text: str, share: float) -> None:
        self.text, self.share = text, share
        # Nothing before work starts, so that an error stays one line.
        if share > 0 and not (self.has_spoken or self.has_bar or is_quiet()):
            self.log()


_statuses: list[_Status] = []


@contextlib.contextmanager
def heartbeat(activity: str) -> Iterator[_Status]:
    """Say what is going on every few seconds, even while one step of the work takes minutes."""
    status, ended = _Status(activity), threading.Event()

    def beat() -> None:
        while not ended.wait(0.2):
            is_due = time.monotonic() >= status.due and _statuses[-1] is status
            if is_due and not (status.has_bar or is_quiet()):
                with contextlib.suppress(OSError, ValueError):  # a closed stream
                    status.log()

    if _statuses:
        status.due = _statuses[-1].due
    _statuses.append(status)
    (thread := threading.Thread(target=beat, daemon=True)).start()
    try:
        yield status
    finally:
        ended.set()
        thread.join()
        _statuses.pop()
        if _statuses:
            _statuses[-1].due = time.monotonic() + _SILENCE_S if status.has_bar else status.due


@contextlib.contextmanager
def progress(activity: str = "") -> Iterator[Progress]:
    """A function of a text and the share done: a bar on a terminal, an occasional line in a log."""
    with heartbeat(activity) as status:
        if is_quiet() or not sys.stderr.isatty():
            yield status.update
        else:
            status.has_bar = True
            with _bar() as bar:
                task = bar.add_task(status, total=1)  # read anew whenever the bar is drawn

                def update(text: str, share: float) -> None:
                    status.update(text, share)
                    bar.update(task, completed=share)

                yield update


def _bar() -> Any:
    import rich.progress
    from rich.console import Console

    columns = (
        rich.progress.BarColumn(),
        rich.progress.TaskProgressColumn(),
        rich.progress.TimeElapsedColumn(),
        rich.progress.TextColumn("{task.description}", markup=False),
    )
    return rich.progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    )
