"""Cheap upper bounds on a device's risk, which show whose exact risk can be left out."""

import math
from typing import NamedTuple

from icn_env.base import Floats
from icn_env.config import Scenario
from icn_env.delivery.risk.short_packet import needed_nats
from icn_env.numerics import (
    LN2,
    expm1,
    kernel_apart,
    kernel_in_place,
    kernel_inline,
    log1p,
    sum_of,
    write_products,
)

OVERFLOW_TOLERANCE = 1e-6  # of the data phase; float32 actions cannot aim more finely
LEAST_RATE, MOST_RATE = 1e-9, 1e30  # bits per symbol; these keep every result finite
UNDERFLOW_EXPONENT = 690.0  # e^−690 is about the smallest float, so no risk is left out
_NEGLIGIBLE_IF_AGED = 46.0
NEARLY_CERTAIN = 0.999  # where devices are costly or many, a risk above this counts as 1
CANNOT_DECODE = -1.0  # in place of a bound's exponent, for a device that is certain to fail


class Coding(NamedTuple):
    """How packets fail, and how far down their risk is worked out."""

    short: bool
    negligible: float
    """A risk below e^−negligible counts as zero."""


@kernel_inline
def takes_shortcuts(coding: Coding) -> bool:
    """Whether risks that a float could hold are left out, or worked out roughly."""
    return coding.negligible < UNDERFLOW_EXPONENT


def coding_of(scenario: Scenario, aged: bool) -> Coding:
    """Ageing leaves every device some risk, most of it too small to be worth its cost."""
    return Coding(scenario.short_packets, _NEGLIGIBLE_IF_AGED if aged else UNDERFLOW_EXPONENT)


@kernel_inline
def _tail_exponent(total: float, cross: float, required: float) -> float:
    """A t with P[X < required] ≤ ½·e^−t: √X is at least its Gaussian part along the estimate."""
    gap = max(total - math.sqrt(total * required), 0.0)
    return gap * gap / (cross + 1e-300)


@kernel_inline
def _short_tail_exponent(
    total: float, cross: float, bits: float, rate: float, most: float
) -> float:
    """A t with P[failure] ≤ e^−t: either X falls below some level, or decoding fails at it.

    Coding noise beyond `most` deviations is given up on, which lowers the level.
    """
    symbols = bits / rate
    needed, estimate = needed_nats(bits, symbols), log1p(total)
    noise = math.sqrt(-expm1(-2.0 * estimate) / symbols) + 1e-300
    spread = math.sqrt(2.0 * cross) / (1.0 + total)
    spare = min(max(estimate - needed, 0.0) / (noise + spread), most)
    level = expm1(needed + spare * noise)
    return min(0.5 * spare * spare, _tail_exponent(total, cross, level))


@kernel_inline
def _most_noise(coding: Coding) -> float:
    return math.sqrt(2.0 * coding.negligible) + 0.3 if takes_shortcuts(coding) else math.inf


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


@kernel_apart
def _write_short_bounds(
    totals: Floats, crosses: Floats, bits: Floats, rates: Floats, most: float, out: Floats
) -> None:
    for device in range(len(out)):
        out[device] = _short_tail_exponent(
            totals[device], crosses[device], bits[device], rates[device], most
        )


@kernel_apart
def write_bounds(
    s: Floats, v: Floats, bits: Floats, rates: Floats, coding: Coding, work: Floats
) -> None:
    """For each row of `s` and `v`, a t such that it fails with a probability below e^−t.

    They go into the first of the four rows of `work`.
    """
    devices, exponents, totals, crosses, required = len(s), work[0], work[1], work[2], work[3]
    write_products(s, v, totals[:devices], crosses)
    if coding.short:
        _write_short_bounds(totals, crosses, bits, rates, _most_noise(coding), exponents[:devices])
    else:
        for device in range(devices):
            required[device] = expm1(rates[device] * LN2)
        above = False
        for device in range(devices):
            exponents[device] = _tail_exponent(totals[device], crosses[device], required[device])
            above |= required[device] > totals[device]
        if not above:
            return
        for device in range(devices):
            if required[device] > totals[device]:
                reach = math.sqrt(totals[device]) + 8 * math.sqrt(sum_of(v[device]))
                if required[device] > reach**2:
                    exponents[device] = CANNOT_DECODE
