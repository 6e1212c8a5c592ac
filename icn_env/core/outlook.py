"""What a controller has gathered from its past estimates, and the forecast that follows."""

import math
from typing import NamedTuple

import numpy as np

from icn_env.base import Floats
from icn_env.channel import speeds_behind
from icn_env.config import Scenario
from icn_env.numerics import kernel, kernel_inline

_CARRIED = 0.33  # of a change, in half a cycle. It was fitted with the constants of memory.py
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
    """1 while fades may last, and 0 once they are seen to be redrawn in each cycle, (networks,)."""
    cycles: Floats
    """Those seen before this one, (networks,)."""

    @classmethod
    def blank(cls, size: int, devices: int, aps: int) -> "Outlook":
        per_device = (np.zeros((size, devices)) for _ in range(3))
        per_network = (np.zeros(size) for _ in range(3))
        return cls(np.zeros((size, devices, aps)), *per_device, *per_network)

    def copy(self) -> "Outlook":
        return Outlook(*(array.copy() for array in self))

    def speeds_mps(self, scenario: Scenario) -> Floats:
        """The speeds that would cause this motion on smooth fading, (networks, devices).

        They are rough with sub-bands or antennas, and too low with a steady part.
        """
        return speeds_behind(scenario, self.motion * scenario.branches)


@kernel_inline
def pilot_noise(unknown: float) -> float:
    """Twice the variance that noise gives an amplitude, if v/ρ of the link is unknown."""
    return unknown * (1.0 - unknown)


@kernel
def foresee(
    s: Floats, v: Floats, mean_snr: Floats, outlook: Outlook, lead: float
) -> tuple[Floats, Floats]:
    """The s and v that the data will meet, `lead` half cycles after the pilots."""
    new_s, new_v = np.empty_like(s), np.empty_like(v)
    size, devices, aps = s.shape
    for row in range(size):
        carried = _CARRIED * lead * outlook.smoothness[row]
        for device in range(devices):
            motion, ageing = outlook.motion[row, device], outlook.ageing[row, device]
            for ap in range(aps):
                link = row, device, ap
                signal, mean = s[link], mean_snr[link]
                if carried and mean > 0.0:
                    # Where pilots are few, most of a change is their noise.
                    real = motion / (motion + pilot_noise(min(v[link] / mean, 1.0)) + 1e-12)
                    amplitude = math.sqrt(signal / mean) + carried * real * outlook.change[link]
                    signal = mean * max(amplitude, _LEAST_AMPLITUDE) ** 2
                new_s[link] = (1.0 - ageing) * signal
                new_v[link] = (1.0 - ageing) * v[link] + ageing * mean
    return new_s, new_v
