"""Which few of many values are the smallest, without sorting them all."""

import numpy as np

from icn_env.base import Floats, Ints
from icn_env.numerics.compiled import kernel, kernel_in_place

_FEW = 64


@kernel
def ranking_scratch() -> np.ndarray:
    return np.empty((2, _FEW), np.int32)


@kernel_in_place
def write_weakest(values: Floats, scratch: np.ndarray, out: Ints) -> None:
    """The indices of the len(out) smallest positive values, in rising order; at most all.

    Values within a hundred-thousandth of each other may count as equal, and go by their index.
    """
    if len(values) > _FEW:
        _by_insertion(values, out)
        return
    # All are compared with all, as integers that end in their index: no branch, and 8 at a time.
    keys, ranks = scratch[0], scratch[1]
    keys[:] = 0
    for index in range(len(values)):
        keys[index] = np.float32(values[index]).view(np.int32) & -_FEW | index
    ranks[:] = 0
    for other in keys[: len(values)]:
        for index in range(_FEW):
            ranks[index] += other < keys[index]
    for index in range(len(values)):
        if ranks[index] < len(out):
            out[ranks[index]] = index


@kernel_in_place
def _by_insertion(values: Floats, out: Ints) -> None:
    for index in range(len(values)):
        place = min(index, len(out))
        while place and values[index] < values[out[place - 1]]:
            if place < len(out):
                out[place] = out[place - 1]
            place -= 1
        if place < len(out):
            out[place] = index
