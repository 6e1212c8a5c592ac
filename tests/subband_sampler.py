"""A device's failure over sub-bands by importance sampling, with no code of the package.

Errors are drawn from a mixture in which each sub-band is pulled towards zero by a strength of its
own. The strengths' odds are learned by the cross-entropy method.
"""

import numpy as np
from scipy import special, stats


def _tilted(s, v, tilts, rng):
    """X of each draw and sub-band, under the weight e^(−tilt·X)."""
    shrink = 1 / (1 + v * tilts[..., None])
    noise = rng.normal(size=(2, *shrink.shape)) * np.sqrt(v * shrink / 2)
    return ((np.sqrt(s) * shrink + noise[0]) ** 2 + noise[1] ** 2).sum(axis=-1)


def _log_failure(snr, rate, bits):
    capacity = np.log2(1 + snr).mean(axis=1)
    if bits is None:
        return np.where(capacity < rate, 0.0, -np.inf)
    n, dispersion = bits / rate, (1 - (1 + snr) ** -2.0).mean(axis=1) / np.log(2) ** 2
    return stats.norm.logsf((n * capacity - bits + np.log2(2 * n) / 2) / np.sqrt(n * dispersion))


def sampled_failure(s, v, rate, bits=None, draws=40_000, seed=0):
    """The probability and its relative standard error. `s` is (sub-bands, branches)."""
    rng, (bands, _) = np.random.default_rng(seed), s.shape
    deviation = np.sqrt((v * (2 * s + v)).sum(axis=1))
    strongest = np.maximum(30 * s.shape[1] / np.expm1(min(rate, 1)), 14 / deviation)
    gentle = np.arange(24) / 2 / deviation[:, None]
    ladder = np.hstack([gentle, np.geomspace(0.5 / deviation, strongest, 40).T])
    loads = ladder[..., None] * v
    log_transform = -(s[:, None] * ladder[..., None] / (1 + loads) + np.log1p(loads)).sum(axis=-1)
    odds = np.full(ladder.shape, 1 / ladder.shape[1])
    for count in (*[4000] * 8, draws):
        picks = np.stack([rng.choice(len(each), count, p=each) for each in odds], axis=1)
        snr = _tilted(s, v, ladder[np.arange(bands), picks], rng)
        parts = np.log(odds) - ladder * snr[..., None] - log_transform
        ratios = special.logsumexp(parts, axis=2)
        logs = _log_failure(snr, rate, bits) - ratios.sum(axis=1)
        if not np.isfinite(logs).any():  # go on from the draws that came nearest
            capacity = np.log1p(snr).sum(axis=1)
            logs = np.where(capacity < np.quantile(capacity, 0.05), -800.0, -np.inf)
        weights = np.exp(logs - logs.max())
        shares = np.einsum("n,nkl->kl", weights / weights.sum(), np.exp(parts - ratios[..., None]))
        odds = 0.8 * shares + 0.17 * odds + 0.03 / ladder.shape[1]
    return np.exp(logs.max()) * weights.mean(), weights.std() / weights.mean() / np.sqrt(draws)


def random_device(rng):
    """Estimates as a hall gives them: s (sub-bands, APs, antennas), and each AP's error power."""
    bands, aps = rng.choice([2, 2, 3, 3, 3, 4, 6, 12]), rng.choice([1, 1, 2, 3, 5])
    mean = 10 ** (rng.uniform(-1, 4.5) - np.append(0, rng.uniform(0, 3, aps - 1)))
    pilots, ageing = rng.choice([0, 5, 30, 30, 200]), rng.choice([0, 0, 0.003, 0.01, 0.03, 0.1])
    error = mean / (1 + mean * pilots / bands)
    fades = rng.exponential(size=(bands, aps, rng.choice([1, 1, 1, 2])))
    return (1 - ageing) * (mean - error)[:, None] * fades, (1 - ageing) * error + ageing * mean
