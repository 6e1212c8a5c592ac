"""The physics again, by other means than the product's, for tests to compare with."""

import numpy as np
from scipy import integrate, optimize, stats


def failure_by_inversion(s, v, x):
    """P[X < x] by adaptive Fourier quadrature on a vertical line of the Laplace transform."""
    s, v = np.asarray(s, float) / x, np.asarray(v, float) / x

    def log_integrand(z):
        return z - np.log(z) - np.sum(s * z / (1 + v * z) + np.log(1 + v * z))

    best = optimize.minimize_scalar(lambda t: log_integrand(np.exp(t)), bounds=(-9, 25))
    centre = np.exp(best.x)
    shrink = 1 / (1 + v * centre)
    width = (np.sum(2 * s * v * shrink**3 + (v * shrink) ** 2) + centre**-2) ** -0.5

    def wave(y):
        return np.exp(log_integrand(centre + 1j * y * width) - best.fun).real * np.exp(
            -((y / 60) ** 4)
        )

    area = integrate.quad(wave, 0, 150, limit=500, points=[1, 3, 10, 30], epsrel=1e-6)[0]
    return np.exp(best.fun) * area * width / np.pi


def short_packet_error(snr, rate, bits):
    length = bits / rate
    dispersion = (1 - (1 + snr) ** -2.0) * np.log2(np.e) ** 2
    spare = length * np.log2(1 + snr) - bits + 0.5 * np.log2(2 * length)
    return stats.norm.sf(spare / np.sqrt(length * dispersion))


def plain_cycles(mean_snr, pilots, cycles, rng, ageing=0.0):
    """Estimated and true total SNR, (cycles, devices), from complex channels and noisy pilots."""

    def gaussian(*shape):
        return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)

    channel = gaussian(cycles, *mean_snr.shape)
    sent = np.exp(2j * np.pi * rng.random(pilots))
    received = (np.sqrt(mean_snr) * channel)[..., None] * sent + gaussian(*channel.shape, pilots)
    estimate = np.sqrt(mean_snr) / (1 + mean_snr * pilots) * (received @ sent.conj())
    if np.any(ageing):
        channel = np.sqrt(1 - ageing) * channel + np.sqrt(ageing) * gaussian(*channel.shape)
    return (mean_snr * abs(estimate) ** 2).sum(-1), (mean_snr * abs(channel) ** 2).sum(-1)
