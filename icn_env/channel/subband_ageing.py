"""The ageing of an equivalent link that allows for the ageing of each of its sub-bands.

Ageing gives sub-band k the variance U_k around its mean SNR M_k, so its capacity has the deviation
κ_k = √U_k/(1 + M_k). To first order, that averages out over the K sub-bands. Deep in the tail it
does not, since one sub-band that ages into a null can cost any share of the capacity. So the
equivalent link gets the root mean square of the κ_k, which the weakest sub-band dominates.
"""

import math

import numpy as np

from icn_env.base import Floats
from icn_env.channel.branches import add_to
from icn_env.numerics import kernel, kernel_in_place

MOST_AGEING = 0.9


@kernel_in_place
def _write_mean_squares(snr: Floats, error: Floats, aged: Floats, work: Floats) -> None:
    """Of the κ_k, into `work[0]`. `aged` is the power that ages in each branch, (A, D)."""
    bands, antennas, aps, devices = snr.shape
    squares, means, variances, signals = work[0], work[1], work[2], work[3]
    squares[:] = 0.0
    for band in range(bands):
        means[:], variances[:] = 1.0, 0.0
        for ap in range(aps):
            for antenna in range(antennas):
                add_to(signals, snr[band, antenna, ap], antenna == 0)
            fresh, unknown = aged[ap], error[ap]
            for device in range(devices):
                means[device] += signals[device] + antennas * (unknown[device] + fresh[device])
                variances[device] += fresh[device] * (
                    2 * signals[device] + antennas * fresh[device]
                )
        for device in range(devices):
            squares[device] += variances[device] / (bands * means[device] * means[device])


@kernel
def equivalent_ageing(
    snr: Floats, error: Floats, s: Floats, v: Floats, mean_snr: Floats, shares: Floats
) -> Floats:
    """Each device's ε, (N, D), if `shares` of each of its branches age.

    `snr` and `error` are the branches', as in `State`. `s` and `v` are the equivalent links'.
    """
    size, devices, aps = s.shape
    out, aged, work = np.empty((size, devices)), np.empty((aps, devices)), np.empty((4, devices))
    squares, means, linear, quadratic = work[0], work[1], work[2], work[3]
    per_antenna = 1.0 / snr.shape[2]
    for row in range(size):
        for ap in range(aps):
            for device in range(devices):
                share = min(shares[row, device], 1.0) * per_antenna
                aged[ap, device] = share * mean_snr[row, device, ap]
        _write_mean_squares(snr[row], error[row], aged, work)
        means[:], linear[:], quadratic[:] = 1.0, 1e-300, 0.0
        for ap in range(aps):
            for device in range(devices):
                means[device] += s[row, device, ap] + v[row, device, ap]
                linear[device] += s[row, device, ap] * mean_snr[row, device, ap]
                quadratic[device] += mean_snr[row, device, ap] ** 2
        for device in range(devices):  # solve Σ 2·s·ερ + (ερ)² = the wanted variance, for ε
            wanted = squares[device] * means[device] ** 2
            root = math.sqrt(linear[device] ** 2 + quadratic[device] * wanted)
            out[row, device] = min(wanted / (linear[device] + root), MOST_AGEING)
    return out
