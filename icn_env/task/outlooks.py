"""An `Outlook` as the end of a flat observation, and back.

In order: each link's change (devices × APs); then for each device its motion as dB/20, its
momentum, and its ageing as dB/20; and then, again for each device, what all share: the
smoothness, whether fades persist, and the cycles seen as ln(1 + n)/4. With interferers, there
follow the exposure as ln(1 + I)/10, the rises as ln(1 + n)/4, and the share of falls.
"""

import math

import numpy as np

from icn_env.base import Floats, Floats32
from icn_env.config import Scenario
from icn_env.core import Outlook
from icn_env.numerics import clamp, flat, kernel_in_place, log, log1p

_LOG_SHARE_PER_UNIT, _LOG_CYCLES_PER_UNIT, _BOUND = 2 * math.log(10), 4.0, 3.0
LOG_NOISE_PER_UNIT = 10.0


def outlook_widths(scenario: Scenario) -> tuple[int, ...]:
    """How many numbers a device has for each field."""
    return scenario.aps, *[1] * 6, *[1 if scenario.interferers else 0] * 3


@kernel_in_place
def _write_shares(shares: Floats, out: Floats32) -> None:
    for device in range(len(shares)):
        out[device] = max(log(shares[device] + 1e-300) * (1 / _LOG_SHARE_PER_UNIT), -_BOUND)


@kernel_in_place
def write_interference(powers: Floats, out: Floats32) -> None:
    for device in range(len(powers)):
        out[device] = min(log1p(powers[device]) * (1 / LOG_NOISE_PER_UNIT), _BOUND)


@kernel_in_place
def _stored_count(count: float) -> float:
    return min(log(1.0 + count) / _LOG_CYCLES_PER_UNIT, _BOUND)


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
        rest[5 * devices : 6 * devices] = _stored_count(outlook.cycles[row])
        if len(rest) > 6 * devices:
            write_interference(outlook.exposure[row], rest[6 * devices :])
            rest[7 * devices : 8 * devices] = _stored_count(outlook.rises[row])
            rest[8 * devices :] = outlook.falls[row]


def read_outlook(parts: list[Floats]) -> Outlook:
    """From each field as stored, (networks, devices, its width)."""
    change, *others = parts
    motion, momentum, ageing, smoothness, lasts, cycles, exposure, rises, falls = (
        each.sum(axis=2)
        for each in others  # each has one number, or none
    )
    fields = (
        change,
        np.exp(motion * _LOG_SHARE_PER_UNIT),
        momentum,
        np.exp(ageing * _LOG_SHARE_PER_UNIT),
        smoothness[:, 0],
        lasts[:, 0],
        np.rint(np.expm1(cycles[:, 0] * _LOG_CYCLES_PER_UNIT)),
        np.expm1(exposure * LOG_NOISE_PER_UNIT),
        np.rint(np.expm1(rises[:, 0] * _LOG_CYCLES_PER_UNIT)),
        falls[:, 0],
    )
    return Outlook(*(np.array(each, order="C") for each in fields))
