"""Working out the risks of queued devices side by side."""

from typing import NamedTuple

import numpy as np

from icn_env.base import Floats, Ints
from icn_env.delivery.risk.short_packet import AT_A_GLANCE, write_short_packet_scores
from icn_env.delivery.risk.tail import normal_cdf, quick_normal_cdf, write_snr_scores
from icn_env.numerics import LANES, LN2, expm1, kernel, kernel_apart, on_stack


class Packets(NamedTuple):
    """Those of a block of networks, with the devices numbered through."""

    s: Floats
    v: Floats
    bits: Floats
    rates: Floats
    short: bool


class Scratch(NamedTuple):
    """Working arrays for a block."""

    bounds: Floats
    queue: Ints
    depths: Floats
    chances: Floats
    worst: Ints
    links: Floats


@kernel
def scratch_for(networks: int, devices: int, aps: int) -> Scratch:
    size = networks * devices
    floats, whole = np.empty((2, size + LANES)), np.empty((2, size + LANES), np.int64)
    bounds, links = np.empty((4, size)), np.empty((2, aps, LANES))
    return Scratch(bounds, whole[0], floats[0], floats[1], whole[1], links)


@kernel_apart
def write_chances(packets: Packets, scratch: Scratch, begin: int, end: int) -> None:
    """The failure probabilities of a part of the queue."""
    s, v, bits, rates, short = packets
    first, second, tilts = on_stack(LANES), on_stack(LANES), on_stack(LANES)
    for start in range(begin, end, LANES):
        part = slice(start, min(start + LANES, end))
        chosen, depths, out = scratch.queue[part], scratch.depths[part], scratch.chances[part]
        if short:
            for lane, device in enumerate(chosen):
                first[lane], second[lane] = bits[device], bits[device] / rates[device]
            write_short_packet_scores(s, v, chosen, first, second, depths, scratch.links, out)
        else:
            for lane, device in enumerate(chosen):
                first[lane] = min(rates[device] * LN2, 100.0)
            for lane in range(len(chosen)):
                first[lane], tilts[lane] = expm1(first[lane]), 0.0
            write_snr_scores(s, v, chosen, first, depths, scratch.links, tilts, out, second)
        if depths[0] == AT_A_GLANCE:
            for lane in range(len(chosen)):
                out[lane] = quick_normal_cdf(out[lane])
        else:
            for lane in range(len(chosen)):
                out[lane] = normal_cdf(out[lane])
