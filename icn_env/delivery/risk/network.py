"""The probability that a device fails to decode, and that any in a network does.

Networks are worked on in blocks. A block's devices are numbered through, so that `s` and `v` are
(all devices, APs), and those at risk are queued, to be worked out side by side.
"""

import math

import numpy as np

from icn_env.base import Floats
from icn_env.delivery.risk.bounds import (
    CANNOT_DECODE,
    Coding,
    takes_shortcuts,
    write_bounds,
)
from icn_env.delivery.risk.crowd import crowd_risk
from icn_env.delivery.risk.queue import Packets, Scratch, scratch_for, write_chances
from icn_env.delivery.risk.short_packet import short_packet_score
from icn_env.delivery.risk.tail import normal_cdf, snr_score, write_snr_scores
from icn_env.numerics import (
    LANES,
    LN2,
    count_below,
    exp,
    expm1,
    kernel,
    kernel_apart,
    kernel_in_place,
    kernel_inline,
    least_of,
    log,
    on_stack,
    place_of,
)

# A device is left out if its bound is below this share of the result, divided among the devices.
# Such a bound overstates tenfold or more, which the second share relies on.
_LEFT_OUT_SHARE, _LEFT_OUT_SHARE_WITH_SHORTCUTS = 1e-3, 3e-2
# A device whose bound is this many nats below the worst device's risk needs only a rough value.
_MINOR_NATS, _MINOR_NATS_IF_SHORT = 2.0, 4.5
_ROUGH_THROUGHOUT = -1.5  # as a depth: see `_depth`
_CROWD = 64  # devices at risk in one network


@kernel_inline
def _depth(coding: Coding) -> float:
    """Below the score −depth a rough value serves: within a few decades of what counts as zero."""
    return math.sqrt(2.0 * coding.negligible) - 1.5 if takes_shortcuts(coding) else math.inf


@kernel_in_place
def failure_score(
    s: Floats, v: Floats, bits: float, rate: float, coding: Coding
) -> tuple[float, float]:
    """The normal score of one device's failure, and its derivative in ln `rate`."""
    if coding.short:
        return short_packet_score(s, v, bits, bits / rate, _depth(coding))
    nats = min(rate * LN2, 100.0)
    required = expm1(nats)
    score, slope = snr_score(s, v, required, _depth(coding))
    return score, slope * nats * (1.0 + required) / required


@kernel_in_place
def write_failure_scores(
    packets: Packets, coding: Coding, links: Floats, tilts: Floats, scores: Floats, slopes: Floats
) -> None:
    """`failure_score` of all the devices of one network, for a search over their rates.

    Long packets go side by side, as in `write_snr_scores`, and by the expansion alone. Its error
    of a few percent changes the least risk only to second order.
    """
    s, v, bits, rates, short = packets
    if short:
        for device in range(len(rates)):
            own = failure_score(s[device], v[device], bits[device], rates[device], coding)
            scores[device], slopes[device] = own
        return
    chosen, depths = on_stack(LANES).view(np.int64), on_stack(LANES)
    nats, required = on_stack(LANES), on_stack(LANES)
    for first in range(0, len(rates), LANES):
        lanes, own_slopes = min(LANES, len(rates) - first), slopes[first:]
        for lane, rate in enumerate(rates[first : first + lanes]):
            chosen[lane], depths[lane] = first + lane, _ROUGH_THROUGHOUT
            nats[lane] = min(rate * LN2, 100.0)
        for lane in range(lanes):
            required[lane] = expm1(nats[lane])
        write_snr_scores(
            s, v, chosen[:lanes], required, depths, links, tilts[first:], scores[first:], own_slopes
        )
        for lane in range(lanes):
            own_slopes[lane] *= nats[lane] * (1.0 + required[lane]) / required[lane]


@kernel_in_place
def failure_probabilities(s: Floats, v: Floats, required_snr: Floats, out: Floats) -> None:
    """P[X < required_snr] for each row of `s` and `v`."""
    for row in range(len(out)):
        out[row] = normal_cdf(snr_score(s[row], v[row], required_snr[row], math.inf)[0])


@kernel_apart
def gather_risks(
    s: Floats,
    v: Floats,
    bits: Floats,
    rates: Floats,
    coding: Coding,
    exponents: Floats,
    goes_on: bool,
    scratch: Scratch,
    risks: Floats,
    out: Floats,
) -> None:
    """P[some device fails] in each network of a block, given the exponents of `write_bounds`.

    Each device's part goes into `risks`, where zero means not yet known. Devices that together
    hold under 0.1% of the result, or 0.3% if aged, are left at zero. Unless it `goes_on`, so are
    the others once a failure is nearly certain.
    """
    devices, queue, depth, count = len(rates) // len(out), scratch.queue, _depth(coding), 0
    packets = Packets(s, v, bits, rates, coding.short)
    for row in range(len(out)):
        own = exponents[row * devices : (row + 1) * devices]
        worst = scratch.worst[row] = row * devices + place_of(own, least_of(own))
        queue[count], scratch.depths[count] = worst, depth
        count += CANNOT_DECODE < exponents[worst] < coding.negligible and risks[worst] == 0.0
    write_chances(packets, scratch, 0, count)
    for place in range(count):
        risks[queue[place]] = scratch.chances[place]

    share = _LEFT_OUT_SHARE_WITH_SHORTCUTS if takes_shortcuts(coding) else _LEFT_OUT_SHARE
    share, count = share / devices, 0
    for row in range(len(out)):
        first, worst, begun = row * devices, scratch.worst[row], count
        own = exponents[first : first + devices]
        if exponents[worst] == CANNOT_DECODE:
            for device in range(devices):
                if own[device] == CANNOT_DECODE:
                    risks[first + device] = 1.0
        out[row] = risks[worst] if exponents[worst] < coding.negligible else 0.0
        cutoff = min(coding.negligible, -log(share * out[row] + 1e-305))
        if count_below(own, cutoff) <= 1 or (out[row] == 1.0 and not goes_on):
            continue
        for turn in range(1, devices):  # the first device takes the turn of the worst
            device = 0 if first + turn == worst else turn
            queue[count] = first + device
            # Counting in place of a branch, which would often be mispredicted.
            count += (own[device] > CANNOT_DECODE) & (own[device] < cutoff)
        if count - begun > _CROWD and takes_shortcuts(coding):
            part = slice(begun, count)
            risk = crowd_risk(packets, exponents, depth, goes_on, scratch, part, worst, risks)
            if risk:
                out[row], count = risk, begun
        minor = math.inf
        if takes_shortcuts(coding):
            below = _MINOR_NATS_IF_SHORT if coding.short else _MINOR_NATS
            minor = below - log(out[row] + 1e-305)
        for place in range(begun, count):
            scratch.depths[place] = _ROUGH_THROUGHOUT if exponents[queue[place]] > minor else depth
    write_chances(packets, scratch, 0, count)
    for place in range(count):
        device, row = queue[place], queue[place] // devices
        if exp(-exponents[device]) > share * out[row] + 1e-305:
            risks[device] = risks[device] or scratch.chances[place]
            out[row] += risks[device] * (1.0 - out[row])


@kernel
def cycle_risk(s: Floats, v: Floats, bits: Floats, rates: Floats, coding: Coding) -> float:
    """P[some device fails] in one network."""
    scratch, risk = scratch_for(1, len(s), s.shape[1]), np.empty(1)
    write_bounds(s, v, bits, rates, coding, scratch.bounds)
    gather_risks(
        s, v, bits, rates, coding, scratch.bounds[0], True, scratch, np.zeros(len(s)), risk
    )
    return risk[0]
