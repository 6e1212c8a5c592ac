"""The pilot phase: fading, and its estimate from pilots."""

import math

import numpy as np

from icn_env.base import Floats, Ints, Keys
from icn_env.numerics import draws, flat, kernel_in_place, kernel_inline, log, sum_of, unit_circle


@kernel_in_place
def spend_pilots(
    rows: Ints,
    next_pilots: Floats,
    mean_snr: Floats,
    gap: float,
    symbols: float,
    cycles: Ints,
    pilots: Floats,
    data_symbols: Floats,
    error_power: Floats,
    mean_estimate: Floats,
) -> None:
    """Start the next cycle, with the MMSE variances that its pilots give.

    They change only with the layout or the pilots, so the others are kept.
    """
    for row in rows:
        cycles[row] += 1
        new, old, changed = next_pilots[row], pilots[row], 0
        for device in range(len(new)):
            changed += new[device] != old[device]
        data_symbols[row] = symbols - sum_of(new)
        if cycles[row] and not changed:
            continue
        for device in range(pilots.shape[1]):
            pilots[row, device] = next_pilots[row, device]
            length = pilots[row, device] * gap  # pilots are heard at the SNR before the gap
            for ap in range(mean_snr.shape[2]):
                mean = mean_snr[row, device, ap]
                error = error_power[row, device, ap] = mean / (1.0 + mean * length)
                # Never quite 0, so that the likelihood of an estimate exists without pilots too.
                mean_estimate[row, device, ap] = error * mean * length + 1e-100


@kernel_in_place
def estimate(
    rows: Ints, mean_estimate: Floats, keys: Keys, cycles: Ints, estimated_snr: Floats
) -> None:
    """Draw estimated SNRs: each is exponential, with mean ρ·(1 − σ²)."""
    for row in rows:
        key = draws.stream(keys[row], cycles[row], draws.FADING)
        s, means = flat(estimated_snr[row]), flat(mean_estimate[row])
        for link in range(len(s)):
            s[link] = draws.uniform(key, link)
        for link in range(len(s)):  # two short loops run faster than one long one
            s[link] = means[link] * -log(s[link])


@kernel_in_place
def rescale(
    rows: Ints, other_snr: Floats, other_mean: Floats, mean_estimate: Floats, estimated_snr: Floats
) -> None:
    """`estimate`, from what it drew for the same keys and cycles with other means."""
    for row in rows:
        s, means = flat(estimated_snr[row]), flat(mean_estimate[row])
        drawn, old_means = flat(other_snr[row]), flat(other_mean[row])
        for link in range(len(s)):
            s[link] = drawn[link] * (means[link] / old_means[link])


@kernel_in_place
def _gaussians(key: np.uint64, parts: Floats) -> None:
    """`draws.complex_normal` for each link, in short loops, which run faster than one long one."""
    real, imaginary = parts[0], parts[1]
    for link in range(len(real)):
        real[link] = draws.uniform(key, 2 * link)
    for link in range(len(real)):
        imaginary[link] = draws.uniform(key, 2 * link + 1)
    for link in range(len(real)):
        real[link] = math.sqrt(-log(real[link]))
    for link in range(len(real)):
        cosine, sine = unit_circle(imaginary[link])
        real[link], imaginary[link] = real[link] * cosine, real[link] * sine


@kernel_inline
def _powers(means: Floats, parts: Floats, out: Floats) -> None:
    real, imaginary = parts[0], parts[1]
    for link in range(len(out)):
        out[link] = means[link] * (real[link] ** 2 + imaginary[link] ** 2)


@kernel_in_place
def track(
    rows: Ints,
    mean_snr: Floats,
    pilots: Floats,
    gap: float,
    keys: Keys,
    cycles: Ints,
    correlation: float,
    work: Floats,
    filters: Floats,
    estimated_snr: Floats,
    error_power: Floats,
    actual_snr: Floats,
) -> None:
    """Move Gauss-Markov channels on by a cycle, and update their Kalman filters.

    A network's five rows of `filters` are the real and imaginary parts of h, those of ĥ, and the
    variance of h − ĥ. `work` has the same shape.
    """
    _, devices, aps = mean_snr.shape
    for row in rows:
        channel, guess, variance = filters[row, :2], filters[row, 2:4], filters[row, 4]
        innovation, noise, energy = work[:2], work[2:4], work[4]
        _gaussians(draws.stream(keys[row], cycles[row], draws.FADING), innovation)
        _gaussians(draws.stream(keys[row], cycles[row], draws.PILOT_NOISE), noise)
        kept = correlation if cycles[row] > 0 else 0.0
        fresh, means = 1.0 - kept * kept, flat(mean_snr[row])
        for device in range(devices):
            for ap in range(aps):
                energy[device * aps + ap] = mean_snr[row, device, ap] * pilots[row, device] * gap
        for link in range(len(means)):
            prior = kept * kept * variance[link] + fresh
            variance[link] = prior / (1.0 + energy[link] * prior)
        for part in range(2):
            true, guessed, new, added = channel[part], guess[part], innovation[part], noise[part]
            for link in range(len(means)):
                true[link] = kept * true[link] + math.sqrt(fresh) * new[link]
                predicted = kept * guessed[link]
                heard = energy[link] * (true[link] - predicted)
                heard += math.sqrt(energy[link]) * added[link]
                guessed[link] = predicted + variance[link] * heard
        _powers(means, guess, flat(estimated_snr[row]))
        _powers(means, channel, flat(actual_snr[row]))
        errors = flat(error_power[row])
        for link in range(len(means)):
            errors[link] = means[link] * variance[link]
