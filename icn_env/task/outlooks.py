"""An `Outlook` as the end of a flat observation, and back.

In order: each link's change (devices × APs); then for each device its motion as dB/20, its
momentum, and its ageing as dB/20; and then, again for each device, what all share: the
smoothness, whether fades persist, and the cycles seen as ln(1 + n)/4.
"""

import math

import numpy as np

from icn_env.base import Floats, Floats32
from icn_env.core import Outlook
from icn_env.numerics import clamp, flat, kernel_in_place, log

_LOG_SHARE_PER_UNIT, _LOG_CYCLES_PER_UNIT, _BOUND = 2 * math.log(10), 4.0, 3.0


def outlook_widths(aps: int) -> tuple[int, ...]:
    """How many numbers a device has for each field."""
    return aps, *[1] * (len(Outlook._fields) - 1)


@kernel_in_place
def _write_shares(shares: Floats, out: Floats32) -> None:
    for device in range(len(shares)):
        out[device] = max(log(shares[device] + 1e-300) * (1 / _LOG_SHARE_PER_UNIT), -_BOUND)


@kernel_in_place
def write_outlook(outlook: Outlook, first: int, out: Floats32) -> None:
    """Into the columns of `out` from `first` on."""
    devices = outlook.motion.shape[1]
    for row in range(len(out)):
        changes, stored = flat(outlook.change[row]), out[row, first:]
        for link in range(len(changes)):
            stored[link] = clamp(changes[link], -_BOUND, _BOUND)
        rest = stored[len(changes) :]
        _write_shares(outlook.motion[row], rest)
        for device in range(devices):
            rest[devices + device] = outlook.momentum[row, device]
        _write_shares(outlook.ageing[row], rest[2 * devices :])
        rest[3 * devices : 4 * devices] = outlook.smoothness[row]
        rest[4 * devices : 5 * devices] = outlook.lasts[row]
        rest[5 * devices :] = min(log(1.0 + outlook.cycles[row]) / _LOG_CYCLES_PER_UNIT, _BOUND)


def read_outlook(parts: list[Floats]) -> Outlook:
    """From each field as stored, (networks, devices, its width)."""
    change, *others = parts
    motion, momentum, ageing, smoothness, lasts, cycles = (each[..., 0] for each in others)
    fields = (
        change,
        np.exp(motion * _LOG_SHARE_PER_UNIT),
        momentum,
        np.exp(ageing * _LOG_SHARE_PER_UNIT),
        smoothness[:, 0],
        lasts[:, 0],
        np.rint(np.expm1(cycles[:, 0] * _LOG_CYCLES_PER_UNIT)),
    )
    return Outlook(*(np.array(each, order="C") for each in fields))
