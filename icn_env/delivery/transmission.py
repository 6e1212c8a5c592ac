"""One data phase: who is served, who misses, and what counts as an outage.

A device misses a cycle if it is not served, fails to decode, or the cycle overflows. A cycle is an
outage if a device misses that was urgent: it had already missed `survival` cycles in a row.
"""

import math

import numpy as np

from icn_env.base import Flags, Floats, Ints, Keys
from icn_env.config import Scenario
from icn_env.delivery.bounds import (
    LEAST_RATE,
    MOST_RATE,
    NEVER,
    OVERFLOW_TOLERANCE,
    SURE,
    Coding,
    write_bounds,
)
from icn_env.delivery.decoding import draw_failures
from icn_env.delivery.risk import Room, failure_score, gather_risks, room_for
from icn_env.delivery.tail import normal_cdf
from icn_env.numerics import clamp, count_below, flat, kernel_in_place, sum_of

_BLOCK_DEVICES = 1600  # enough to fill the lanes, and few enough to stay in the cache
_UNSEEN = 46.0  # no run is long enough to see a failure of probability e^−46


@kernel_in_place
def _send(wanted: Floats, served: Flags, bits: Floats, rates: Floats, times: Floats) -> None:
    for device in range(len(rates)):
        rates[device] = clamp(wanted[device], LEAST_RATE, MOST_RATE)
        times[device] = bits[device] / rates[device]
    for device in range(len(served)):
        times[device] = times[device] if served[device] else 0.0


@kernel_in_place
def _keep_at_stake(
    served: Flags, runs: Ints, survival: int, exponents: Floats, stakes: Floats
) -> None:
    """Clear the bounds of devices not served, and copy those of the urgent ones to `stakes`."""
    for device in range(len(served)):
        exponents[device] = exponents[device] if served[device] else math.inf
    for device in range(len(runs)):
        stakes[device] = exponents[device] if runs[device] >= survival else math.inf


@kernel_in_place
def _queue_in_doubt(exponents: Floats, unseen: float, devices: int, queue: Ints) -> int:
    count = 0
    for first in range(0, len(exponents), devices):
        own = exponents[first : first + devices]
        for device in range(devices if count_below(own, unseen) else 0):
            queue[count] = first + device
            count += own[device] < unseen
    return count


@kernel_in_place
def _settle(
    served: Flags,
    failed: Flags,
    overflow: Flags,
    missed: Ints,
    survival: int,
    next_missed: Ints,
    outage: Flags,
    outage_probability: Floats,
) -> None:
    """Count runs of misses, and mark the outages that were certain, whatever the draws."""
    for row in range(len(overflow)):
        doomed, late, runs = 0, overflow[row], missed[row]
        for device in range(len(runs) if len(served) else 0):
            unsent = late | (not served[row, device])
            doomed += unsent & (runs[device] >= survival)
            misses = (unsent | failed[row, device]) & (survival > 0)
            next_missed[row, device] = (runs[device] + 1) * misses
        if doomed or (late and not survival):
            outage[row], outage_probability[row] = True, 1.0


def block_room(size: int, scenario: Scenario) -> tuple[Floats, tuple[np.ndarray, ...]]:
    """`transmit`'s `bits` and `scratch`. A plain tuple passes into a kernel faster than a Room."""
    networks = min(max(_BLOCK_DEVICES // scenario.devices, 1), size)
    room = room_for(networks, scenario.devices, scenario.aps)
    return np.tile(scenario.payload_bits, networks), tuple(room)


@kernel_in_place
def transmit(
    true_signal: Floats,
    true_noise: Floats,
    source_signal: Floats,
    source_noise: Floats,
    keys: Keys,
    cycles: Ints,
    data_symbols: Floats,
    bits: Floats,
    scratch: tuple,
    short: bool,
    negligible: float,
    survival: int,
    thorough: bool,
    drawn: bool,
    wanted_rates: Floats,
    served: Flags,
    missed: Ints,
    next_missed: Ints,
    airtime: Floats,
    error_probability: Floats,
    outage_probability: Floats,
    transmission_error: Flags,
    time_overflow: Flags,
    outage: Flags,
    sent_rates: Floats,
    device_risk: Floats,
    device_failed: Flags,
) -> None:
    """Fill the fields of `Outcome`, from `airtime` on. `Channel` explains truth and source.

    `served` is empty if everyone is, which needs `survival` to be 0. Unless `thorough`, the risks
    of devices that are not urgent are left out; unless `drawn`, so are the failures.
    """
    size, devices, aps = true_signal.shape
    step, coding, room = len(bits) // devices, Coding(short, negligible), Room(*scratch)
    unseen = _UNSEEN if negligible == NEVER else 0.65 * negligible
    for first in range(0, size, step):
        block = slice(first, min(first + step, size))
        rates, risks = flat(sent_rates[block]), flat(device_risk[block])
        chosen, runs, failed = flat(served[block]), flat(missed[block]), flat(device_failed[block])
        times = room.chances
        _send(flat(wanted_rates[block]), chosen, bits, rates, times)
        for row in range(block.start, block.stop):
            airtime[row], times = sum_of(times[:devices]) / data_symbols[row], times[devices:]
            time_overflow[row] = airtime[row] > 1.0 + OVERFLOW_TOLERANCE

        s, v = true_signal[block].reshape(-1, aps), true_noise[block].reshape(-1, aps)
        write_bounds(s, v, bits, rates, coding, room.bounds)
        exponents = stakes = room.bounds[0, : len(rates)]
        if len(chosen):
            stakes = room.bounds[1, : len(rates)]
            _keep_at_stake(chosen, runs, survival, exponents, stakes)
        risks[:] = 0.0
        gather_risks(s, v, bits, rates, coding, stakes, room, risks, outage_probability[block])
        for row in range(block.start, block.stop):
            error_probability[row] = outage_probability[row]
        if survival and thorough:
            gather_risks(
                s, v, bits, rates, coding, exponents, room, risks, error_probability[block]
            )

        failed[:] = transmission_error[block] = outage[block] = False
        queue = room.queue[
            : _queue_in_doubt(exponents, unseen, devices, room.queue) if drawn else 0
        ]
        s, v = source_signal[block].reshape(-1, aps), source_noise[block].reshape(-1, aps)
        draw_failures(s, v, bits, rates, short, keys[block], cycles[block], queue, failed)
        for device in queue:
            if failed[device] or exponents[device] == SURE:
                row = first + device // devices
                failed[device] = transmission_error[row] = True
                outage[row] |= runs[device] >= survival
        for device in range(len(chosen)):
            rates[device] = rates[device] if chosen[device] else 0.0
    _settle(
        served, device_failed, time_overflow, missed, survival, next_missed, outage,
        outage_probability,
    )  # fmt: skip


@kernel_in_place
def write_failure_chances(
    signal: Floats,
    noise: Floats,
    bits: Floats,
    rates: Floats,
    coding: Coding,
    devices: Ints,
    out: Floats,
) -> None:
    """P[one served device of each network fails to decode], however small."""
    for row in range(len(out)):
        d = devices[row]
        if rates[row, d] > 0.0:
            out[row] = normal_cdf(
                failure_score(signal[row, d], noise[row, d], bits[d], rates[row, d], coding)[0]
            )
