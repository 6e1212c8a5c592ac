"""The training phase: fading, and its estimate from pilots."""

import math

import numpy as np

from icn_env.arrays import Floats, Ints, Keys
from icn_env.compiled import kernel_in_place
from icn_env.link import draws


@kernel_in_place
def spend_pilots(
    rows: Ints,
    links: Floats,
    pilots: Floats,
    next_pilots: Floats,
    cycles: Ints,
    symbols: float,
    data_symbols: Floats,
) -> None:
    """Start the next cycle, with the MMSE variances that its pilots give.

    They change only with the layout or the pilots, so the others are kept.
    """
    for row in rows:
        cycles[row] += 1
        spent, changed = 0.0, cycles[row] == 0
        for device in range(pilots.shape[1]):
            spent += next_pilots[row, device]
            changed |= next_pilots[row, device] != pilots[row, device]
        data_symbols[row] = symbols - spent
        if not changed:
            continue
        for device in range(pilots.shape[1]):
            length = pilots[row, device] = next_pilots[row, device]
            for ap in range(links.shape[3]):
                mean = links[2, row, device, ap]
                error = links[1, row, device, ap] = mean / (1.0 + mean * length)
                # Never quite 0, so that the likelihood of an estimate exists without pilots too.
                links[3, row, device, ap] = error * mean * length + 1e-100


@kernel_in_place
def estimate(rows: Ints, flat_links: Floats, keys: Keys, cycles: Ints) -> None:
    """Draw estimated SNRs: each is exponential, with mean ρ·(1 − σ²)."""
    for row in rows:
        key = draws.stream(keys[row], cycles[row], draws.FADING)
        s, means = flat_links[0, row], flat_links[3, row]
        for link in range(len(s)):
            s[link] = means[link] * draws.exponential(key, link)


@kernel_in_place
def _gaussians(key: np.uint64, real: Floats, imaginary: Floats) -> None:
    for link in range(len(real)):
        real[link], imaginary[link] = draws.complex_normal(key, link)


@kernel_in_place
def track(
    rows: Ints,
    links: Floats,
    pilots: Floats,
    keys: Keys,
    cycles: Ints,
    correlation: float,
    filters: Floats,
    noise: Floats,
    true_snr: Floats,
) -> None:
    """Move Gauss-Markov channels on by a cycle, and update their Kalman filters.

    `filters` is (networks, devices, APs, 5): h and ĥ, real and imaginary, then the variance of
    h − ĥ. `noise` is scratch of shape (4, devices·APs).
    """
    _, _, devices, aps = links.shape
    for row in rows:
        _gaussians(draws.stream(keys[row], cycles[row], draws.FADING), noise[0], noise[1])
        _gaussians(draws.stream(keys[row], cycles[row], draws.PILOT_NOISE), noise[2], noise[3])
        kept = correlation if cycles[row] > 0 else 0.0
        fresh = 1.0 - kept * kept
        for device in range(devices):
            snr = 0.0
            for ap in range(aps):
                state, mean = filters[row, device, ap], links[2, row, device, ap]
                energy, link = mean * pilots[row, device], device * aps + ap
                prior = kept * kept * state[4] + fresh
                state[4] = prior / (1.0 + energy * prior)
                for part in range(2):
                    state[part] = kept * state[part] + math.sqrt(fresh) * noise[part, link]
                    predicted = kept * state[2 + part]
                    heard = energy * (state[part] - predicted)
                    heard += math.sqrt(energy) * noise[2 + part, link]
                    state[2 + part] = predicted + state[4] * heard
                links[0, row, device, ap] = mean * (state[2] ** 2 + state[3] ** 2)
                links[1, row, device, ap] = mean * state[4]
                snr += mean * (state[0] ** 2 + state[1] ** 2)
            true_snr[row, device] = snr
