"""The data phase: airtime, the probability that a device fails, and whether one does."""

import math

import numpy as np

from icn_env.arrays import Flags, Floats, Ints, Keys
from icn_env.compiled import kernel_in_place, kernel_inline
from icn_env.link import draws
from icn_env.link.elementary import LN2, expm1, log, log1p
from icn_env.link.short_packet import coding_score, needed_nats, short_packet_score
from icn_env.link.tail import normal_cdf, snr_score

OVERFLOW_TOLERANCE = 1e-6  # of the data phase; float32 actions cannot aim more finely
LEAST_RATE, MOST_RATE = 1e-9, 1e30  # bits a symbol; these keep every result finite
_NEVER = 690.0  # a bound of e^−690 counts as zero
_UNSEEN = 46.0  # no run is long enough to see a failure of probability e^−46
_SURE = -1.0


@kernel_in_place
def failure_score(
    s: Floats, v: Floats, bits: float, rate: float, short: bool
) -> tuple[float, float]:
    """The normal score of one device's failure, and its derivative in ln `rate`."""
    if short:
        return short_packet_score(s, v, bits, bits / rate)
    nats = min(rate * LN2, 100.0)
    required = expm1(nats)
    score, slope = snr_score(s, v, required)
    return score, slope * nats * (1.0 + required) / required


@kernel_in_place
def failure_probabilities(s: Floats, v: Floats, required_snr: Floats, out: Floats) -> None:
    """P[X < required_snr] for each row of `s` and `v`."""
    for row in range(len(out)):
        out[row] = normal_cdf(snr_score(s[row], v[row], required_snr[row])[0])


@kernel_inline
def _tail_exponent(total: float, cross: float, required: float) -> float:
    """A t with P[X < required] ≤ ½·e^−t: √X is at least its Gaussian part along the estimate."""
    gap = max(math.sqrt(total) - math.sqrt(required), 0.0)
    return gap * gap * total / (cross + 1e-300)


@kernel_inline
def _short_tail_exponent(total: float, cross: float, bits: float, rate: float) -> float:
    """A t with P[failure] ≤ e^−t: either X falls below some level, or decoding fails at it."""
    symbols = bits / rate
    inner = bits * LN2 - 0.5 * log(2.0 * symbols)
    needed, estimate = max(inner, 0.05 * bits) / symbols, log1p(total)
    noise = math.sqrt(-expm1(-2.0 * estimate) / symbols) + 1e-300
    spread = math.sqrt(2.0 * cross) / (1.0 + total)
    spare = max(estimate - needed, 0.0) / (noise + spread)
    level = expm1(needed + spare * noise)
    return min(0.5 * spare * spare, _tail_exponent(total, cross, level))


@kernel_in_place
def cycle_risk(
    s: Floats, v: Floats, bits: Floats, rates: Floats, short: bool, work: Floats, risks: Floats
) -> float:
    """P[some device fails] in one network, with each device's part in `risks`.

    Devices whose bounds add up to under 0.1% of the result get 0. `work` has shape (4, devices),
    and its first row is left holding each device's bound exponent.
    """
    devices, aps = s.shape
    exponents, totals, crosses, errors = work[0], work[1], work[2], work[3]
    for device in range(devices):
        total = cross = error = 0.0
        for ap in range(aps):
            total += s[device, ap]
            cross += s[device, ap] * v[device, ap]
            error += v[device, ap]
        totals[device], crosses[device], errors[device] = total, cross, error
    if short:
        for device in range(devices):
            exponents[device] = _short_tail_exponent(
                totals[device], crosses[device], bits[device], rates[device]
            )
    else:
        for device in range(devices):
            required = expm1(rates[device] * LN2)
            hopeless = required > (math.sqrt(totals[device]) + 8 * math.sqrt(errors[device])) ** 2
            exponent = _tail_exponent(totals[device], crosses[device], required)
            exponents[device] = _SURE if hopeless else exponent

    worst = 0
    for device in range(devices):
        risks[device] = 0.0
        if exponents[device] < exponents[worst]:
            worst = device
    risk, cutoff = 0.0, _NEVER
    for turn in range(devices):
        device = worst if turn == 0 else 0 if turn == worst else turn
        if exponents[device] == _SURE:
            risks[device] = risk = 1.0
        elif exponents[device] < cutoff:
            score = failure_score(s[device], v[device], bits[device], rates[device], short)[0]
            risks[device] = normal_cdf(score)
            risk += risks[device] * (1.0 - risk)
        else:
            continue
        cutoff = min(_NEVER, -log(1e-3 / devices * risk + 1e-305))
    return risk


@kernel_inline
def _draw_true_snr(s: Floats, v: Floats, key: np.uint64) -> float:
    snr = 0.0
    for ap in range(len(s)):
        real, imaginary = draws.complex_normal(key, ap)
        snr += (math.sqrt(s[ap]) + math.sqrt(v[ap]) * real) ** 2 + v[ap] * imaginary**2
    return snr


@kernel_in_place
def _fails(snr: float, bits: float, rate: float, short: bool, key: np.uint64) -> bool:
    if not short or snr <= 0.0:
        return rate * LN2 > log1p(snr)
    symbols = bits / rate
    return draws.normal(key, 0) > coding_score(log1p(snr), needed_nats(bits, symbols), symbols)[0]


@kernel_in_place
def transmit(
    links: Floats,
    true_snr: Floats,
    keys: Keys,
    cycles: Ints,
    data_symbols: Floats,
    bits: Floats,
    short: bool,
    wanted_rates: Floats,
    work: Floats,
    per_device: Floats,
    failures: Flags,
    measures: Floats,
    events: Flags,
) -> None:
    """One data phase of every network; `Network` says what the arrays hold.

    `true_snr` is empty unless channels are tracked. The error is then drawn, where it can matter.
    """
    for row in range(len(keys)):
        s, v, rates = links[0, row], links[1, row], per_device[0, row]
        wanted, shares = wanted_rates[row], work[0]
        for device in range(len(rates)):
            rates[device] = min(max(wanted[device], LEAST_RATE), MOST_RATE)
            shares[device] = bits[device] / rates[device]
        airtime = 0.0
        for device in range(len(rates)):
            airtime += shares[device]
        airtime /= data_symbols[row]
        risk = cycle_risk(s, v, bits, rates, short, work, per_device[1, row])

        error_key = draws.stream(keys[row], cycles[row], draws.ERROR)
        coding_key = draws.stream(keys[row], cycles[row], draws.CODING)
        any_failed = False
        for device in range(len(rates)):
            failed = work[0, device] == _SURE
            if _SURE < work[0, device] < _UNSEEN:
                if len(true_snr):
                    snr = true_snr[row, device]
                else:
                    snr = _draw_true_snr(s[device], v[device], draws.child(error_key, device))
                noise_key = draws.child(coding_key, device)
                failed = _fails(snr, bits[device], rates[device], short, noise_key)
            failures[row, device] = failed
            any_failed |= failed

        overflow = airtime > 1.0 + OVERFLOW_TOLERANCE
        measures[0, row] = airtime
        measures[1, row] = risk
        measures[2, row] = 1.0 if overflow else risk
        events[0, row] = any_failed
        events[1, row] = overflow
        events[2, row] = any_failed or overflow
