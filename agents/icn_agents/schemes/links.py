"""What schemes share: the SNR that a fixed rate needs."""

import numpy as np

from icn_env import Scenario
from icn_env.base import Flags, Floats
from icn_env.delivery import snr_at_coding_score
from icn_env.numerics import LN2, expm1, kernel


@kernel
def required_snr(rate: float, bits: float, noise: float, short: bool, table: Floats) -> float:
    """The SNR needed at a fixed rate, given a short packet's standard normal coding noise.

    With a table the rate is rounded up, so that it fits. Past the table's end nothing decodes.
    """
    if len(table):
        index = np.searchsorted(table, rate * (1 - 1e-9))
        if index == len(table):
            return 1e100
        rate = table[index]
    return min(snr_at_coding_score(noise, bits, bits / rate) if short else expm1(rate * LN2), 1e100)


@kernel
def _required_snrs(
    rates: Floats, bits: Floats, noise: Floats, short: bool, table: Floats
) -> Floats:
    out = np.empty(len(noise))
    for index in range(len(out)):
        out[index] = required_snr(rates[index], bits[index], noise[index], short, table)
    return out


def undecoded(
    snr: Floats, rates: Floats | float, bits: Floats | float, noise: Floats, scenario: Scenario
) -> Flags:
    """Who cannot decode. `snr` and the coding `noise` are (episodes, devices)."""
    each = (np.broadcast_to(x, snr.shape).astype(float).ravel() for x in (rates, bits, noise))
    needed = _required_snrs(
        next(each), next(each), next(each), scenario.short_packets, scenario.rate_table
    )
    return snr / scenario.coding_gap < needed.reshape(snr.shape)


def undecoded_over_subbands(snr: Floats, rate: float, noise: Floats, scenario: Scenario) -> Flags:
    """`undecoded` for each device's own packet, where `snr` is (episodes, sub-bands, devices)."""
    if snr.shape[1] == 1:
        return undecoded(snr[:, 0], rate, scenario.payload_bits, noise, scenario)
    nats = np.log1p(snr / scenario.coding_gap)
    mean = nats.mean(axis=1)
    # The flat SNR of the same capacity has more dispersion, so it gets that much less noise.
    share = np.expm1(-2 * nats).mean(axis=1) / np.expm1(-2 * mean - 1e-300)
    flat = np.expm1(mean) * scenario.coding_gap
    return undecoded(flat, rate, scenario.payload_bits, noise * np.sqrt(share), scenario)
