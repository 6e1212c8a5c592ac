"""The features that the action `adaptive` adds to each device's. Saved policies depend on them."""

import math

from icn_env import Outlook
from icn_env.base import Floats, Floats32
from icn_env.numerics import clamp, kernel_in_place, log

MOTION_FEATURES = 10
AGEING, SKEW = 0, 1
_TINY, _LARGEST = 1e-9, 5.0


@kernel_in_place
def write_motion_features(
    now: Floats, s: Floats, v: Floats, outlook: Outlook, first: int, out: Floats32
) -> None:
    """`s` and `v` are the forecast's, and `now` is this cycle's s.

    In order: the device's ageing; the skewness of its SNR; the shares of its mean SNR that lie
    outside its most uncertain link, and that are uncertain; that link's share of the variance; the
    forecast SNR over the present one; its momentum; the smoothness; whether fades persist; and how
    short the history is.
    """
    size, devices, aps = s.shape
    for row in range(size):
        for device in range(devices):
            present = signal = mean = variance = third = widest = its_mean = _TINY
            for ap in range(aps):
                known, unknown = s[row, device, ap], v[row, device, ap]
                spread = unknown * (2.0 * known + unknown)
                present, signal = present + now[row, device, ap], signal + known
                mean, variance = mean + known + unknown, variance + spread
                third += 2.0 * unknown * unknown * (3.0 * known + unknown)
                if spread > widest:
                    widest, its_mean = spread, known + unknown
            own = out[row, device, first:]
            own[AGEING] = log(outlook.ageing[row, device]) + 3.0
            own[SKEW] = 2.0 * third / (variance * math.sqrt(variance)) - 1.0
            own[2] = (log(max(1.0 - its_mean / mean, _TINY)) + 2.0) / 1.5
            own[3] = log(max(1.0 - signal / mean, _TINY)) + 3.0
            own[4] = 4.0 * widest / variance - 3.0
            own[5] = 3.0 * log(signal / present)
            own[6] = 2.0 * outlook.momentum[row, device]
            own[7], own[8] = outlook.smoothness[row], outlook.lasts[row]
            own[9] = 4.0 / (2.0 + outlook.cycles[row])
            for index in range(MOTION_FEATURES):
                own[index] = clamp(own[index], -_LARGEST, _LARGEST)
