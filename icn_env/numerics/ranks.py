"""The few smallest of many values, without sorting them all."""

import math

from icn_env.base import Floats
from icn_env.numerics.compiled import kernel_in_place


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
    for device in range(len(out)):
        total = 1e-100
        for ap in range(links.shape[1]):
            total += links[device, ap]
        out[device] = total * (1.0 + 1e-13 * device)
