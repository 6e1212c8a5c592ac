"""Importance sampling of estimates: deep fades on purpose, with their likelihood weight.

A stressed cycle makes two independent choices. Up to three devices, the weak ones most often, have
their mean estimated SNRs capped, each at a level from a geometric grid. And all other links may be
scaled down together, along the direction in which airtime grows. The first finds lone deep fades;
the second finds overflow by many mild ones. The weight is taken against the whole mixture, plain
draws included, so it is at most 1/(1 − stress).
"""

import math

import numpy as np

from icn_env.arrays import Floats, Ints, Keys
from icn_env.compiled import kernel, kernel_in_place, kernel_inline
from icn_env.link import draws
from icn_env.link.elementary import exp, log, log1p

_FADED_ODDS = (0.1, 0.65, 0.17, 0.08)  # of 0, 1, 2 or 3 picks
_SHIFTS = (0.0, 2.0, 4.0, 7.0)  # of all links together, in standard deviations
_SHIFT_ODDS = (0.55, 0.2, 0.15, 0.1)


@kernel_inline
def _choose(odds: tuple[float, ...] | Floats, chance: float) -> int:
    for index in range(len(odds) - 1):
        chance -= odds[index]
        if chance < 0.0:
            return index
    return len(odds) - 1


@kernel_in_place
def _aim(means: Floats, bits: Floats, symbols: float, odds: Floats, direction: Floats) -> None:
    """Each device's odds of being picked, and the unit vector that links are scaled along."""
    devices, aps = means.shape
    likeliest, norm = -math.inf, 1e-300
    for device in range(devices):
        total, product, inverse_level = 1e-12, 1.0, 0.1 * symbols / bits[device]
        for ap in range(aps):
            total += means[device, ap]
            product = min(product * (1.0 + means[device, ap] * inverse_level), 1e200)
        odds[device] = -log(product)
        likeliest = max(likeliest, odds[device])
        pull = bits[device] / ((1.0 + total) * log1p(total) ** 2)
        for ap in range(aps):
            direction[device, ap] = pull * means[device, ap]
            norm += direction[device, ap] ** 2
    sharp = soft = 0.0
    for device in range(devices):
        odds[device] = exp(0.5 * (odds[device] - likeliest))
        sharp += odds[device] ** 2
        soft += odds[device]
    for device in range(devices):
        odds[device] = 0.6 * odds[device] ** 2 / sharp + 0.3 * odds[device] / soft + 0.1 / devices
        for ap in range(aps):
            direction[device, ap] *= norm**-0.5


@kernel_inline
def _ladder(means: Floats, lowest: float, log_ratio: float) -> tuple[float, int]:
    """The highest cap of a device, and the number of caps from there down to `lowest`."""
    strongest = 1e-280
    for ap in range(len(means)):
        strongest = max(strongest, means[ap])
    return strongest * exp(-log_ratio), min(max(int(log(strongest / lowest) / log_ratio), 1), 60)


@kernel_in_place
def _faded_likelihood(s: Floats, means: Floats, lowest: float, log_ratio: float) -> float:
    """The density of a device's estimates if it was picked, over their plain density."""
    cap, levels = _ladder(means, lowest, log_ratio)
    inverse_cap, ratio, total = 1.0 / cap, exp(log_ratio), 0.0
    for _ in range(levels):
        gain, exponent = 1.0, 0.0
        for ap in range(len(s)):
            excess = means[ap] * inverse_cap
            if excess > 1.0:
                gain *= excess
                exponent += s[ap] * (1.0 / means[ap] - inverse_cap)
                if gain > 1e100:
                    exponent, gain = exponent + log(gain), 1.0
        term = min(gain * exp(min(exponent, 200.0)), 1e80)
        total += term
        if term < 1e-12 and exponent < -4.0 * len(s):  # past its peak, it only falls
            break
        inverse_cap *= ratio
    return total / levels


@kernel
def estimate_under_stress(
    rows: Ints,
    links: Floats,
    keys: Keys,
    cycles: Ints,
    bits: Floats,
    symbols: float,
    stress: float,
    weights: Floats,
) -> None:
    """Replace plain draws of the estimates by stressed ones, and multiply `weights` to match."""
    _, _, devices, aps = links.shape
    odds, direction = np.empty(devices), np.empty((devices, aps))
    caps, faded = np.empty(devices), np.empty(devices)
    log_ratio = min(1.1, 2.0 / math.sqrt(aps))
    lowest = np.minimum(bits / symbols, 0.01) * (0.3 / aps)
    for row in rows:
        s, means = links[0, row], links[3, row]
        key = draws.stream(keys[row], cycles[row], draws.STRESS)
        _aim(means, bits, symbols, odds, direction)
        if draws.uniform(key, 0) < stress:
            _distort(s, means, odds, direction, lowest, log_ratio, key, caps)
        for device in range(devices):
            faded[device] = _faded_likelihood(s[device], means[device], lowest[device], log_ratio)
        likelihood = 0.0
        for level in range(len(_SHIFTS)):
            likelihood += _SHIFT_ODDS[level] * _likelihood(
                s, means, odds, direction, faded, _SHIFTS[level]
            )
        weights[row] /= 1.0 - stress + stress * likelihood


@kernel_in_place
def _distort(
    s: Floats,
    means: Floats,
    odds: Floats,
    direction: Floats,
    lowest: Floats,
    log_ratio: float,
    key: np.uint64,
    caps: Floats,
) -> None:
    for device in range(len(caps)):
        caps[device] = 0.0
    for pick in range(_choose(_FADED_ODDS, draws.uniform(key, 1))):
        device = _choose(odds, draws.uniform(key, 3 + 2 * pick))
        top, levels = _ladder(means[device], lowest[device], log_ratio)
        caps[device] = top * exp(-log_ratio * int(levels * draws.uniform(key, 4 + 2 * pick)))
    shift = _SHIFTS[_choose(_SHIFT_ODDS, draws.uniform(key, 2))]
    for device in range(len(caps)):
        for ap in range(s.shape[1]):
            if caps[device] == 0.0:
                s[device, ap] /= 1.0 + shift * direction[device, ap]
            elif means[device, ap] > caps[device]:
                s[device, ap] *= caps[device] / means[device, ap]


@kernel_in_place
def _likelihood(
    s: Floats, means: Floats, odds: Floats, direction: Floats, faded: Floats, shift: float
) -> float:
    """The density under one shift, over the plain density, summed over all picks.

    A device picked twice fades once. So the sum runs over sets of devices, and `set_abc` is the
    sum over sets whose members were picked a, b and c times, built up one device at a time.
    """
    none = 1.0
    set_1 = set_2 = set_3 = set_11 = set_21 = set_111 = 0.0
    for device in range(len(odds)):
        shifted = 1.0
        if shift > 0.0:
            exponent = 0.0
            for ap in range(s.shape[1]):
                push = shift * direction[device, ap]
                shifted *= 1.0 + push
                exponent -= push * s[device, ap] / (means[device, ap] + 1e-300)
            shifted *= exp(exponent)
        p = odds[device]
        once = p * faded[device]
        set_111 = set_111 * shifted + set_11 * once
        set_21 = set_21 * shifted + (set_2 + set_1 * p) * once
        set_11 = set_11 * shifted + set_1 * once
        set_3 = set_3 * shifted + none * once * p * p
        set_2 = set_2 * shifted + none * once * p
        set_1 = set_1 * shifted + none * once
        none *= shifted
    return (
        _FADED_ODDS[0] * none
        + _FADED_ODDS[1] * set_1
        + _FADED_ODDS[2] * (set_2 + 2.0 * set_11)
        + _FADED_ODDS[3] * (set_3 + 3.0 * set_21 + 6.0 * set_111)
    )
