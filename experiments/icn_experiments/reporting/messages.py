"""Messages and progress. Both go to standard error, which leaves standard output for results."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

_QUIET_S = 5.0


def say(message: str) -> None:
    print("".join(c if c.isprintable() else " " for c in message), file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress() -> Iterator[Callable[[str, float], None]]:
    """A function of a text and the share done: a bar on a terminal, an occasional line in a log."""
    if not sys.stderr.isatty():
        due = 0.0

        def log(text: str, share: float) -> None:
            nonlocal due
            # Nothing before work starts, so that an error stays one line.
            if share > 0 and time.monotonic() >= due:
                due = time.monotonic() + _QUIET_S
                say(f"{share:4.0%} {text}")

        yield log
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("Starting", total=1)
        yield lambda text, share: bar.update(task, description=text, completed=share)
