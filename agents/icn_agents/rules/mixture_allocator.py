"""The rates with the least risk over several cases of what the interference will be.

In case j, which has the probability w_j, device d fails with p_jd, and the risk is
Σ_j w_j·(1 − Π_d (1 − p_jd)). That is not convex, since a case in which one device must fail is not
worth any airtime. So each round weights a case by its chance to succeed so far, and minimises the
weighted sum of −ln(1 − p_jd), with a price on airtime, over a grid of each device's required SNR.

A device's SNR X is taken to be normal after a power transform (Jensen and Solomon, 1972).
"""

import math
from typing import NamedTuple

import numpy as np

from icn_env.base import Floats, Ints
from icn_env.delivery import quick_normal_cdf
from icn_env.numerics import LN2, clamp, exp, flat, kernel, kernel_in_place, log, log1p

_POINTS, _STEP = 44, 0.23  # of the grid, in nepers: 1 dB apart
_ROUNDS, _HALVINGS, _NEARLY_SURE = 2, 11, 0.99
_LOG_PRICES = (-30.0, 5.0)  # of the whole data phase, in risk


class Cases(NamedTuple):
    """A case has one or more parts, one of which each device meets by itself."""

    weights: Floats
    """(networks, cases)"""
    log_noise: Floats
    """(networks, parts, devices) The noise over the reported one."""
    case: Ints
    """(parts,)"""
    odds: Floats
    """(parts,) Within its case."""


@kernel_in_place
def _tabulate(
    s: Floats, v: Floats, bits: Floats, work: Floats, risks: Floats, times: Floats
) -> None:
    """P[X < x] and the airtime at x = M·e^(−point·step), both (points, devices)."""
    log_means, powers, centres, inverses = work[0], work[1], work[2], work[3]
    for device in range(len(bits)):
        mean = variance = third = 1e-100
        for ap in range(s.shape[1]):
            known, unknown = s[device, ap], v[device, ap]
            mean += known + unknown
            variance += unknown * (2.0 * known + unknown)
            third += 2.0 * unknown * unknown * (3.0 * known + unknown)
        power = clamp(1.0 - mean * third / (3.0 * variance * variance), 0.15, 1.0)
        spread = math.sqrt(variance) / mean
        log_means[device], powers[device] = log(mean), power
        centres[device] = 1.0 + power * (power - 1.0) * spread * spread / 2
        inverses[device] = 1.0 / (power * spread)
    for point in range(_POINTS):
        risk, time = risks[point], times[point]
        for device in range(len(bits)):
            score = exp(powers[device] * (-point * _STEP)) - centres[device]
            risk[device] = clamp(score * inverses[device], -30.0, 30.0)
        for device in range(len(bits)):
            risk[device] = quick_normal_cdf(risk[device])
        for device in range(len(bits)):
            time[device] = exp(log_means[device] - point * _STEP)
        for device in range(len(bits)):
            time[device] = bits[device] * LN2 / log1p(time[device])


@kernel_in_place
def _add_part(risks: Floats, log_noise: Floats, odds: float, out: Floats) -> None:
    """More noise is a higher required SNR, and so a shift along the grid."""
    for device in range(len(log_noise)):
        shift = math.ceil(log_noise[device] / _STEP - 0.25)
        for point in range(_POINTS):
            own = risks[min(point - shift, _POINTS - 1), device] if point >= shift else 1.0
            out[point, device] += odds * own


@kernel_in_place
def _choose(costs: Floats, times: Floats, price: float, work: Floats) -> float:
    """Each device's best point, as a float in `work[0]`, and its airtime in `work[1]`."""
    points, airtimes, least = work[0], work[1], work[2]
    least[:] = math.inf
    for point in range(_POINTS):
        cost, time = costs[point], times[point]
        for device in range(len(least)):
            value = cost[device] + price * time[device]
            is_better = value < least[device]
            points[device] = point if is_better else points[device]
            airtimes[device] = time[device] if is_better else airtimes[device]
            least[device] = min(value, least[device])
    return airtimes.sum()


@kernel_in_place
def _fit_into(costs: Floats, times: Floats, symbols: float, work: Floats) -> float:
    """`_choose` at the least price at which the packets fit, or else at the highest."""
    low, high = _LOG_PRICES
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        fits = _choose(costs, times, exp(middle) / symbols, work) <= symbols
        low, high = (low, middle) if fits else (middle, high)
    return _choose(costs, times, exp(high) / symbols, work)


@kernel
def allocate_over_cases(
    s: Floats, v: Floats, bits: Floats, symbols: Floats, cases: Cases
) -> Floats:
    """Rates that fill the phase."""
    devices, count = len(bits), cases.weights.shape[1]
    rates, work = np.empty((len(s), devices)), np.zeros((4, devices))
    tables, by_case = np.empty((3, _POINTS, devices)), np.empty((count, _POINTS, devices))
    risks, times, costs = tables[0], tables[1], tables[2]
    for row in range(len(s)):
        _tabulate(s[row], v[row], bits, work, risks, times)
        by_case[:] = total = 0.0
        for part, case in enumerate(cases.case):
            _add_part(risks, cases.log_noise[row, part], cases.odds[part], by_case[case])
        hazards = flat(by_case)
        for index in range(len(hazards)):
            hazards[index] = -log1p(-min(hazards[index], _NEARLY_SURE))
        for turn in range(_ROUNDS):
            costs[:] = 0.0
            for case in range(count):
                weight = cases.weights[row, case]
                for device in range(devices if turn else 0):
                    weight *= exp(-by_case[case, int(work[0, device]), device])
                weight = max(weight, 1e-3 * cases.weights[row, case])
                for point in range(_POINTS):
                    for device in range(devices):
                        costs[point, device] += weight * by_case[case, point, device]
            total = _fit_into(costs, times, symbols[row], work)
        for device in range(devices):
            rates[row, device] = bits[device] / work[1, device] * (total / symbols[row])
    return rates
