"""Running jobs on a Dask cluster."""

import multiprocessing
import sys
from collections.abc import Generator
from typing import Any
from urllib.parse import urlsplit

from icn_env import InputError
from icn_env.base import missing_extra
from icn_experiments.execution.local import locally
from icn_experiments.execution.point import Job, Output, execute

_LOOPBACK = "127.0.0.1"


def worker_command(address: str) -> str:
    """Without these flags, a worker serves HTTP on every interface, even with no dashboard."""
    host = urlsplit(address if "//" in address else f"//{address}").hostname
    own = _LOOPBACK if host in (_LOOPBACK, "localhost") else "ITS_PRIVATE_ADDRESS"
    return f"dask worker {address} --nthreads 1 --host {own} --dashboard-address {_LOOPBACK}:0"


def _execute_on_worker(job: Job) -> Output:
    if not job.users_code:
        return execute(job)
    multiprocessing.current_process().daemon = False  # or it could not start a process
    return dict(locally({"job": job}, 1))["job"]


def _await_workers(client: Any, address: str) -> None:
    """An adaptive cluster starts workers only for waiting jobs, so this does not insist on any."""
    try:
        client.wait_for_workers(1, timeout=2)
    except TimeoutError:
        print(
            f"The Dask scheduler at {address} has no workers; waiting for one. Start it with: "
            f"{worker_command(address)}",
            file=sys.stderr,
            flush=True,
        )


def on_cluster(jobs: dict[str, Job], address: str) -> Generator[tuple[str, Output]]:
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
        _await_workers(client, address)
        futures = {
            client.submit(_execute_on_worker, job, pure=False): key for key, job in jobs.items()
        }
        for future in as_completed(futures, loop=client.loop):
            try:
                output = future.result()
            except Exception as error:  # such as a point that has killed several workers
                output = Output(error=f"{type(error).__name__}: {error}")
            yield futures.pop(future), output
