"""The data phase on a channel without a risk: the SNRs are drawn already, and decide who fails.

Every probability of an outcome is then 0 or 1, which gives an agent little to learn from. So the
soft outage blurs each device's threshold, and counts near misses in part.
"""

import math

from icn_env.base import Flags, Floats
from icn_env.delivery.phase import DataPhase, Results, send, settle
from icn_env.delivery.short_packet import needed_nats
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
def transmit_known(
    rates: Floats,
    served: Flags,
    data_snr: Floats,
    phase: DataPhase,
    short: bool,
    work: Floats,
    soft_outage: Floats,
    out: Results,
) -> None:
    """`served` is empty if everyone is. `data_snr` is (N, K, D, A), and `work` (5, D)."""
    softs, nats, shortfalls, slopes = work[0], work[1], work[2], work[3]
    for row in range(len(rates)):
        send(slice(row, row + 1), phase, rates, served, softs, out)
        _average_subbands(data_snr[row], short, work)
        sent, failed, runs = out.rates[row], out.device_failed[row], phase.missed[row]
        for device in range(len(nats)):
            shortfalls[device] = sent[device] * LN2 - nats[device]
        if short:
            _add_coding_noise(row, phase, sent, nats, work[4], shortfalls)
        for device in range(len(nats)):
            width = _BLUR * slopes[device]
            softs[device] = 1.0 / (1.0 + exp(clamp(-shortfalls[device] / width, -_FAR, _FAR)))

        error, outage, soft = False, False, 0.0
        for device in range(len(nats)):
            is_served = not len(served) or served[row, device]
            urgent = runs[device] >= phase.survival
            failed[device] = is_served and shortfalls[device] > 0.0
            out.device_risk[row, device] = failed[device]
            error, outage = error | failed[device], outage | (failed[device] & urgent)
            if urgent:
                doomed = out.time_overflow[row] or not is_served
                soft += (1.0 - soft) * (1.0 if doomed else softs[device])
        out.error_probability[row] = out.transmission_error[row] = error
        out.outage_probability[row] = out.outage[row] = outage
        soft_outage[row] = soft
    settle(phase, served, out)
