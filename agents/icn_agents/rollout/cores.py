"""Working on the parts of a batch side by side. The kernels release the GIL, so threads will do."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import loky

Part = TypeVar("Part")
Found = TypeVar("Found")


def on_all_cores(work: Callable[[Part], Found], parts: Sequence[Part]) -> list[Found]:
    """In the order of the parts. The variable LOKY_MAX_CPU_COUNT limits the cores."""
    if len(parts) < 2 or (cores := loky.cpu_count()) < 2:
        return [work(part) for part in parts]
    with ThreadPoolExecutor(min(cores, len(parts))) as pool:  # a later fork must find no thread
        return list(pool.map(work, parts))
