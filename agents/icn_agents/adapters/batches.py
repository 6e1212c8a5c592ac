"""Observations and actions as batches and as rows, where they may be dictionaries or tuples."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from icn_agents.adapters.trust import is_a


def each_array(function: Callable, *values: Any) -> Any:
    first = values[0]
    if isinstance(first, Mapping):
        return {key: each_array(function, *(x[key] for x in values)) for key in first}
    if isinstance(first, tuple):
        return tuple(each_array(function, *parts) for parts in zip(*values, strict=True))
    return function(*values)


def holds_tensors(value: object) -> bool:
    found: list[bool] = []
    each_array(lambda leaf: found.append(is_a(leaf, "Tensor")), value)
    return any(found)


def batch_of(rows: Sequence[Any]) -> Any:
    return each_array(lambda *arrays: np.array(arrays), *rows)


def repeated(row: Any, count: int) -> Any:
    """A batch of equal rows. Tensors stay tensors."""

    def repeat(leaf: Any) -> Any:
        return (leaf if is_a(leaf, "Tensor") else np.asarray(leaf))[None][[0] * count]

    return each_array(repeat, row)


def pick(batch: object, rows: int | slice) -> Any:
    return each_array(lambda array: array[rows], batch)


def size_of(batch: Any) -> int:
    while isinstance(batch, Mapping | tuple):
        batch = next(iter(batch.values() if isinstance(batch, Mapping) else batch))
    return len(batch)


def each_row(transform: Callable, batch: object) -> Any:
    """Results are copied at once, since a wrapper may use one buffer for them all."""
    rows = (transform(pick(batch, row)) for row in range(size_of(batch)))
    return batch_of([each_array(np.array, each) for each in rows])
