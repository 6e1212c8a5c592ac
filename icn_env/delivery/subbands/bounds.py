"""A cheap test that rules out most devices' risk over sub-bands.

A sub-band's amplitude is at least its Gaussian part along the estimate. If that part falls by z
deviations, the capacity falls by at most a convex drop(z). So if the drops at z = R, as a vector,
are no longer than the capacity to spare, a failure needs falls that are longer than R.
"""

import math

from icn_env.base import Floats, Ints
from icn_env.delivery.risk.bounds import Coding
from icn_env.delivery.risk.short_packet import needed_nats
from icn_env.numerics import LN2, clamp, expm1, kernel_in_place, log1p

_CAPACITY, _SQUARES, _TOTALS, _CROSSES, _NATS, PER_DEVICE = range(6)


@kernel_in_place
def _add_subband(signal: Floats, noise: Floats, radius: float, work: Floats) -> None:
    totals, crosses, nats = work[_TOTALS], work[_CROSSES], work[_NATS]
    capacities, squares = work[_CAPACITY], work[_SQUARES]
    totals[:] = crosses[:] = 1e-300
    for ap in range(len(signal)):
        s, v = signal[ap], noise[ap]
        for device in range(len(s)):
            totals[device] += s[device]
            crosses[device] += s[device] * v[device]
    for device in range(len(totals)):
        nats[device] = log1p(totals[device])
        capacities[device] += nats[device]
    for device in range(len(totals)):
        amplitude = math.sqrt(totals[device])
        fallen = amplitude - radius * math.sqrt(0.5 * crosses[device] / totals[device])
        knee = clamp(amplitude, 0.0, 1.0)  # below it, the tangent stands in for the capacity
        held = clamp(fallen, knee, math.inf)
        nats[device] += (held - fallen) * 2.0 * knee / (1.0 + knee * knee)
        totals[device] = held * held
    for device in range(len(totals)):
        squares[device] += (nats[device] - log1p(totals[device])) ** 2


@kernel_in_place
def queue_suspects(
    signal: Floats,
    noise: Floats,
    bits: Floats,
    rates: Floats,
    coding: Coding,
    work: Floats,
    needed: Floats,
    variances: Floats,
    queue: Ints,
) -> int:
    """List the devices of one network whose risk may not be negligible, and count them.

    Also write what each one's capacities must sum to, and the most variance of its coding noise.
    """
    bands = len(signal)
    # The falls of n normal variables are √(n/2) long on average, and concentrate about that.
    radius = math.sqrt(2.0 * coding.negligible) + math.sqrt(0.5 * (bands + coding.short))
    capacities, squares = work[_CAPACITY], work[_SQUARES]
    capacities[:] = squares[:] = variances[:] = 0.0
    for band in range(bands):
        _add_subband(signal[band], noise, radius, work)
    if coding.short:
        for device in range(len(rates)):  # the mean dispersion is at most that of the mean capacity
            dispersion = -expm1(-2.0 * capacities[device] * (1.0 / bands))
            variances[device] = bands * bands * dispersion * rates[device] / bits[device]
        for device in range(len(rates)):
            needed[device] = bands * needed_nats(bits[device], bits[device] / rates[device])
    else:
        for device in range(len(rates)):
            needed[device] = bands * LN2 * rates[device]
    count = 0
    for device in range(len(rates)):
        spare, queue[count] = max(capacities[device] - needed[device], 0.0), device
        count += spare * spare <= squares[device] + variances[device] * radius * radius
    return count
