"""A hall with explicit complex channels and noisy pilot symbols, and no code of the package.

A smooth path is drawn whole, from the matrix of its correlations, and not step by step.
"""

from types import SimpleNamespace

import numpy as np
from scipy import special, stats

SYMBOLS, WAVELENGTH_M, CYCLE_S = 20_000, 299_792_458 / 3.5e9, 1e-3
USUAL = {
    "subbands": 1, "antennas": 1, "rician_k_db": -np.inf, "rician_spread_db": 0, "fading": None,
    "ageing_db": -np.inf, "top_speed_mps": 0, "speed_mps": 0, "delay_ms": 0.5, "coding_gap_db": 0,
    "short_packets": False, "survival_cycles": 0, "backoff": None,
}  # fmt: skip


def correlation(speed_mps, seconds):
    angle = np.sqrt(2) * np.pi * speed_mps / WAVELENGTH_M * abs(seconds)
    turn = np.sqrt(3) * angle / 2
    return np.exp(-angle / 2) * (np.cos(turn) + np.sin(turn) / np.sqrt(3))


def clarke(speed_mps, seconds):
    return special.j0(2 * np.pi * speed_mps / WAVELENGTH_M * seconds)


def _gaussian(rng, shape):
    return rng.normal(0, 0.5**0.5, (*shape, 2)).view(complex)[..., 0]


def _scattered(s, shape, rng):
    """At the pilots and at the data; (episodes, devices, cycles, APs, antennas, sub-bands)."""
    speeds = rng.uniform(0, s.top_speed_mps, (*shape[:2], 1, 1))
    ageing, cycles = 10 ** (s.ageing_db / 10), shape[2]
    if s.fading == "smooth":
        times = np.arange(cycles) * CYCLE_S
        times = np.append(times, times + s.delay_ms / 1000)
        matrix = correlation(speeds, times - times[:, None]) + 1e-10 * np.eye(len(times))
        path = np.linalg.cholesky(matrix) @ _gaussian(
            rng, (*shape[:2], len(times), np.prod(shape[3:]))
        )
        early, late = (half.reshape(shape) for half in np.split(path, 2, axis=2))
    else:
        early = late = _gaussian(rng, shape)
        kept = clarke(s.speed_mps, CYCLE_S) if s.speed_mps else 0
        for cycle in range(1, cycles):
            early[:, :, cycle] = (
                kept * early[:, :, cycle - 1] + np.sqrt(1 - kept**2) * early[:, :, cycle]
            )
        if s.top_speed_mps:
            ageing = 1 - clarke(speeds, s.delay_ms / 1000)[..., None, None] ** 2
    return early, np.sqrt(1 - ageing) * late + np.sqrt(ageing) * _gaussian(rng, shape)


def _channel(s, shape, rng):
    links = (*shape[:2], 1, s.aps, 1, 1)
    factor = 10 ** ((s.rician_k_db + s.rician_spread_db * rng.normal(size=links)) / 10)
    steady = np.sqrt(factor) * np.exp(2j * np.pi * rng.random((*links[:4], s.antennas, 1)))
    return ((steady + part) / np.sqrt(1 + factor) for part in _scattered(s, shape, rng))


def _estimate(s, channel, rng):
    """MMSE as if the fading were Rayleigh; with `speed_mps`, a Kalman filter."""
    snr, each = 10 ** (s.snr_db / 10), s.pilots // s.subbands
    assert each * s.subbands == s.pilots
    matched = 0
    for symbol in np.exp(2j * np.pi * rng.random(each)):
        received = np.sqrt(snr) * channel * symbol + _gaussian(rng, channel.shape)
        matched = matched + received * symbol.conjugate()
    kept = clarke(s.speed_mps, CYCLE_S) if s.speed_mps else 0
    estimates, variance = [0], 1
    for heard in np.moveaxis(matched, 2, 0):
        prior = kept**2 * variance + 1 - kept**2
        variance = 1 / (1 / prior + snr * each)
        estimates.append(variance * (kept * estimates[-1] / prior + np.sqrt(snr) * heard))
    return np.stack(estimates[1:], axis=2)


def _misses(s, estimate, late, table, rng):
    snr, bits = 10 ** ((s.snr_db - s.coding_gap_db) / 10), 8 * s.payload_bytes
    believed, true = (snr * (abs(each) ** 2).sum(axis=(3, 4)) for each in (estimate, late))
    rates, room = np.log2(1 + believed).mean(axis=-1), SYMBOLS - s.devices * s.pilots
    rates = rates * (s.backoff or (bits / rates).sum(axis=1, keepdims=True) / room)
    if table is not None:
        rates = table[np.maximum(np.searchsorted(table, rates, "right") - 1, 0)]
    symbols, capacity = bits / rates, np.log2(1 + true).mean(axis=-1)
    failed = capacity < rates
    if s.short_packets:
        dispersion = (1 - (1 + true) ** -2.0).mean(axis=-1) / np.log(2) ** 2
        spare = symbols * capacity - bits + np.log2(2 * symbols) / 2
        failed = rng.random(rates.shape) < stats.norm.sf(spare / np.sqrt(symbols * dispersion))
    return failed | (symbols.sum(axis=1, keepdims=True) > room * (1 + 1e-6))


def outages(settings, episodes, cycles=16, table=None, gains=None, seed=0):
    """Each episode's share of outages on a nominal site: under `vr` if the settings have a
    backoff, and else under `mvr`. `gains` are snapshots, (runs, APs, antennas, sub-bands)."""
    s, rng = SimpleNamespace(**USUAL | settings), np.random.default_rng(seed)
    shape = (episodes, s.devices, cycles, s.aps, s.antennas, s.subbands)
    if gains is None:
        early, late = _channel(s, shape, rng)
    else:
        early = late = gains[rng.integers(len(gains), size=shape[:3])]
    missed = _misses(s, _estimate(s, early, rng), late, table, rng)
    runs = np.lib.stride_tricks.sliding_window_view(missed, s.survival_cycles + 1, axis=2)
    return runs.all(axis=-1).any(axis=1)[:, 1:].mean(axis=1)
