"""Observations as batches and as rows, where they may be dictionaries or tuples of arrays."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np


def each_array(function: Callable, *observations: Any) -> Any:
    first = observations[0]
    if isinstance(first, Mapping):
        return {key: each_array(function, *(x[key] for x in observations)) for key in first}
    if isinstance(first, tuple):
        return tuple(each_array(function, *parts) for parts in zip(*observations, strict=True))
    return function(*observations)


def batch_of(rows: Sequence[Any]) -> Any:
    return each_array(lambda *arrays: np.array(arrays), *rows)


def pick(batch: Any, rows: int | slice) -> Any:
    return each_array(lambda array: array[rows], batch)


def size_of(batch: Any) -> int:
    while isinstance(batch, Mapping | tuple):
        batch = next(iter(batch.values() if isinstance(batch, Mapping) else batch))
    return len(batch)


def each_row(transform: Callable, batch: Any) -> Any:
    """Results are copied at once, since a wrapper may use one buffer for them all."""
    rows = (transform(pick(batch, row)) for row in range(size_of(batch)))
    return batch_of([each_array(np.array, each) for each in rows])
