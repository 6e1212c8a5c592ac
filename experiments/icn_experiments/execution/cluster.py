"""Running jobs on a Dask cluster."""

from collections.abc import Generator

from icn_env import InputError, __version__
from icn_env.base import missing_extra
from icn_experiments.execution.point import Output, execute


def on_cluster(jobs: dict[str, bytes], address: str) -> Generator[tuple[str, Output]]:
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
            client.submit(execute, job, __version__, pure=False): key for key, job in jobs.items()
        }
        for future in as_completed(futures, loop=client.loop):
            try:
                output = future.result()
            except Exception as error:  # such as a point that has killed several workers
                output = Output(error=f"{type(error).__name__}: {error}")
            yield futures.pop(future), output
