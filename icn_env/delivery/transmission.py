"""One data phase: who fails to decode, and what counts as an outage."""

import math

import numpy as np

from icn_env.base import Flags, Floats, Ints, Keys
from icn_env.delivery.risk import (
    LEAST_RATE,
    MOST_RATE,
    OVERFLOW_TOLERANCE,
    SURE,
    Coding,
    cycle_risk,
)
from icn_env.delivery.short_packet import coding_score, needed_nats
from icn_env.numerics import LN2, draws, kernel_in_place, kernel_inline, log1p

_UNSEEN = 46.0  # no run is long enough to see a failure of probability e^−46


@kernel_inline
def _draw_snr(signal: Floats, noise: Floats, key: np.uint64) -> float:
    snr = 0.0
    for ap in range(len(signal)):
        real, imaginary = draws.complex_normal(key, ap)
        snr += (math.sqrt(signal[ap]) + math.sqrt(noise[ap]) * real) ** 2 + noise[ap] * imaginary**2
    return snr


@kernel_in_place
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
    coding: Coding,
    wanted_rates: Floats,
    work: Floats,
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
    """Fill the fields of `Outcome`, from `airtime` on. `Channel` explains truth and source."""
    for row in range(len(keys)):
        wanted, rates, times = wanted_rates[row], sent_rates[row], work[0]
        for device in range(len(rates)):
            rates[device] = min(max(wanted[device], LEAST_RATE), MOST_RATE)
            times[device] = bits[device] / rates[device]
        needed = 0.0
        for device in range(len(rates)):
            needed += times[device]
        signal, noise = true_signal[row], true_noise[row]
        risk = cycle_risk(signal, noise, bits, rates, coding, work, device_risk[row])

        error_key = draws.stream(keys[row], cycles[row], draws.ERROR)
        coding_key = draws.stream(keys[row], cycles[row], draws.CODING)
        exponents, any_failed = work[0], False
        for device in range(len(rates)):
            failed = exponents[device] == SURE
            if SURE < exponents[device] < _UNSEEN:
                key = draws.child(error_key, device)
                snr = _draw_snr(source_signal[row, device], source_noise[row, device], key)
                key = draws.child(coding_key, device)
                failed = _fails(snr, bits[device], rates[device], coding.short, key)
            device_failed[row, device] = failed
            any_failed |= failed

        airtime[row] = needed / data_symbols[row]
        overflow = time_overflow[row] = airtime[row] > 1.0 + OVERFLOW_TOLERANCE
        error_probability[row], transmission_error[row] = risk, any_failed
        outage_probability[row], outage[row] = 1.0 if overflow else risk, any_failed or overflow
