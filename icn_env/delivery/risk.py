"""The probability that a device fails to decode, and that any in a network does."""

import math
from typing import NamedTuple

from icn_env.base import Floats
from icn_env.config import Scenario
from icn_env.delivery.short_packet import short_packet_score
from icn_env.delivery.tail import normal_cdf, snr_score
from icn_env.numerics import (
    LN2,
    expm1,
    kernel_in_place,
    kernel_inline,
    log,
    log1p,
    write_products,
    write_totals,
)

OVERFLOW_TOLERANCE = 1e-6  # of the data phase; float32 actions cannot aim more finely
LEAST_RATE, MOST_RATE = 1e-9, 1e30  # bits per symbol; these keep every result finite
NEVER, _NEGLIGIBLE_IF_AGED = 690.0, 46.0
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
    # Within a few decades of what counts as zero, a rough value serves.
    depth = math.inf if coding.negligible == NEVER else math.sqrt(2.0 * coding.negligible) - 1.5
    if coding.short:
        return short_packet_score(s, v, bits, bits / rate, depth)
    nats = min(rate * LN2, 100.0)
    required = expm1(nats)
    score, slope = snr_score(s, v, required, depth)
    return score, slope * nats * (1.0 + required) / required


@kernel_in_place
def failure_probabilities(s: Floats, v: Floats, required_snr: Floats, out: Floats) -> None:
    """P[X < required_snr] for each row of `s` and `v`."""
    for row in range(len(out)):
        out[row] = normal_cdf(snr_score(s[row], v[row], required_snr[row], math.inf)[0])


@kernel_inline
def _tail_exponent(total: float, cross: float, required: float) -> float:
    """A t with P[X < required] ≤ ½·e^−t: √X is at least its Gaussian part along the estimate."""
    gap = max(math.sqrt(total) - math.sqrt(required), 0.0)
    return gap * gap * total / (cross + 1e-300)


@kernel_inline
def _short_tail_exponent(
    total: float, cross: float, bits: float, rate: float, most: float
) -> float:
    """A t with P[failure] ≤ e^−t: either X falls below some level, or decoding fails at it.

    Coding noise beyond `most` deviations is given up on, which lowers the level.
    """
    symbols = bits / rate
    inner = bits * LN2 - 0.5 * log(2.0 * symbols)
    needed, estimate = max(inner, 0.05 * bits) / symbols, log1p(total)
    noise = math.sqrt(-expm1(-2.0 * estimate) / symbols) + 1e-300
    spread = math.sqrt(2.0 * cross) / (1.0 + total)
    spare = min(max(estimate - needed, 0.0) / (noise + spread), most)
    level = expm1(needed + spare * noise)
    return min(0.5 * spare * spare, _tail_exponent(total, cross, level))


@kernel_inline
def _most_noise(coding: Coding) -> float:
    return math.sqrt(2.0 * coding.negligible) + 0.3 if coding.negligible < NEVER else math.inf


@kernel_in_place
def is_negligible(s: Floats, v: Floats, bits: float, rate: float, coding: Coding) -> bool:
    """Whether a bound settles that one device's risk counts as zero."""
    total = cross = 0.0
    for ap in range(len(s)):
        total, cross = total + s[ap], cross + s[ap] * v[ap]
    if coding.short:
        return (
            _short_tail_exponent(total, cross, bits, rate, _most_noise(coding)) > coding.negligible
        )
    return _tail_exponent(total, cross, expm1(rate * LN2)) > coding.negligible


@kernel_in_place
def write_bounds(
    s: Floats, v: Floats, bits: Floats, rates: Floats, coding: Coding, work: Floats
) -> None:
    """For each device of one network, a t such that it fails with a probability below e^−t.

    They go into the first row of `work`, which has shape (4, devices).
    """
    devices, exponents, totals, crosses, required = len(s), work[0], work[1], work[2], work[3]
    write_totals(s, totals)
    write_products(s, v, crosses)
    if coding.short:
        most = _most_noise(coding)
        for device in range(devices):
            exponents[device] = _short_tail_exponent(
                totals[device], crosses[device], bits[device], rates[device], most
            )
    else:
        for device in range(devices):
            required[device] = expm1(rates[device] * LN2)
        above = False
        for device in range(devices):
            exponents[device] = _tail_exponent(totals[device], crosses[device], required[device])
            above |= required[device] > totals[device]
        for device in range(devices if above else 0):
            if required[device] > totals[device]:
                reach = math.sqrt(totals[device]) + 8 * math.sqrt(v[device].sum())
                exponents[device] = SURE if required[device] > reach**2 else exponents[device]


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

    Devices that together hold under 0.1% of the result, or 0.3% if aged, are left at zero.
    """
    devices, worst = len(rates), 0
    least = exponents[0]
    for device in range(devices):
        worst, least = device if exponents[device] < least else worst, min(least, exponents[device])
    if least >= coding.negligible:
        return 0.0
    risk, cutoff, minor = 0.0, coding.negligible, math.inf
    # A bound at the cutoff overstates tenfold or more, which on an aged channel is relied on.
    share = (1e-3 if coding.negligible == NEVER else 3e-2) / devices
    for turn in range(devices):
        device = worst if turn == 0 else 0 if turn == worst else turn
        if exponents[device] == SURE:
            risks[device] = risk = 1.0
        elif exponents[device] < cutoff:
            if risks[device] == 0.0:
                own = Coding(coding.short, 0.0) if exponents[device] > minor else coding
                score = failure_score(s[device], v[device], bits[device], rates[device], own)[0]
                risks[device] = normal_cdf(score)
            risk += risks[device] * (1.0 - risk)
        else:
            continue
        cutoff = min(coding.negligible, -log(share * risk + 1e-305))
        if coding.negligible < NEVER:  # a minor part needs only a rough value
            minor = -log(risk + 1e-305) + (4.5 if coding.short else 2.0)
    return risk


@kernel_in_place
def cycle_risk(
    s: Floats, v: Floats, bits: Floats, rates: Floats, coding: Coding, work: Floats, risks: Floats
) -> float:
    write_bounds(s, v, bits, rates, coding, work)
    risks[:] = 0.0
    return gather_risk(s, v, bits, rates, coding, work[0], risks)
