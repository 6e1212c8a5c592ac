"""Choosing among the rates of an MCS table, which is sorted and has at most 32 entries."""

import math

import numpy as np

from icn_env.base import Floats
from icn_env.numerics import kernel_in_place, kernel_inline, on_stack

MOST_ENTRIES = 32
WORK_ROWS = 5


@kernel_inline
def table_index(table: Floats, value: float) -> int:
    """The last entry that is at most `value`, or the first if there is none."""
    count = 0
    for index in range(1, len(table)):
        count += table[index] <= value
    return count


@kernel_inline
def pad(table: Floats, out: Floats) -> None:
    for index in range(MOST_ENTRIES):
        out[index] = table[index] if index < len(table) else math.nan


@kernel_inline
def padded_index(padded: Floats, value: float) -> int:
    """`table_index` of what `pad` wrote, by a binary search without branches."""
    index = 16 * (padded[16] <= value)
    index += 8 * (padded[index + 8] <= value)
    index += 4 * (padded[index + 4] <= value)
    index += 2 * (padded[index + 2] <= value)
    return index + (padded[index + 1] <= value)


@kernel_inline
def _between(fits: float, overflows: float, spare: float, lacking: float) -> float:
    """The margin to try next, given the symbols to spare at one end and lacking at the other."""
    if overflows - fits > 8.0 or spare + lacking == math.inf:
        return math.sinh(0.5 * (math.asinh(fits) + math.asinh(overflows)))
    return fits + (overflows - fits) * min(max(spare / (spare + lacking), 0.2), 0.8)


@kernel_in_place
def fill_from_table(
    offsets: Floats,
    slopes: Floats,
    thresholds: Floats,
    table: Floats,
    bits: Floats,
    symbols: float,
    work: Floats,
    out: Floats,
) -> None:
    """Rates for the largest m that fits, if entry j needs offset − m·slope ≥ thresholds[j]."""
    devices, top, times, padded = len(out), len(table) - 1, work[0], on_stack(MOST_ENTRIES)
    pad(thresholds, padded)
    for device in range(devices):
        times[device] = (offsets[device] - thresholds[top] - 1.0) / slopes[device]
        out[device] = (offsets[device] - thresholds[0]) / slopes[device]
    fits, overflows = math.inf, -math.inf
    # Each device's entry lies between those at the two ends. Few still differ after a few turns.
    whole = work.view(np.int64)
    highs, lows, open_, trial = whole[1], whole[2], whole[3], whole[4]
    for device in range(devices):
        fits, overflows = min(fits, times[device]), max(overflows, out[device])
        highs[device], lows[device], open_[device] = top, 0, device
    count, settled, spare, lacking = devices, 0.0, math.inf, math.inf
    while overflows - fits > 2e-9 * (1.0 + abs(fits)):
        margin, needed = _between(fits, overflows, spare, lacking), settled
        for place in range(count):
            device = open_[place]
            entry = trial[place] = padded_index(padded, offsets[device] - margin * slopes[device])
            times[place] = bits[device] / table[entry]
            needed += times[place]
        if needed <= symbols:
            fits, spare, moved = margin, symbols - needed, highs
        else:
            overflows, lacking, moved = margin, needed - symbols, lows
        still = steps = 0
        for place in range(count):
            device = open_[still] = open_[place]
            moved[device] = trial[place]
            gap = highs[device] - lows[device]
            settled += (gap == 0) * times[place]
            still, steps = still + (gap > 0), steps + gap
        count, last = still, open_[0]
        if steps == 0 or (steps == 1 and settled + bits[last] / table[lows[last]] > symbols):
            break
    for device in range(devices):
        out[device] = table[highs[device]]
