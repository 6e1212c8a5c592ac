"""Choosing among the rates of an MCS table, which is sorted and has at most 29 entries."""

import math

import numpy as np

from icn_env.base import Floats, Ints
from icn_env.numerics import (
    kernel_apart,
    kernel_in_place,
    kernel_inline,
    kernel_reordered,
    least_of,
    on_stack,
    place_of,
)

_MOST_ENTRIES = 29
_TIE = 2e-9  # margins this close count as equal
_NEAR = 2.0  # with fewer even shares of the phase to spare, single steps beat a search
_EDGES, WORK_ROWS = _MOST_ENTRIES + 1, 4


@kernel_reordered
def airtime(rates: Floats, bits: Floats) -> float:
    """The symbols that one network's packets take."""
    total = 0.0
    for device in range(len(rates)):
        total += bits[device] / rates[device]
    return total


@kernel_inline
def table_index(table: Floats, value: float) -> int:
    """The last entry that is at most `value`, or the first if there is none."""
    count = 0
    for index in range(1, len(table)):
        count += table[index] <= value
    return count


@kernel_in_place
def write_entries(table: Floats, values: Floats, out: Ints) -> None:
    """`table_index` of each value. The inner loop's length is fixed, so the outer vectorises."""
    padded = on_stack(_MOST_ENTRIES)
    for index in range(_MOST_ENTRIES):
        padded[index] = table[index] if index < len(table) else math.nan
    for place in range(len(values)):
        count = 0
        for index in range(1, _MOST_ENTRIES):
            count += padded[index] <= values[place]
        out[place] = count


@kernel_inline
def _between(fits: float, overflows: float, spare: float, lacking: float) -> float:
    """The margin to try next, given the time to spare at one end and lacking at the other.

    The caller shrinks the figure of an end that stays put, or the search would creep.
    """
    if (
        overflows - fits < 4.0 * (2.0 + min(abs(fits), abs(overflows)))
        and spare + lacking < math.inf
    ):
        return fits + (overflows - fits) * min(max(spare / (spare + lacking), 0.15), 0.85)
    if fits < 0.0 < overflows:
        return 0.0
    middle = math.sqrt((1.0 + abs(fits)) * (1.0 + abs(overflows))) - 1.0
    return math.copysign(middle, fits + overflows)


@kernel_apart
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
    devices, top = len(out), len(table) - 1
    levels, per_level, rates = work[0][:devices], work[1], work[2][:devices]
    entries, edges = work[3].view(np.int64), on_stack(_EDGES)
    for device in range(devices):
        per_level[device], out[device] = 1.0 / slopes[device], table[top]
        levels[device] = (offsets[device] - thresholds[top] - 1.0) * per_level[device]
        rates[device] = (thresholds[0] - offsets[device]) * per_level[device]
    fits, overflows, spare, lacking = least_of(levels), -least_of(rates), math.inf, math.inf
    for entry in range(1, top + 1):
        edges[entry] = thresholds[entry]
    edges[0], edges[top + 1] = -math.inf, math.inf
    while overflows - fits > _TIE * (1.0 + abs(fits)):
        margin = _between(fits, overflows, spare, lacking)
        for device in range(devices):
            levels[device] = offsets[device] - margin * slopes[device]
        write_entries(thresholds, levels, entries)
        for device in range(devices):
            rates[device] = table[np.uint64(entries[device])]
        needed = airtime(rates, bits)
        # Nothing changes until the first device does, so the end moves on to there.
        late = needed > symbols
        for device in range(devices):
            edge = edges[np.uint64(entries[device] + late)]
            levels[device] = abs(levels[device] - edge) * per_level[device]
        reach = least_of(levels)
        if late:
            overflows, lacking, spare = margin - reach, 1.0 - symbols / needed, 0.7 * spare
            continue
        fits, spare, lacking = margin + reach, symbols / needed - 1.0, 0.7 * lacking
        for device in range(devices):
            out[device] = rates[device]
        if spare < _NEAR / devices:
            _step_down(levels, per_level, edges, table, bits, symbols - needed, entries, rates, out)
            break


@kernel_in_place
def _step_down(
    reaches: Floats,
    per_level: Floats,
    edges: Floats,
    table: Floats,
    bits: Floats,
    spare: float,
    entries: Ints,
    rates: Floats,
    out: Floats,
) -> None:
    """Raise the margin from one device's change to the next, for as long as the packets fit."""
    reach = least_of(reaches)
    while reach < math.inf:
        device = place_of(reaches, reach)
        entry = entries[device] = entries[device] - 1
        spare -= bits[device] / table[entry] - bits[device] / rates[device]
        if spare < 0.0:
            break
        rates[device] = table[entry]
        reaches[device] += (edges[entry + 1] - edges[entry]) * per_level[device]
        previous, reach = reach, least_of(reaches)
        if reach - previous > _TIE:  # devices that tie change together or not at all
            for each in range(len(out)):
                out[each] = rates[each]
