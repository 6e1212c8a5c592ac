"""The probability that a device fails to decode, and that any in a network does."""

import math
from typing import NamedTuple

from icn_env.base import Floats
from icn_env.config import Scenario
from icn_env.delivery.short_packet import short_packet_score
from icn_env.delivery.tail import normal_cdf, snr_score
from icn_env.numerics import LN2, expm1, kernel_in_place, kernel_inline, log, log1p

OVERFLOW_TOLERANCE = 1e-6  # of the data phase; float32 actions cannot aim more finely
LEAST_RATE, MOST_RATE = 1e-9, 1e30  # bits a symbol; these keep every result finite
NEVER, _NEGLIGIBLE_IF_AGED = 690.0, 50.0
SURE = -1.0  # in place of a bound's exponent, for a device that cannot decode


class Coding(NamedTuple):
    """How packets fail, and how far down their risk is worked out."""

    short: bool
    negligible: float
    """A risk below e^−negligible counts as zero."""


def coding_of(scenario: Scenario, aged: bool) -> Coding:
    """Ageing leaves every device some risk, most of it too small to be worth its cost."""
    return Coding(scenario.short_packets, _NEGLIGIBLE_IF_AGED if aged else NEVER)


@kernel_in_place
def failure_score(
    s: Floats, v: Floats, bits: float, rate: float, coding: Coding
) -> tuple[float, float]:
    """The normal score of one device's failure, and its derivative in ln `rate`."""
    if coding.short:
        return short_packet_score(s, v, bits, bits / rate, math.sqrt(2.0 * coding.negligible))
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
def is_negligible(s: Floats, v: Floats, bits: float, rate: float, coding: Coding) -> bool:
    """Whether a bound settles that one device's risk counts as zero."""
    total = cross = 0.0
    for ap in range(len(s)):
        total, cross = total + s[ap], cross + s[ap] * v[ap]
    if coding.short:
        return _short_tail_exponent(total, cross, bits, rate) > coding.negligible
    return _tail_exponent(total, cross, expm1(rate * LN2)) > coding.negligible


@kernel_in_place
def write_bounds(
    s: Floats, v: Floats, bits: Floats, rates: Floats, coding: Coding, work: Floats
) -> None:
    """For each device of one network, a t such that it fails with a probability below e^−t.

    They go into the first row of `work`, which has shape (4, devices).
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
    if coding.short:
        for device in range(devices):
            exponents[device] = _short_tail_exponent(
                totals[device], crosses[device], bits[device], rates[device]
            )
    else:
        for device in range(devices):
            required = expm1(rates[device] * LN2)
            hopeless = required > (math.sqrt(totals[device]) + 8 * math.sqrt(errors[device])) ** 2
            exponent = _tail_exponent(totals[device], crosses[device], required)
            exponents[device] = SURE if hopeless else exponent


@kernel_in_place
def gather_risk(
    s: Floats,
    v: Floats,
    bits: Floats,
    rates: Floats,
    coding: Coding,
    exponents: Floats,
    risks: Floats,
) -> float:
    """P[some device fails], with each device's part in `risks`, where zero means not yet known.

    Devices whose bounds add up to under 0.1% of the result are left at zero.
    """
    devices, worst = len(rates), 0
    for device in range(devices):
        if exponents[device] < exponents[worst]:
            worst = device
    risk, cutoff = 0.0, coding.negligible
    for turn in range(devices):
        device = worst if turn == 0 else 0 if turn == worst else turn
        if exponents[device] == SURE:
            risks[device] = risk = 1.0
        elif exponents[device] < cutoff:
            if risks[device] == 0.0:
                score = failure_score(s[device], v[device], bits[device], rates[device], coding)[0]
                risks[device] = normal_cdf(score)
            risk += risks[device] * (1.0 - risk)
        else:
            continue
        cutoff = min(coding.negligible, -log(1e-3 / devices * risk + 1e-305))
    return risk


@kernel_in_place
def cycle_risk(
    s: Floats, v: Floats, bits: Floats, rates: Floats, coding: Coding, work: Floats, risks: Floats
) -> float:
    write_bounds(s, v, bits, rates, coding, work)
    risks[:] = 0.0
    return gather_risk(s, v, bits, rates, coding, work[0], risks)
