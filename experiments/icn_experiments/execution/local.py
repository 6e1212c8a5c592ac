"""Running jobs on this machine's cores."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from multiprocessing.connection import Connection

import loky

from icn_experiments.execution.point import Job, Output, execute


def _start_worker(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and end when its end of the pipe closes, even by a kill."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    multiprocessing.set_start_method(None, force=True)  # loky's own breaks a job's subprocesses

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def locally(jobs: dict[str, Job], workers: int | None) -> Generator[tuple[str, Output]]:
    """Each worker is a pool of its own, so that a crash fails only the point that caused it."""
    lifeline, held = multiprocessing.Pipe(duplex=False)
    cores = loky.cpu_count()
    count = min(workers or cores, len(jobs))
    variables = {
        "PYTHONHASHSEED": os.environ.get("PYTHONHASHSEED", "0"),  # for the order of sets
        "LOKY_MAX_CPU_COUNT": str(max(cores // max(count, 1), 1)),  # for an evaluation's threads
    }

    def new_worker() -> loky.ProcessPoolExecutor:
        return loky.ProcessPoolExecutor(
            1, initializer=_start_worker, initargs=(lifeline,), env=variables
        )

    def renewed(worker: loky.ProcessPoolExecutor, job: Job) -> loky.ProcessPoolExecutor:
        """A process starts with its first job, so an unused worker costs nothing."""
        if not job.users_code:
            return worker
        worker.shutdown()
        return new_worker()

    idle = [new_worker() for _ in range(count)]
    queue = list(reversed(jobs))
    running: dict[Future[Output], tuple[str, loky.ProcessPoolExecutor]] = {}
    try:
        while queue or running:
            while queue and idle:
                key = queue.pop()
                worker = renewed(idle.pop(), jobs[key])
                running[worker.submit(execute, jobs[key])] = key, worker
            # Without a timeout, Windows would not let Ctrl-C interrupt the wait.
            for future in wait(running, 0.2, FIRST_COMPLETED).done:
                key, worker = running.pop(future)
                try:
                    output = future.result()
                except loky.BrokenProcessPool:
                    output, worker = Output(error="its worker process died"), new_worker()
                idle.append(worker)
                yield key, output
                idle.append(renewed(idle.pop(), jobs[key]))
    finally:
        for worker in idle:
            worker.shutdown()
        for _, worker in running.values():
            worker.shutdown(kill_workers=True)
        held.close()
