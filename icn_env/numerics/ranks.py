"""Which few of many values are the smallest, without sorting them all."""

import numpy as np

from icn_env.base import Floats, Ints
from icn_env.numerics.compiled import kernel_in_place, kernel_inline
from icn_env.numerics.lanes import LANES, on_stack


@kernel_inline
def _ordered(bits: int) -> int:
    """Turns a float's bits into an integer of the same order, and back."""
    return bits ^ ((bits >> 63) & (2**63 - 1))


@kernel_in_place
def least_of(values: Floats) -> float:
    """The minimum, found among integers, because a minimum of floats does not vectorise."""
    bits, least = values.view(np.int64), 2**63 - 1
    for index in range(len(bits)):
        least = min(least, _ordered(bits[index]))
    return np.int64(_ordered(least)).view(np.float64)


@kernel_in_place
def place_of(values: Floats, value: float) -> int:
    """The first index that holds a value, or else the last."""
    place = len(values) - 1
    for index in range(len(values)):
        place = min(place, index if values[index] == value else len(values))
    return place


@kernel_inline
def count_below(values: Floats, limit: float) -> int:
    count = 0
    for index in range(len(values)):
        count += values[index] < limit
    return count


@kernel_in_place
def write_weakest(values: Floats, out: Ints) -> None:
    """The indices of the len(out) smallest positive values, in rising order; at most all.

    Values within a hundred-thousandth of each other may count as equal, and go by their index.
    """
    if len(values) > LANES:
        _by_insertion(values, out)
        return
    # As integers that end in their index, they compare without a branch, and 8 at a time.
    keys, width = on_stack(LANES).view(np.uint32), (len(values) + 31) & -32
    for index in range(width):
        keys[index] = 2**31 - 1
    for index in range(len(values)):
        keys[index] = np.float32(values[index]).view(np.int32) & -LANES | index
    floor = np.uint32(0)
    for rank in range(len(out)):
        least = np.uint32(2**32 - 1)
        for index in range(width):  # those below the floor wrap round to the top
            least = min(least, np.uint32(keys[index] - floor))
        floor = np.uint32(floor + least + np.uint32(1))
        out[rank] = (np.int64(floor) - 1) & (LANES - 1)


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
