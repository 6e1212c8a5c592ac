"""A cheap upper bound on each device's risk over sub-bands.

A sub-band's amplitude is at least its Gaussian part along the estimate. So if that part falls by z
deviations, its capacity falls by at most some drop(z), which is taken to be convex. A failure then
needs the falls of all sub-bands, as a vector, to be longer than any R whose drops, as a vector,
are no longer than the capacity to spare.
"""

import math

from icn_env.base import Floats
from icn_env.delivery.bounds import Coding
from icn_env.delivery.short_packet import needed_nats
from icn_env.numerics import LN2, clamp, count_below, expm1, kernel_in_place, log, log1p

_AMPLITUDE, _DEVIATION, _NATS, PER_BAND = range(4)
_SPARE, _NOISE, _TRIED, _SAFE, _LENGTH, PER_DEVICE = range(6)


@kernel_in_place
def _describe(signal: Floats, noise: Floats, out: Floats) -> None:
    totals, crosses, nats = out[_AMPLITUDE], out[_DEVIATION], out[_NATS]
    totals[:] = crosses[:] = 1e-300
    for ap in range(len(signal)):
        s, v = signal[ap], noise[ap]
        for device in range(len(s)):
            totals[device] += s[device]
            crosses[device] += s[device] * v[device]
    for device in range(len(totals)):
        nats[device] = log1p(totals[device])
    for device in range(len(totals)):
        crosses[device] = math.sqrt(0.5 * crosses[device] / totals[device])
        totals[device] = math.sqrt(totals[device])


@kernel_in_place
def _try(bands: Floats, work: Floats) -> None:
    """From the drops at the radius tried, find one that is safe. Keep the larger."""
    spare, tried, safe, squares = work[_SPARE], work[_TRIED], work[_SAFE], work[_LENGTH]
    for device in range(len(tried)):
        squares[device] = (work[_NOISE, device] * tried[device]) ** 2 + 1e-300
    for band in range(len(bands)):
        own = bands[band]
        for device in range(len(tried)):
            amplitude = own[_AMPLITUDE, device]
            fallen = amplitude - own[_DEVIATION, device] * tried[device]
            knee = clamp(amplitude, 0.0, 1.0)  # below it, the tangent stands in for the capacity
            held = clamp(fallen, knee, math.inf)
            beyond = (held - fallen) * 2.0 * knee / (1.0 + knee * knee)
            squares[device] += (own[_NATS, device] - log1p(held * held) + beyond) ** 2
    for device in range(len(tried)):
        ratio = spare[device] / math.sqrt(squares[device])
        safe[device] = clamp(tried[device] * clamp(ratio, 0.0, 1.0), safe[device], math.inf)
        tried[device] = math.sqrt(safe[device] * tried[device])


@kernel_in_place
def _write_exponents(radii: Floats, terms: int, out: Floats) -> None:
    """Chernoff's bound on the length of the positive parts of so many normal variables."""
    for device in range(len(out)):
        square = radii[device] ** 2
        spread = terms * log(0.5 + 0.5 * math.sqrt(1.0 + square * (1.0 / terms)))
        out[device] = clamp(0.5 * square * square / (square + terms) - spread, 0.0, math.inf)


@kernel_in_place
def write_bounds(
    signal: Floats,
    noise: Floats,
    bits: Floats,
    rates: Floats,
    coding: Coding,
    bands: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """For each device of one network, a t such that it fails with a probability below e^−t."""
    count, spare, noises, tried = len(bands), work[_SPARE], work[_NOISE], work[_TRIED]
    spare[:] = noises[:] = work[_SAFE, :] = 0.0
    for band in range(count):
        _describe(signal[band], noise, bands[band])
        for device in range(len(out)):
            spare[device] += bands[band, _NATS, device]
    if coding.short:
        for device in range(len(out)):
            dispersion = -expm1(-2.0 * spare[device] * (1.0 / count))
            noises[device] = count * math.sqrt(dispersion * rates[device] / bits[device])
        for device in range(len(out)):
            spare[device] -= count * needed_nats(bits[device], bits[device] / rates[device])
    else:
        for device in range(len(out)):
            spare[device] -= count * LN2 * rates[device]
    terms = count + coding.short
    tried[:] = math.sqrt(2.0 * coding.negligible) + math.sqrt(0.5 * terms)
    for _ in range(3):
        _try(bands, work)
        _write_exponents(work[_SAFE], terms, out)
        if not count_below(out, coding.negligible):
            break
