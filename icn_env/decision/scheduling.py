"""Choosing whom to serve, where a device may miss a few cycles."""

import numpy as np

from icn_env.base import Flags, Floats, Ints
from icn_env.decision.filling import fill_one, write_efficiencies, write_margin_units
from icn_env.decision.tables import WORK_ROWS, table_index
from icn_env.numerics import LN2, exp, kernel, kernel_in_place, log, log1p


@kernel_in_place
def _write_times(
    log_snrs: Floats, bits: Floats, thresholds: Floats, table: Floats, out: Floats
) -> None:
    """The symbols that each packet takes at the rate for an SNR."""
    if len(table):
        for device in range(len(out)):
            out[device] = bits[device] / table[table_index(thresholds, log_snrs[device])]
    else:
        for device in range(len(out)):
            out[device] = bits[device] * LN2 / log1p(exp(max(log_snrs[device], -40.0)))


@kernel
def schedule(
    s: Floats,
    v: Floats,
    mean_snr: Floats,
    urgent: Flags,
    boosts: Floats,
    margins: Floats,
    fairness: float,
    bits: Floats,
    symbols: Floats,
    table: Floats,
) -> tuple[Floats, Flags]:
    """Rates, and who is served. `urgent`, `boosts` and `margins` are (networks, devices).

    A device's priority is its boost, plus ½ if it is urgent, and otherwise less c/(1 + c). Its
    cost c is its airtime at its margin, over its airtime at its mean SNR to the power `fairness`,
    both in even shares of the phase. Positive priorities are served, and then the others, from
    the highest, while they fit. One factor on all margins then fills the phase.
    """
    size, devices = urgent.shape
    rates, served = np.zeros((size, devices)), np.zeros((size, devices), np.bool_)
    work, packed = np.empty((6, devices)), np.empty((4 + WORK_ROWS, devices))
    log_means, units, log_snrs, times, usual, ranks = (
        work[0],
        work[1],
        work[2],
        work[3],
        work[4],
        work[5],
    )
    thresholds, order = np.log(np.expm1(table * LN2)), np.empty(devices, np.int64)
    for row in range(size):
        share = devices / symbols[row]
        write_margin_units(s[row], v[row], log_means, units)
        for device in range(devices):
            units[device] *= margins[row, device]
            log_snrs[device], usual[device] = log_means[device] - units[device], 1.0
        _write_times(log_snrs, bits, thresholds, table, times)
        if fairness:
            write_efficiencies(mean_snr[row], usual)
            for device in range(devices):
                usual[device] = exp(fairness * log(bits[device] / usual[device] * share))
        for device in range(devices):
            cost = times[device] * share / usual[device]
            ranks[device] = -boosts[row, device] - (
                0.5 if urgent[row, device] else -cost / (1.0 + cost)
            )

        count = _admit(ranks, times, symbols[row], order)
        for place in range(count):
            device = order[place]
            packed[0, place] = log_means[device]
            packed[1, place] = (
                units[device] / 3
            )  # the search starts at 3, which is then near its end
            packed[2, place] = bits[device]
        if count:
            fill_one(
                packed[0, :count], packed[1, :count], packed[2, :count], symbols[row], thresholds,
                table, packed[4:], packed[3, :count],
            )  # fmt: skip
        for place in range(count):
            rates[row, order[place]], served[row, order[place]] = packed[3, place], True
    return rates, served


@kernel_in_place
def _admit(ranks: Floats, times: Floats, room: float, order: Ints) -> int:
    """Put first in `order` the devices of negative rank, then the lowest while they fit.

    It returns their number. This is quickselect, by airtime instead of by count.
    """
    low, high = 0, len(order)
    for device in range(len(order)):
        if ranks[device] < 0.0:
            order[low], low, room = device, low + 1, room - times[device]
        else:
            order[high - 1], high = device, high - 1
    high = len(order)
    while low < high:
        middle = (low + high) // 2
        pivot, order[middle] = order[middle], order[high - 1]
        split, needed = low, times[pivot]
        for place in range(low, high - 1):
            device = order[place]
            before = (ranks[device] < ranks[pivot]) | (
                (ranks[device] == ranks[pivot]) & (device < pivot)
            )
            order[place], order[split] = order[split], device
            split, needed = split + before, needed + before * times[device]
        order[high - 1], order[split] = order[split], pivot
        if needed <= room:
            low, room = split + 1, room - needed
        else:
            high = split
    return low
