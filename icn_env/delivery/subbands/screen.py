"""A rough exponent of the risk over sub-bands, for a few devices side by side. It errs low, and so
says whose risk to work out first, and when to stop.

A few tilts give tangents that lie below each sub-band's rate function I, the cost in log
probability of a low SNR. The exponent is Chernoff's on those: the largest, over λ, of
Σ_k min (I + λ·capacity) − λ·needed. Each minimum lies where two tangents cross.
"""

import math
from typing import NamedTuple

import numpy as np

from icn_env.base import Floats, Ints
from icn_env.numerics import BranchLaw, clamp, expm1, kernel_in_place, log, log1p

_HALVINGS, _LANES, _LOG_STEP = 6, 192, 10.0
_STEPS = (2.5, 2.5, 2.5, 2.8, 3.5, 4.5, 6.0, 8.0, 10.0)  # in the normal score
_SNR, _VARIANCE, _TILT, _COST, _NEW_TILT, _NEW_COST, _PRODUCT, _FLOOR, _LANE_ROWS = range(9)
_NEEDED, _CODING, _BEST, _LOW, _HIGH, _WEIGHT, _SUM, _SLOPE, _DEVICE_ROWS = range(9)


class Lanes(NamedTuple):
    """A lane holds one sub-band of one device. The devices of a sub-band lie together."""

    signal: Floats
    noise: Floats
    work: Floats
    capacities: Floats
    costs: Floats
    per_device: Floats
    steps: Floats


def lanes_for(subbands: int, aps: int) -> Lanes:
    devices = max(_LANES // subbands // 16, 1) * 16
    # Among many sub-bands each falls only a little, so the first tangents must lie closer.
    first = 5.0 / math.sqrt(subbands)
    closer = first * 1.3 ** np.arange(20)
    steps = np.append(closer[closer < _STEPS[0]], _STEPS)
    rows = aps, aps, _LANE_ROWS, len(steps), len(steps)
    per_lane = (np.zeros((each, devices * subbands)) for each in rows)
    return Lanes(*per_lane, np.zeros((_DEVICE_ROWS, devices)), steps)  # type: ignore[call-arg]


@kernel_in_place
def _visit(lanes: Lanes, count: int, antennas: int) -> None:
    """At the new tilts: the mean and variance of X, and minus the log of its Laplace transform."""
    tilts, work = lanes.work[_NEW_TILT], lanes.work
    snrs, variances, costs, products = work[_SNR], work[_VARIANCE], work[_NEW_COST], work[_PRODUCT]
    snrs[:count] = variances[:count] = costs[:count] = 0.0
    products[:count] = 1.0
    for ap in range(len(lanes.signal)):
        s, v = lanes.signal[ap], lanes.noise[ap]
        for lane in range(count):
            stretch = 1.0 + v[lane] * tilts[lane]
            shrink = 1.0 / stretch
            signal, error = s[lane] * shrink, v[lane] * shrink
            costs[lane] += signal * tilts[lane]
            products[lane] = clamp(products[lane] * stretch, 1.0, 1e200)
            snrs[lane] += signal * shrink + antennas * error
            variances[lane] += error * (2.0 * signal * shrink + antennas * error)
    for lane in range(count):
        costs[lane] += antennas * log(products[lane])


@kernel_in_place
def _step(lanes: Lanes, count: int, antennas: int, score_step: float, corners: Floats) -> None:
    """Move on to the next tangents, and write the SNRs at which they cross the last."""
    work, per_step = lanes.work, score_step**-2
    for lane in range(count):
        snr, variance = work[_SNR, lane], work[_VARIANCE, lane]
        step = snr / math.sqrt(variance * (snr * snr * per_step + variance * _LOG_STEP**-2))
        work[_TILT, lane], work[_COST, lane] = work[_NEW_TILT, lane], work[_NEW_COST, lane]
        work[_NEW_TILT, lane], corners[lane] = work[_TILT, lane] + step, 1.0 / step
    _visit(lanes, count, antennas)
    for lane in range(count):
        corners[lane] *= work[_NEW_COST, lane] - work[_COST, lane]


@kernel_in_place
def _find_corners(lanes: Lanes, bands: int, devices: int, antennas: int) -> None:
    work, count, last = lanes.work, bands * devices, len(lanes.steps) - 1
    work[_NEW_TILT, :count] = lanes.costs[0, :count] = 0.0
    _visit(lanes, count, antennas)
    tops, floors = lanes.capacities[0], work[_FLOOR]
    _step(lanes, count, antennas, lanes.steps[0], tops)
    for lane in range(count):
        tops[lane] = log1p(tops[lane])
    for device in range(devices):  # no sub-band need fall further than would fail the packet alone
        spare = -lanes.per_device[_NEEDED, device]
        for lane in range(device, count, devices):
            spare += tops[lane]
        for lane in range(device, count, devices):
            floors[lane] = clamp(tops[lane] - max(spare, 0.0), 0.0, math.inf)
    for lane in range(count):
        floors[lane] = expm1(floors[lane])
    for row in range(1, last + 1):
        corners, costs, before = lanes.capacities[row], lanes.costs[row], lanes.costs[row - 1]
        _step(lanes, count, antennas, lanes.steps[row], corners)
        for lane in range(count):
            snr = clamp(corners[lane] * (row < last), floors[lane], math.inf)
            cost = work[_COST, lane] - work[_TILT, lane] * snr
            corners[lane], costs[lane] = snr, clamp(cost, before[lane], math.inf)
        for lane in range(count):
            corners[lane] = log1p(corners[lane])


@kernel_in_place
def _add_cheapest(lanes: Lanes, first: int, devices: int) -> None:
    """Add one sub-band's least cost plus weighted capacity, and that capacity, to the sums."""
    own, least, chosen = lanes.per_device, lanes.work[_COST], lanes.work[_SNR]
    for device in range(devices):
        least[device] = math.inf
    for row in range(len(lanes.steps)):
        capacities, costs = lanes.capacities[row, first:], lanes.costs[row, first:]
        for device in range(devices):
            capacity, best, kept = capacities[device], least[device], chosen[device]
            value = costs[device] + own[_WEIGHT, device] * capacity
            least[device] = clamp(value, -math.inf, best)
            chosen[device] = capacity if value < best else kept
    for device in range(devices):
        own[_SUM, device] += least[device]
        own[_SLOPE, device] += chosen[device]


@kernel_in_place
def _maximise(lanes: Lanes, bands: int, devices: int) -> None:
    """Bisection on ln λ. The exponent is concave in λ."""
    own = lanes.per_device
    for device in range(devices):
        steepest = 2.0
        for lane in range(device, bands * devices, devices):
            rise, fall = (
                lanes.costs[-2, lane],
                lanes.capacities[0, lane] - lanes.capacities[-2, lane],
            )
            steepest = max(steepest, 3.0 * (rise + 1.0) / (fall + 1e-12))
        own[_BEST, device], own[_LOW, device], own[_HIGH, device] = 0.0, 0.3, steepest
    for _ in range(_HALVINGS):
        for device in range(devices):
            weight = own[_WEIGHT, device] = math.sqrt(own[_LOW, device] * own[_HIGH, device])
            needed, noise = own[_NEEDED, device], weight * own[_CODING, device]
            own[_SUM, device], own[_SLOPE, device] = (
                -weight * (needed + 0.5 * noise),
                -needed - noise,
            )
        for band in range(bands):
            _add_cheapest(lanes, band * devices, devices)
        for device in range(devices):
            own[_BEST, device] = max(own[_BEST, device], own[_SUM, device])
            own[_LOW + (own[_SLOPE, device] <= 0.0), device] = own[_WEIGHT, device]


@kernel_in_place
def screen(
    law: BranchLaw, queue: Ints, needed: Floats, coding_variances: Floats, lanes: Lanes, out: Floats
) -> None:
    """The exponents of the queued devices, which are numbered through all networks."""
    (_, bands, aps, devices), own = law.signal.shape, lanes.per_device
    for start in range(0, len(queue), own.shape[1]):
        chosen = queue[start : start + own.shape[1]]
        for place, each in enumerate(chosen):
            row, device = divmod(each, devices)
            own[_NEEDED, place], own[_CODING, place] = needed[each], coding_variances[each]
            for band in range(bands):
                lane = band * len(chosen) + place
                for ap in range(aps):
                    lanes.signal[ap, lane] = law.signal[row, band, ap, device]
                    lanes.noise[ap, lane] = law.noise[row, ap, device]
        _find_corners(lanes, bands, len(chosen), law.antennas)
        _maximise(lanes, bands, len(chosen))
        for place, each in enumerate(chosen):
            out[each] = own[_BEST, place]
