"""Smooth fading: one hidden speed sets a device's time correlation and its channel ageing.

Each branch is a damped oscillator that noise drives, with ω = √2·π·speed/λ. Its correlation
e^(−ωt/2)·(cos(√3·ωt/2) + sin(√3·ωt/2)/√3) bends at 0 as Clarke's J0 does.
"""

import math

import numpy as np

from icn_env.base import LIGHT_MPS, Floats, Keys
from icn_env.channel.ageing import amplitude_change, draw_speeds_mps
from icn_env.channel.contract import ChannelTraits
from icn_env.channel.models.correlated import CorrelatedBranches
from icn_env.channel.motion import Motion
from icn_env.config import Scenario

_SMALL_ANGLE = 1e-3  # below it, 1 − F·Fᵀ has lost half its digits and a series takes over
_LEAST_ANGLE = 1e-12
_UNCORRELATED_ANGLE = 4 * math.pi / math.sqrt(27)  # where R first reaches 0


def _transition(angle: Floats) -> tuple[Floats, Floats, Floats]:
    """(h, h′/ω) is multiplied by F = [[first, cross], [−cross, second]] as ωt grows by this."""
    decay, turn = np.exp(-angle / 2), angle * (math.sqrt(3) / 2)
    cosine, cross = decay * np.cos(turn), decay * np.sin(turn) * (2 / math.sqrt(3))
    return cosine + cross / 2, cross, cosine - cross / 2


def _noise(angle: Floats, first: Floats, cross: Floats, second: Floats) -> list[Floats]:
    """The upper triangle of 1 − F·Fᵀ, the covariance that is new after that time."""
    exact = 1 - first**2 - cross**2, cross**2, 1 - second**2 - cross**2
    squared = angle * angle
    series = squared * angle * (2 / 3 - angle / 2), exact[1], 2 * (angle - squared)
    return [np.where(angle < _SMALL_ANGLE, *pair) for pair in zip(series, exact, strict=True)]


def _angle_per_mps(scenario: Scenario) -> float:
    """ωT, for a cycle of length T."""
    return math.sqrt(2) * math.pi * scenario.carrier_hz / LIGHT_MPS * scenario.cycle_ms / 1000


def speeds_behind(scenario: Scenario, mean_square_changes: Floats) -> Floats:
    """The speeds in m/s at which a Rayleigh amplitude changes so much from cycle to cycle."""
    angles = np.linspace(0, _UNCORRELATED_ANGLE, 400)
    changes = amplitude_change(_transition(angles)[0] ** 2)
    return np.interp(mean_square_changes, changes, angles) / _angle_per_mps(scenario)


def _motion(scenario: Scenario, keys: Keys, delay_ms: float) -> Motion:
    whole = np.maximum(_angle_per_mps(scenario) * draw_speeds_mps(scenario, keys), _LEAST_ANGLE)
    before = whole * (delay_ms / scenario.cycle_ms)
    cycle, to_data, onward = map(_transition, (whole, before, whole - before))
    (q00, q01, q11), (early00, early01, _) = _noise(whole, *cycle), _noise(before, *to_data)
    l00 = np.sqrt(q00)
    l10 = q01 / l00
    l11 = np.sqrt(q11 - l10**2)
    # What is new in the data is in part what is new in the next state.
    b0 = (onward[0] * early00 + onward[1] * early01) / l00
    b1 = (onward[2] * early01 - onward[1] * early00 - l10 * b0) / l11
    return Motion(
        f00=cycle[0], f01=cycle[1], f10=-cycle[1], f11=cycle[2], l00=l00, l10=l10, l11=l11,
        a0=to_data[0], a1=to_data[1], b0=b0, b1=b1,
        rest=np.maximum(early00 - b0**2 - b1**2, 0),
    )  # fmt: skip


class SmoothFading(CorrelatedBranches):
    @staticmethod
    def suits(scenario: Scenario) -> bool:
        return scenario.is_smooth

    @classmethod
    def traits_in(cls, scenario: Scenario) -> ChannelTraits:
        moves_on = bool(scenario.top_speed_mps and scenario.data_delay_ms)
        traits = super().traits_in(scenario)
        return traits._replace(ages=moves_on or scenario.ages, has_paths=cls is SmoothFading)

    @staticmethod
    def motion_backwards(scenario: Scenario, keys: Keys) -> Motion:
        return _motion(scenario, keys, scenario.cycle_ms - scenario.data_delay_ms)

    def _motion(self, keys: Keys) -> Motion:
        return _motion(self._scenario, keys, self._scenario.data_delay_ms)
