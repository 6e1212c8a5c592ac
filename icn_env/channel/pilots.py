"""Estimation: the part of the pilot phase that every channel shares."""

from typing import NamedTuple

from icn_env.base import Floats, Ints, Keys
from icn_env.numerics import kernel_in_place, kernel_inline, sum_of

LEAST_ESTIMATE = 1e-100  # never quite 0, so that an estimate has a logarithm without pilots too


class PilotPhase(NamedTuple):
    """What the kernels of a pilot phase read and write. The arrays are those of `State`."""

    coding_gap: float
    symbols: float
    keys: Keys
    cycles: Ints
    next_pilots: Floats
    pilots: Floats
    data_symbols: Floats
    link_gain: Floats
    mean_snr: Floats
    error_power: Floats
    mean_estimate: Floats
    estimated_snr: Floats


@kernel_inline
def heard_pilots(phase: PilotPhase, row: int, device: int, ap: int) -> float:
    """A link's pilots, times their gain over ρ. They do not suffer the coding gap."""
    gain = phase.link_gain[row, device, ap] if len(phase.link_gain) else 1.0
    return phase.pilots[row, device] * phase.coding_gap * gain


@kernel_in_place
def spend_pilots(rows: Ints, phase: PilotPhase) -> None:
    """Start the next cycle, with the MMSE variances that its pilots give.

    They change only with the layout, the link conditions or the pilots, so the others are kept.
    """
    for row in rows:
        phase.cycles[row] += 1
        new, old, changed = phase.next_pilots[row], phase.pilots[row], len(phase.link_gain)
        for device in range(len(new)):
            changed += new[device] != old[device]
        phase.data_symbols[row] = phase.symbols - sum_of(new)
        if phase.cycles[row] and not changed:
            continue
        for device in range(len(new)):
            old[device] = new[device]
            for ap in range(phase.mean_snr.shape[2]):
                mean, length = phase.mean_snr[row, device, ap], heard_pilots(phase, row, device, ap)
                error = phase.error_power[row, device, ap] = mean / (1.0 + mean * length)
                phase.mean_estimate[row, device, ap] = error * mean * length + LEAST_ESTIMATE


@kernel_in_place
def count_pilots(row: int, phase: PilotPhase) -> None:
    """Start one network's next cycle, for a channel that works out the variances itself."""
    phase.cycles[row] += 1
    new, spent = phase.next_pilots[row], phase.pilots[row]
    for device in range(len(new)):
        spent[device] = new[device]
    phase.data_symbols[row] = phase.symbols - sum_of(new)
