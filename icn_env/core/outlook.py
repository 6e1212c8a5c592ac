"""What a controller has gathered from its past estimates, and the forecast that follows."""

import math
from typing import NamedTuple

import numpy as np

from icn_env.base import Floats
from icn_env.channel import speeds_behind
from icn_env.config import Scenario
from icn_env.numerics import flat, kernel, kernel_in_place, kernel_inline

_CARRIED = 0.33  # of a change, in half a cycle. It was fitted with the constants of traces.py
_LEAST_AMPLITUDE = 1e-3


class Outlook(NamedTuple):
    """What past estimates say of this cycle. A link's amplitude is √(s/ρ), which is about 1."""

    change: Floats
    """Of each link's amplitude since the last cycle, (networks, devices, APs)."""
    motion: Floats
    """The mean square of a device's changes, less the pilots' noise, (networks, devices)."""
    momentum: Floats
    """The correlation of one change with the next, from −½ to 1, (networks, devices)."""
    ageing: Floats
    """The share ε of a device's channel that the forecast cannot know, (networks, devices)."""
    smoothness: Floats
    """From 0 to 1, how far changes can be trusted to carry on, (networks,)."""
    lasts: Floats
    """1 while the fading may be time-correlated, and 0 once it is seen not to be, (networks,)."""
    cycles: Floats
    """Those seen before this one, (networks,)."""
    exposure: Floats
    """The largest step of each device's interference so far, (networks, devices)."""
    rises: Floats
    """How often the interference has been reported to rise, (networks,)."""
    falls: Floats
    """The share of the cycles with interference after which it fell, (networks,)."""

    @classmethod
    def blank(cls, size: int, devices: int, aps: int) -> "Outlook":
        per_link, per_device = (size, devices, aps), (size, devices)
        shapes = [per_link, *[per_device] * 3, *[(size,)] * 3, per_device, (size,), (size,)]
        return cls._make(map(np.zeros, shapes))

    def copy(self) -> "Outlook":
        return Outlook(*(array.copy() for array in self))

    def speeds_mps(self, scenario: Scenario) -> Floats:
        """The speeds that would cause this motion on smooth fading, (networks, devices).

        They are rough with sub-bands or antennas, and too low under Rician fading.
        """
        return speeds_behind(scenario, self.motion * scenario.branches)


@kernel_inline
def pilot_noise(unknown: float) -> float:
    """Twice the variance that noise gives an amplitude, if v/ρ of the link is unknown."""
    return unknown * (1.0 - unknown)


@kernel_inline
def _repeat(by_device: Floats, aps: int, out: Floats) -> None:
    for device in range(len(by_device)):
        for ap in range(aps):
            out[device * aps + ap] = by_device[device]


@kernel_in_place
def _write_by_link(by_device: Floats, out: Floats) -> None:
    aps = len(out) // len(by_device)
    if aps == 3:  # the loop then unrolls
        _repeat(by_device, 3, out)
    else:
        _repeat(by_device, aps, out)


def foresee(
    s: Floats, v: Floats, mean_snr: Floats, outlook: Outlook, lead: float
) -> tuple[Floats, Floats]:
    """The s and v that the data will meet, `lead` half cycles after the pilots."""
    change, motion, _, ageing, smoothness, *_ = outlook
    return _foresee(s, v, mean_snr, change, motion, ageing, smoothness, _CARRIED * lead)


@kernel
def _foresee(
    s: Floats,
    v: Floats,
    mean_snr: Floats,
    change: Floats,
    motion: Floats,
    ageing: Floats,
    smoothness: Floats,
    most_carried: float,
) -> tuple[Floats, Floats]:
    new_s, new_v, work = np.empty_like(s), np.empty_like(v), np.empty((2, s[0].size))
    motions, ageings = work[0], work[1]
    for row in range(len(s)):
        signals, errors, means = flat(s[row]), flat(v[row]), flat(mean_snr[row])
        changes, out_s, out_v = flat(change[row]), flat(new_s[row]), flat(new_v[row])
        _write_by_link(ageing[row], ageings)
        carried = most_carried * smoothness[row]
        if carried:
            _write_by_link(motion[row], motions)
            for link in range(len(means)):
                inverse = 1.0 / (means[link] + 1e-300)
                # Where pilots are few, most of a change is their noise.
                noise = pilot_noise(min(errors[link] * inverse, 1.0))
                real = motions[link] / (motions[link] + noise + 1e-12)
                amplitude = math.sqrt(signals[link] * inverse) + carried * real * changes[link]
                signal = means[link] * max(amplitude, _LEAST_AMPLITUDE) ** 2
                out_s[link] = (1.0 - ageings[link]) * signal
        else:
            for link in range(len(means)):
                out_s[link] = (1.0 - ageings[link]) * signals[link]
        for link in range(len(means)):
            out_v[link] = (1.0 - ageings[link]) * errors[link] + ageings[link] * means[link]
    return new_s, new_v
