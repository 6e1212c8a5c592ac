"""One data phase: who is served, who misses, and what counts as an outage.

A device misses a cycle if it is not served, fails to decode, or the cycle overflows. A cycle is an
outage if a device misses that was urgent: it had already missed `survival` cycles in a row.
"""

import math

import numpy as np

from icn_env.base import Flags, Floats, Ints, Keys
from icn_env.delivery.risk import (
    LEAST_RATE,
    MOST_RATE,
    NEVER,
    OVERFLOW_TOLERANCE,
    SURE,
    Coding,
    failure_score,
    gather_risk,
    write_bounds,
)
from icn_env.delivery.short_packet import coding_score, needed_nats
from icn_env.delivery.tail import normal_cdf
from icn_env.numerics import LN2, draws, kernel_in_place, kernel_inline, log, log1p, unit_circle

PADDING = 16  # loops over this many numbers run wholly in vectors
_UNSEEN = 46.0  # no run is long enough to see a failure of probability e^−46


@kernel_in_place
def _draw_snrs(
    signal: Floats, noise: Floats, key: np.uint64, chosen: Ints, scratch: Floats, out: Floats
) -> None:
    """The SNRs of some devices of one network. `scratch` has two rows, padded past all links."""
    aps, radii, turns = signal.shape[1], scratch[0], scratch[1]
    for place, device in enumerate(chosen):
        own = draws.child(key, device)
        for ap in range(aps):
            radii[place * aps + ap] = draws.uniform(own, 2 * ap)
            turns[place * aps + ap] = draws.uniform(own, 2 * ap + 1)
    links = len(chosen) * aps
    padded = links if links < 6 else -(-links // PADDING) * PADDING
    radii[links:padded] = turns[links:padded] = 0.5
    for link in range(padded):
        radii[link] = math.sqrt(-log(radii[link]))
    for link in range(padded):
        turns[link] = unit_circle(turns[link])[0]
    for place, device in enumerate(chosen):
        snr = 0.0
        for ap in range(aps):
            error = math.sqrt(noise[device, ap]) * radii[place * aps + ap]
            along = error * turns[place * aps + ap]
            snr += (math.sqrt(signal[device, ap]) + along) ** 2 + (error - along) * (error + along)
        out[place] = snr


@kernel_inline
def _fails(snr: float, bits: float, rate: float, short: bool, key: np.uint64) -> bool:
    if not short or snr <= 0.0:
        return rate * LN2 > log1p(snr)
    symbols = bits / rate
    return draws.normal(key, 0) > coding_score(log1p(snr), needed_nats(bits, symbols), symbols)[0]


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
    short: bool,
    negligible: float,
    survival: int,
    thorough: bool,
    wanted_rates: Floats,
    served: Flags,
    missed: Ints,
    next_missed: Ints,
    work: Floats,
    scratch: Floats,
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

    Unless `thorough`, the risks of devices that are not urgent are left out, which saves time.
    """
    devices, exponents, stakes = len(bits), work[0], work[1]
    coding, in_doubt = Coding(short, negligible), work[4].view(np.int64)
    unseen = _UNSEEN if negligible == NEVER else 0.65 * negligible
    for row in range(len(keys)):
        wanted, rates, chosen = wanted_rates[row], sent_rates[row], served[row]
        for device in range(devices):
            rates[device] = min(max(wanted[device], LEAST_RATE), MOST_RATE)
            stakes[device] = bits[device] / rates[device] if chosen[device] else 0.0
        needed = 0.0
        for device in range(devices):
            needed += stakes[device]
        airtime[row] = needed / data_symbols[row]
        overflow = time_overflow[row] = airtime[row] > 1.0 + OVERFLOW_TOLERANCE

        signal, noise, risks, runs = (
            true_signal[row],
            true_noise[row],
            device_risk[row],
            missed[row],
        )
        write_bounds(signal, noise, bits, rates, coding, work)
        doomed = False
        for device in range(devices):
            urgent = runs[device] >= survival
            doomed |= urgent & (overflow | (not chosen[device]))
            exponents[device] = exponents[device] if chosen[device] else math.inf
            stakes[device], risks[device] = exponents[device] if urgent else math.inf, 0.0
        risk = error_probability[row] = gather_risk(
            signal, noise, bits, rates, coding, stakes, risks
        )
        if survival and thorough:
            error_probability[row] = gather_risk(
                signal, noise, bits, rates, coding, exponents, risks
            )
        outage_probability[row] = 1.0 if doomed else risk

        failures, any_failed, count = device_failed[row], False, 0
        for device in range(devices):
            failures[device] = exponents[device] == SURE
            in_doubt[count] = device
            count += (exponents[device] > SURE) & (exponents[device] < unseen)
        if count:
            key = draws.stream(keys[row], cycles[row], draws.ERROR)
            _draw_snrs(
                source_signal[row], source_noise[row], key, in_doubt[:count], scratch, stakes
            )
            key = draws.stream(keys[row], cycles[row], draws.CODING)
            for place in range(count):
                device = in_doubt[place]
                failures[device] = _fails(
                    stakes[place], bits[device], rates[device], short, draws.child(key, device)
                )
        for device in range(devices):
            any_failed |= failures[device]
            doomed |= failures[device] & (runs[device] >= survival)
        transmission_error[row], outage[row] = any_failed, doomed
        for device in range(devices):
            rates[device] = rates[device] if chosen[device] else 0.0
        for device in range(devices if survival else 0):
            misses = overflow | failures[device] | (not chosen[device])
            next_missed[row, device] = runs[device] + 1 if misses else 0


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
