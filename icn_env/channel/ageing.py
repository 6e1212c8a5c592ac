"""Stale estimates: the data meet √(1 − ε)·h + √ε·w, where the pilots met h and w is fresh."""

import math

import numpy as np

from icn_env.base import LIGHT_MPS, Floats, Ints, Keys
from icn_env.config import Scenario
from icn_env.numerics import Law, draws, flat, kernel, kernel_in_place


def draw_speeds_mps(scenario: Scenario, keys: Keys) -> Floats:
    """Each device's hidden speed for an episode, (episodes, devices)."""
    assert scenario.top_speed_mps is not None
    return scenario.top_speed_mps * draws.Streams(keys, draws.SPEED).uniform(scenario.devices)


def draw_ageing(scenario: Scenario, keys: Keys) -> Floats | float:
    """ε of each device for an episode, (episodes, devices), or the one that all share."""
    if scenario.ageing_db is not None:
        return 10 ** (scenario.ageing_db / 10)
    from scipy.special import j0

    phase_per_mps = 2 * math.pi * scenario.carrier_hz / LIGHT_MPS * scenario.data_delay_ms / 1000
    return 1 - j0(phase_per_mps * draw_speeds_mps(scenario, keys)) ** 2


def amplitude_change(kept: Floats | float) -> Floats:
    """E[(a − a′)²] of a Rayleigh amplitude with unit power, where `kept` is 1 − ε.

    It follows from E[a·a′] = π/4·₂F₁(−½, −½; 1; 1 − ε).
    """
    from scipy.special import hyp2f1

    return 2 - math.pi / 2 * hyp2f1(-0.5, -0.5, 1, kept)


@kernel_in_place
def age(rows: Ints, law: Law, mean_snr: Floats, ageing: Floats, aged: Law) -> None:
    """s′ = (1 − ε)·s and v′ = (1 − ε)·v + ε·ρ. All arrays but `rows` are (N, D, A)."""
    for row in rows:
        s, v, means = flat(law.signal[row]), flat(law.noise[row]), flat(mean_snr[row])
        shares = flat(ageing[row])
        new_s, new_v = flat(aged.signal[row]), flat(aged.noise[row])
        for link in range(len(s)):
            new_s[link] = (1.0 - shares[link]) * s[link]
        for link in range(len(s)):
            new_v[link] = (1.0 - shares[link]) * v[link] + shares[link] * means[link]


@kernel
def age_evenly(s: Floats, v: Floats, mean_snr: Floats, ageing: float) -> tuple[Floats, Floats]:
    """`age`, with one ε for all links."""
    new_s, new_v = np.empty(s.size), np.empty(s.size)
    old_s, old_v, means = s.ravel(), v.ravel(), mean_snr.ravel()
    for link in range(s.size):
        new_s[link] = (1.0 - ageing) * old_s[link]
        new_v[link] = (1.0 - ageing) * old_v[link] + ageing * means[link]
    return new_s.reshape(s.shape), new_v.reshape(s.shape)


@kernel
def age_by_device(s: Floats, v: Floats, mean_snr: Floats, ageing: Floats) -> tuple[Floats, Floats]:
    """`age`, with one ε for each device, (N, D)."""
    new_s, new_v = np.empty_like(s), np.empty_like(v)
    for row in range(len(s)):
        for device in range(s.shape[1]):
            share = ageing[row, device]
            for ap in range(s.shape[2]):
                fresh = share * mean_snr[row, device, ap]
                new_s[row, device, ap] = (1.0 - share) * s[row, device, ap]
                new_v[row, device, ap] = (1.0 - share) * v[row, device, ap] + fresh
    return new_s, new_v
