"""The few smallest of many values, without sorting them all."""

import math

from icn_env.base import Floats
from icn_env.numerics.compiled import kernel_in_place
from icn_env.numerics.sums import write_totals

_FEW = 64  # so few values are compared all with all, which has no branch to mispredict


@kernel_in_place
def write_smallest(values: Floats, out: Floats) -> None:
    """The len(out) smallest values in rising order, and infinity where there are too few."""
    out[:] = math.inf
    for value in values:
        if value < out[-1]:
            for place in range(len(out) - 1, 0, -1):
                out[place] = min(out[place], max(out[place - 1], value))
            out[0] = min(out[0], value)


@kernel_in_place
def write_distinct_sums(links: Floats, out: Floats) -> None:
    """Each device's sum over its APs, nudged so that equal devices rank in their own order."""
    write_totals(links, out)
    for device in range(len(out)):
        out[device] = (out[device] + 1e-100) * (1.0 + 1e-13 * device)


@kernel_in_place
def write_ranks(values: Floats, weakest: Floats, out: Floats) -> None:
    """How many values lie below each, counted at least up to len(weakest), which is scratch."""
    if len(values) > _FEW:
        write_smallest(values, weakest)
    out[:] = 0.0
    for other in weakest if len(values) > _FEW else values:
        for index in range(len(values)):
            out[index] += 1.0 if other < values[index] else 0.0
