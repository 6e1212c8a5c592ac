"""Running many points, on the local cores or a Dask cluster, and keeping each as it finishes.

A point travels whole to its worker, and its files travel back, so workers need no shared disk.
"""

import contextlib
import hashlib
import json
import multiprocessing
import multiprocessing.connection
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cloudpickle

from icn_env import InputError, __version__
from icn_env.checks import missing_extra, whole_number
from icn_env.files import check_writable, write_bytes, write_json

FORMAT_VERSION = 1
_RECORD = "point.json"


@dataclass(frozen=True)
class Output:
    """What a job returns: JSON values, and files by name."""

    values: dict[str, Any] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    error: str | None = None


@dataclass(frozen=True)
class Point:
    job: Callable[[], Output]
    identity: dict[str, Any]
    """JSON values that hold everything the result depends on."""

    @property
    def key(self) -> str:
        text = json.dumps([__version__, self.identity], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:20]


@dataclass(frozen=True)
class Runner:
    store: Path
    """Finished points are kept here, a folder each, and are never run again."""
    workers: int | None = None
    scheduler: str | None = None
    on_progress: Callable[[str, float], None] = lambda *_: None

    def __post_init__(self) -> None:
        if self.workers is not None:
            whole_number("workers", self.workers, 1, 1024)
        check_writable(self.store / _RECORD)

    def folder(self, point: Point) -> Path:
        return self.store / point.key

    def run(self, points: Sequence[Point]) -> list[Output]:
        """Each point's values or its error, in order. Its files are in `folder(point)`."""
        unique = {point.key: point for point in points}
        outputs = {key: found for key, point in unique.items() if (found := self._stored(point))}
        waiting = {key: cloudpickle.dumps(unique[key].job) for key in unique if key not in outputs}
        kept = len(outputs)

        def report() -> None:
            text = f"{len(outputs)} of {len(unique)} points" + (f" ({kept} kept)" if kept else "")
            self.on_progress(text, len(outputs) / max(len(unique), 1))

        report()
        if waiting:
            finished = (
                _on_cluster(waiting, self.scheduler)
                if self.scheduler
                else _locally(waiting, self.workers)
            )
            with contextlib.closing(finished):  # type: ignore[type-var]
                for key, output in finished:
                    outputs[key] = output if output.error else self._keep(unique[key], output)
                    report()
        return [outputs[point.key] for point in points]

    def run_all(self, points: Sequence[Point]) -> list[dict[str, Any]]:
        """As `run`, for studies that need every point."""
        outputs = self.run(points)
        if errors := [output.error for output in outputs if output.error]:
            raise InputError(
                f"{len(errors)} of {len(points)} points failed, the first with {errors[0]}"
            )
        return [output.values for output in outputs]

    def _stored(self, point: Point) -> Output | None:
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads((self.folder(point) / _RECORD).read_bytes())
            if record["version"] == FORMAT_VERSION:
                return Output(record["values"])
        return None

    def _keep(self, point: Point, output: Output) -> Output:
        for name, data in output.files.items():
            write_bytes(self.folder(point) / name, data)
        record = {"version": FORMAT_VERSION, "identity": point.identity, "values": output.values}
        write_json(self.folder(point) / _RECORD, record)  # last: it marks the point as finished
        return Output(output.values)


def _execute(job: bytes, version: str) -> Output:
    if version != __version__:
        return Output(error=f"a worker has icn-env {__version__}, not {version}; install the same")
    try:
        return cloudpickle.loads(job)()
    except InputError as error:
        return Output(error=str(error))
    except (Exception, SystemExit) as error:
        return Output(error=f"{type(error).__name__}: {error}")


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        multiprocessing.connection.wait([parent.sentinel])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _locally(jobs: dict[str, bytes], workers: int | None) -> Iterator[tuple[str, Output]]:
    """Each worker is a pool of its own, so that a crash fails only the point that caused it."""

    def new_worker() -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start_worker)

    others = set(multiprocessing.active_children())
    idle = [new_worker() for _ in range(min(workers or _cores(), len(jobs)))]
    queue = list(reversed(jobs))
    running: dict[Future[Output], tuple[str, ProcessPoolExecutor]] = {}
    try:
        while queue or running:
            while queue and idle:
                key, worker = queue.pop(), idle.pop()
                running[worker.submit(_execute, jobs[key], __version__)] = key, worker
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, worker = running.pop(future)
                try:
                    output = future.result()
                except BrokenProcessPool:
                    output, worker = Output(error="its worker process died"), new_worker()
                idle.append(worker)
                yield key, output
    finally:
        if running:
            for child in set(multiprocessing.active_children()) - others:
                child.kill()
        for worker in idle:
            worker.shutdown()


def _on_cluster(jobs: dict[str, bytes], address: str) -> Iterator[tuple[str, Output]]:
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise missing_extra("--scheduler", "cluster", error) from None
    try:
        client = Client(address, timeout=5, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address!r} ({error}); check the address"
        ) from None
    with client:
        futures = {
            client.submit(_execute, job, __version__, pure=False): key for key, job in jobs.items()
        }
        for future in as_completed(futures, loop=client.loop):
            try:
                output = future.result()
            except Exception as error:  # such as a point that has killed several workers
                output = Output(error=f"{type(error).__name__}: {error}")
            yield futures.pop(future), output
