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
