"""Decoding on a channel without a formula: the SNRs are drawn already, and decide who fails.

Every probability of an outcome is then 0 or 1, which gives an agent little to learn from. So the
soft outage blurs each device's threshold, and counts near misses in part.
"""

import math

from icn_env.base import Flags, Floats
from icn_env.delivery.outcome import DataPhase, Results
from icn_env.delivery.risk.bounds import Coding
from icn_env.delivery.risk.short_packet import needed_nats
from icn_env.numerics import (
    LN2,
    clamp,
    draws,
    exp,
    kernel_in_place,
    log1p,
    write_totals,
)

_BLUR = 0.05  # the scale of the logistic blur, as a share of the SNR: about 0.2 dB
_FAR = 40.0


@kernel_in_place
def _add_coding_noise(
    row: int, phase: DataPhase, rates: Floats, nats: Floats, dispersions: Floats, shortfalls: Floats
) -> None:
    key = draws.stream(phase.keys[row], phase.cycles[row], draws.CODING)
    for device in range(len(rates)):
        if nats[device] > 0.0:
            symbols = phase.bits[device] / rates[device]
            deviation = math.sqrt(dispersions[device] / symbols)
            noise = deviation * draws.normal(draws.child(key, device), 0)
            shortfalls[device] = needed_nats(phase.bits[device], symbols) + noise - nats[device]


@kernel_in_place
def _average_subbands(data_snr: Floats, short: bool, work: Floats) -> None:
    """One network's mean capacities, their slopes in ln SNR, and for short packets dispersions."""
    snr, nats, slopes, dispersions, share = work[0], work[1], work[3], work[4], 1.0 / len(data_snr)
    nats[:] = slopes[:] = dispersions[:] = 0.0
    for band in range(len(data_snr)):
        write_totals(data_snr[band : band + 1], snr)
        for device in range(len(snr)):
            nats[device] += share * log1p(snr[device])
            slopes[device] += share * (snr[device] + 1e-300) / (1.0 + snr[device])
        if short:
            for device in range(len(snr)):
                dispersions[device] += (
                    share * snr[device] * (2.0 + snr[device]) / (1.0 + snr[device]) ** 2
                )


@kernel_in_place
def decode_known(
    served: Flags,
    data_snr: Floats,
    work: Floats,
    coding: Coding,
    _wanted: Flags,
    phase: DataPhase,
    out: Results,
) -> None:
    """`data_snr` is (N, K, D, A), and `work` (5, D)."""
    softs, nats, shortfalls, slopes, short = work[0], work[1], work[2], work[3], coding.short
    for row in range(len(data_snr)):
        _average_subbands(data_snr[row], short, work)
        sent, failed, runs = out.rates[row], out.device_failed[row], phase.missed[row]
        for device in range(len(nats)):
            shortfalls[device] = sent[device] * LN2 - nats[device]
        if short:
            _add_coding_noise(row, phase, sent, nats, work[4], shortfalls)
        for device in range(len(nats)):
            width = _BLUR * slopes[device]
            softs[device] = 1.0 / (1.0 + exp(clamp(-shortfalls[device] / width, -_FAR, _FAR)))

        error, lost, soft = False, False, 0.0
        for device in range(len(nats)):
            is_served = not len(served) or served[row, device]
            is_at_stake = is_served and runs[device] >= phase.survival
            out.device_risk[row, device] = failed[device] = is_served and shortfalls[device] > 0.0
            error, lost = error | failed[device], lost | (failed[device] & is_at_stake)
            soft += (1.0 - soft) * softs[device] * is_at_stake
        out.error_probability[row], out.outage_probability[row] = error, lost
        out.soft_outage[row] = soft
