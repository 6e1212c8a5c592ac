"""Importance sampling of estimates: deep fades on purpose, with their likelihood weight.

A stressed cycle makes two independent choices. Up to three devices, the weak ones most often, have
their mean estimated SNRs capped, each at a level from a geometric grid. And all other links may be
scaled down together, along the direction in which airtime grows. The first finds lone deep fades;
the second finds overflow by many mild ones. The weight is taken against the whole mixture, plain
draws included, so it is at most 1/(1 − stress).

Under ageing, a strong link can be lost once its estimate is down to its ageing power, while the
device's weak links must fade much further. So at every other level, no link is capped below that.
"""

import math

import numpy as np

from icn_env.base import Floats, Ints
from icn_env.channel.pilots import PilotPhase
from icn_env.numerics import draws, exp, kernel, kernel_in_place, kernel_inline, log, log1p

_FADED_ODDS = (0.1, 0.65, 0.17, 0.08)  # of 0, 1, 2 or 3 picks
_FOCUS_SHARE = 0.7  # of the picks, where one device is in focus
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
def _aim(
    means: Floats, bits: Floats, symbols: float, odds: Floats, pulls: Floats, direction: Floats
) -> None:
    """Each device's odds of being picked, and the unit vector that links are scaled along."""
    aps, devices = means.shape
    for device in range(devices):
        odds[device], pulls[device] = 1.0, 1e-12
    for ap in range(aps):
        for device in range(devices):
            pulls[device] += means[ap, device]
            height = 1.0 + means[ap, device] * 0.1 * symbols / bits[device]
            odds[device] = min(odds[device] * height, 1e140)
    for device in range(devices):
        odds[device] = 1.0 / math.sqrt(odds[device])
        pulls[device] = bits[device] / ((1.0 + pulls[device]) * log1p(pulls[device]) ** 2)
    sharp, soft, norm = 0.0, 0.0, 1e-300
    for device in range(devices):
        sharp, soft = sharp + odds[device] ** 2, soft + odds[device]
        for ap in range(aps):
            norm += (pulls[device] * means[ap, device]) ** 2
    for device in range(devices):
        odds[device] = 0.6 * odds[device] ** 2 / sharp + 0.3 * odds[device] / soft + 0.1 / devices
    scale = 1.0 / math.sqrt(norm)
    for ap in range(aps):
        for device in range(devices):
            direction[ap, device] = pulls[device] * means[ap, device] * scale


@kernel_in_place
def _ladders(
    log_means: Floats, log_lowest: Floats, log_ratio: float, log_tops: Floats, levels: Floats
) -> None:
    """Each device's highest cap, and the number of caps from there down to its lowest."""
    for device in range(len(levels)):
        log_tops[device] = log_means[0, device]
    for ap in range(1, len(log_means)):
        for device in range(len(levels)):
            log_tops[device] = max(log_tops[device], log_means[ap, device])
    for device in range(len(levels)):
        levels[device] = max(np.floor((log_tops[device] - log_lowest[device]) / log_ratio), 1.0)
        log_tops[device] -= log_ratio


@kernel_in_place
def _distort(
    s: Floats,
    means: Floats,
    odds: Floats,
    direction: Floats,
    log_tops: Floats,
    levels: Floats,
    log_ratio: float,
    ageing: Floats,
    key: np.uint64,
    work: Floats,
) -> None:
    caps, floors = work[0], work[1]
    for device in range(len(caps)):
        caps[device] = floors[device] = 0.0
    for pick in range(_choose(_FADED_ODDS, draws.uniform(key, 1))):
        device = _choose(odds, draws.uniform(key, 3 + 2 * pick))
        level = int(levels[device] * draws.uniform(key, 4 + 2 * pick))
        caps[device] = exp(log_tops[device] - log_ratio * level)
        floors[device] = ageing[device] if level % 2 else 0.0
    shift = _SHIFTS[_choose(_SHIFT_ODDS, draws.uniform(key, 2))]
    for ap in range(len(s)):
        for device in range(len(caps)):
            capped = min(max(caps[device] / means[ap, device], floors[device]), 1.0)
            s[ap, device] *= capped if caps[device] else 1.0 / (1.0 + shift * direction[ap, device])


@kernel_in_place
def _faded_likelihoods(
    s: Floats,
    units: Floats,
    log_means: Floats,
    log_tops: Floats,
    levels: Floats,
    log_ratio: float,
    deepest: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """The density of each device's estimates if it was picked, over their plain density.

    `deepest` has the most that a link's mean is divided by at odd levels, and its logarithm:
    (2, devices), or empty without ageing.
    """
    exponents, inverse_caps, ratio, most = work[0], work[1], exp(log_ratio), 1.0
    for device in range(len(out)):
        out[device], inverse_caps[device] = 0.0, exp(-log_tops[device])
    for device in range(len(out)):
        most = max(most, levels[device])
    for level in range(int(most)):
        for device in range(len(out)):
            exponents[device] = 0.0
        for ap in range(len(s)):
            if level % 2 and len(deepest):
                for device in range(len(out)):
                    excess = log_means[ap, device] - log_tops[device] + log_ratio * level
                    excess, unit = min(excess, deepest[1, device]), units[ap, device]
                    scaled = min(s[ap, device] * inverse_caps[device], unit * deepest[0, device])
                    exponents[device] += excess + unit - scaled if excess > 0.0 else 0.0
                continue
            for device in range(len(out)):
                excess = log_means[ap, device] - log_tops[device] + log_ratio * level
                change = excess + units[ap, device] - s[ap, device] * inverse_caps[device]
                exponents[device] += change if excess > 0.0 else 0.0
        for device in range(len(out)):
            term = exp(min(max(exponents[device], -100.0), 180.0)) / levels[device]
            out[device] += term if level < levels[device] else 0.0
            inverse_caps[device] *= ratio


@kernel_in_place
def _shifted_likelihoods(
    units: Floats, direction: Floats, shift: float, exponents: Floats, out: Floats
) -> None:
    """The density of each device's estimates under a shift, over their plain density."""
    for device in range(len(out)):
        out[device], exponents[device] = 1.0, 0.0
    for ap in range(len(units)):
        for device in range(len(out)):
            out[device] *= 1.0 + shift * direction[ap, device]
            exponents[device] -= shift * direction[ap, device] * units[ap, device]
    for device in range(len(out)):
        out[device] *= exp(exponents[device])


@kernel_in_place
def _over_all_picks(odds: Floats, faded: Floats, shifted: Floats) -> float:
    """The density of a whole cycle under one shift, over its plain density.

    A device picked twice fades once. So the sum runs over sets of devices, and `set_abc` is the
    sum over sets whose members were picked a, b and c times, built up one device at a time.
    """
    none = 1.0
    set_1 = set_2 = set_3 = set_11 = set_21 = set_111 = 0.0
    for device in range(len(odds)):
        p, unpicked = odds[device], shifted[device]
        once = p * faded[device]
        set_111 = set_111 * unpicked + set_11 * once
        set_21 = set_21 * unpicked + (set_2 + set_1 * p) * once
        set_11 = set_11 * unpicked + set_1 * once
        set_3 = set_3 * unpicked + none * once * p * p
        set_2 = set_2 * unpicked + none * once * p
        set_1 = set_1 * unpicked + none * once
        none *= unpicked
    return (
        _FADED_ODDS[0] * none
        + _FADED_ODDS[1] * set_1
        + _FADED_ODDS[2] * (set_2 + 2.0 * set_11)
        + _FADED_ODDS[3] * (set_3 + 3.0 * set_21 + 6.0 * set_111)
    )


@kernel
def estimate_under_stress(
    rows: Ints,
    phase: PilotPhase,
    bits: Floats,
    ageing: Floats,
    gains: Floats,
    stress: float,
    focus: Ints,
    weights: Floats,
) -> None:
    """Turn plain draws of the estimates into stressed ones, and scale `weights` to match.

    `ageing` is that of `State`, which has no rows on a channel without any. `gains` are those
    of any link conditions, for each of the `rows`, so that a weakened link counts as weak.
    """
    estimated_snr, mean_estimate, symbols = phase.estimated_snr, phase.mean_estimate, phase.symbols
    _, devices, aps = estimated_snr.shape
    # APs before devices, so that the loops vectorise.
    per_link, per_device = np.empty((5, aps, devices)), np.empty((8, devices))
    s, means, log_means = per_link[0], per_link[1], per_link[2]
    units, direction = per_link[3], per_link[4]
    odds, log_tops, levels = per_device[0], per_device[1], per_device[2]
    faded, shifted, log_lowest, work = per_device[3], per_device[4], per_device[5], per_device[6:]
    floors, deepest = np.zeros(devices), np.empty((2 if len(ageing) else 0, devices))
    log_ratio = min(1.1, 2.0 / math.sqrt(aps))
    for device in range(devices):
        log_lowest[device] = math.log(min(bits[device] / symbols, 0.01) * (0.3 / aps))
    for place, row in enumerate(rows):
        for ap in range(aps):
            for device in range(devices):
                s[ap, device] = estimated_snr[row, device, ap]
                means[ap, device] = mean_estimate[row, device, ap]
            for device in range(devices if len(gains) else 0):
                s[ap, device] *= gains[place, device, ap]
                means[ap, device] *= gains[place, device, ap]
            for device in range(devices):
                log_means[ap, device] = log(means[ap, device])
        for device in range(devices if len(ageing) else 0):
            floors[device] = max(ageing[row, device, 0], 1e-100)
            deepest[0, device] = 1.0 / floors[device]
            deepest[1, device] = -log(floors[device])
        key = draws.stream(phase.keys[row], phase.cycles[row], draws.STRESS)
        _aim(means, bits, symbols, odds, work[0], direction)
        if focus[row] >= 0:
            for device in range(devices):
                odds[device] *= 1.0 - _FOCUS_SHARE
            odds[focus[row]] += _FOCUS_SHARE
        _ladders(log_means, log_lowest, log_ratio, log_tops, levels)
        if draws.uniform(key, 0) < stress:
            _distort(s, means, odds, direction, log_tops, levels, log_ratio, floors, key, work)
        for ap in range(aps):
            for device in range(devices):
                units[ap, device] = s[ap, device] / means[ap, device]
            for device in range(devices):
                estimated_snr[row, device, ap] = units[ap, device] * mean_estimate[row, device, ap]

        _faded_likelihoods(s, units, log_means, log_tops, levels, log_ratio, deepest, work, faded)
        likelihood = 0.0
        for index in range(len(_SHIFTS)):
            _shifted_likelihoods(units, direction, _SHIFTS[index], work[0], shifted)
            likelihood += _SHIFT_ODDS[index] * _over_all_picks(odds, faded, shifted)
        weights[row] /= 1.0 - stress + stress * likelihood
