"""The data phase around the decoder: sending at the rates, and what counts as an outage.

A device misses a cycle if it is not served, fails to decode, or the cycle overflows. A cycle is an
outage if a device misses that was urgent: it had already missed `survival` cycles in a row.
"""

from typing import NamedTuple

from icn_env.base import Flags, Floats, Ints, Keys
from icn_env.delivery.risk.bounds import LEAST_RATE, MOST_RATE, OVERFLOW_TOLERANCE
from icn_env.numerics import clamp, kernel_in_place, sum_of


class DataPhase(NamedTuple):
    """What is settled before the decision. The arrays but `bits` are those of `State`."""

    survival: int
    cycle_symbols: float
    bits: Floats
    """Each device's payload."""
    keys: Keys
    cycles: Ints
    data_symbols: Floats
    missed: Ints
    weights: Floats


class Results(NamedTuple):
    """The arrays of `Outcome`. A decoder fills `device_failed`, `device_risk` and
    `error_probability`; and the last two with the risk that an urgent device fails to decode."""

    airtime: Floats
    occupancy: Floats
    transmission_error: Flags
    time_overflow: Flags
    outage: Flags
    weight: Floats
    rates: Floats
    missed: Ints
    device_failed: Flags
    device_risk: Floats
    error_probability: Floats
    outage_probability: Floats
    soft_outage: Floats


@kernel_in_place
def send(rates: Floats, served: Flags, phase: DataPhase, out: Results) -> None:
    """The airtime is ΣB/r over the devices served, as a share of the data symbols. Above 1, the
    cycle overflows. `served` is empty if everyone is, which needs no survival time."""
    for row in range(len(rates)):
        wanted, sent, times = rates[row], out.rates[row], out.device_risk[row]  # not yet in use
        for device in range(len(sent)):
            sent[device] = clamp(wanted[device], LEAST_RATE, MOST_RATE)
            times[device] = phase.bits[device] / sent[device]
        for device in range(len(sent) if len(served) else 0):
            times[device] = times[device] if served[row, device] else 0.0
        out.airtime[row] = sum_of(times) / phase.data_symbols[row]
        unused = phase.data_symbols[row] * max(1.0 - out.airtime[row], 0.0)
        out.occupancy[row] = 1.0 - unused / phase.cycle_symbols
        out.time_overflow[row] = out.airtime[row] > 1.0 + OVERFLOW_TOLERANCE


@kernel_in_place
def conclude(served: Flags, phase: DataPhase, out: Results) -> None:
    """The outcome, from the overflow and from what the decoder found."""
    for row in range(len(out.outage)):
        is_late, failed, runs = out.time_overflow[row], out.device_failed[row], phase.missed[row]
        error = False
        for device in range(len(failed)):
            error |= failed[device]
        is_doomed, is_lost = is_late and not len(served), error and not len(served)
        for device in range(len(runs) if len(served) else 0):
            is_unsent = is_late | (not served[row, device])
            is_urgent = runs[device] >= phase.survival
            is_doomed |= is_unsent & is_urgent
            is_lost |= failed[device] & is_urgent
            misses = (is_unsent | failed[device]) & (phase.survival > 0)
            out.missed[row, device] = runs[device] + 1 if misses else 0
            out.rates[row, device] = out.rates[row, device] if served[row, device] else 0.0
        out.transmission_error[row], out.outage[row] = error, is_doomed | is_lost
        out.weight[row] = phase.weights[row]
        if is_doomed:  # whatever the fading
            out.outage_probability[row] = out.soft_outage[row] = 1.0


def runs_after(runs: Ints | int, misses: Flags, survival: int) -> tuple[Ints, Flags]:
    """`conclude`, for a scheme that says only who misses: the new runs, and the outages."""
    longer = (runs + 1) * misses
    return longer, longer.max(axis=1) > survival
