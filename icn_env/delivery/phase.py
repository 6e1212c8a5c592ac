"""What every data phase shares: sending at the rates, and what counts as an outage.

A device misses a cycle if it is not served, fails to decode, or the cycle overflows. A cycle is an
outage if a device misses that was urgent: it had already missed `survival` cycles in a row.
"""

from typing import NamedTuple

from icn_env.base import Flags, Floats, Ints, Keys
from icn_env.delivery.bounds import LEAST_RATE, MOST_RATE, OVERFLOW_TOLERANCE
from icn_env.numerics import clamp, flat, kernel_in_place, sum_of


class DataPhase(NamedTuple):
    """What is settled before the decision. The arrays but `bits` are those of `State`."""

    survival: int
    bits: Floats
    """Each device's payload, repeated for as many networks as make a block."""
    keys: Keys
    cycles: Ints
    data_symbols: Floats
    missed: Ints


class Results(NamedTuple):
    """The arrays of `Outcome` that a data phase fills."""

    airtime: Floats
    error_probability: Floats
    outage_probability: Floats
    transmission_error: Flags
    time_overflow: Flags
    outage: Flags
    rates: Floats
    device_risk: Floats
    device_failed: Flags
    missed: Ints


@kernel_in_place
def send(
    block: slice, phase: DataPhase, wanted_rates: Floats, served: Flags, times: Floats, out: Results
) -> None:
    """Write the rates, airtime and overflow of some networks. `times` is scratch."""
    wanted, chosen, rates = flat(wanted_rates[block]), flat(served[block]), flat(out.rates[block])
    devices = wanted_rates.shape[1]
    for device in range(len(rates)):
        rates[device] = clamp(wanted[device], LEAST_RATE, MOST_RATE)
        times[device] = phase.bits[device] / rates[device]
    for device in range(len(chosen)):
        times[device] = times[device] if chosen[device] else 0.0
    for row in range(block.start, block.stop):
        out.airtime[row] = sum_of(times[:devices]) / phase.data_symbols[row]
        out.time_overflow[row] = out.airtime[row] > 1.0 + OVERFLOW_TOLERANCE
        times = times[devices:]


@kernel_in_place
def settle(phase: DataPhase, served: Flags, out: Results) -> None:
    """Count runs of misses, and mark the outages that were certain, whatever the draws."""
    for row in range(len(out.outage)):
        late, runs = out.time_overflow[row], phase.missed[row]
        doomed = late and not phase.survival
        if len(served):
            for device in range(len(runs)):
                unsent = late | (not served[row, device])
                doomed |= unsent & (runs[device] >= phase.survival)
                misses = (unsent | out.device_failed[row, device]) & (phase.survival > 0)
                out.missed[row, device] = runs[device] + 1 if misses else 0
                out.rates[row, device] = out.rates[row, device] if served[row, device] else 0.0
        if doomed:
            out.outage[row], out.outage_probability[row] = True, 1.0
