"""Propositions 3 to 8, at backoff 1. The budget is y = N/B, and underflow is Σ 1/r ≤ y.

An SNR here is the mean of a device's estimated SNR, ρ·(1 − σ²), and G is its inverse.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, optimize

from icn_env.base import number
from icn_env.theory.failure import failure_probability
from icn_env.theory.inputs import device_snrs, snr_for, within


def _budget(budget: float) -> float:
    return number("budget", budget, 1e-12, 1e15)


def two_device_underflow(mean_estimated_snr: float, budget: float) -> float:
    """Proposition 3: the exact underflow probability of two equal devices and one AP."""
    mean, budget = device_snrs(mean_estimated_snr).item(), _budget(budget)
    even = snr_for(2 / budget)

    # By symmetry, let the first device be the one that is above an even share of the rate.
    def density(excess: float) -> float:
        partner = snr_for(1 / (budget - np.log(2) / np.log1p(even + excess * mean)))
        return np.exp(-excess) * (np.exp(-partner / mean) - np.exp(-even / mean))

    marks = np.geomspace(1e-9, 30, 12)
    uneven = integrate.quad(density, 0, 750, points=marks, limit=300, epsabs=0, epsrel=1e-8)[0]
    return float(np.exp(-even / mean) * (np.exp(-even / mean) + 2 * uneven))


def underflow_bounds(mean_estimated_snr: ArrayLike, budget: float) -> tuple[float, float]:
    """Propositions 3 to 5: exp(−ΣG·(2^(D/y) − 1)) ≤ P[underflow] ≤ exp(−ΣG·(2^(1/y) − 1))."""
    inverses = 1 / device_snrs(mean_estimated_snr)
    lower, upper = np.exp(-inverses.sum() * snr_for(np.array([len(inverses), 1]) / _budget(budget)))
    return float(lower), float(upper)


def tight_underflow_bound(mean_estimated_snr: ArrayLike, budget: float) -> float:
    """Propositions 6 and 7: the upper bound above, times Π J_d/(J_d + G_d) over d from 2."""
    inverses = 1 / device_snrs(mean_estimated_snr)
    bound = underflow_bounds(mean_estimated_snr, budget)[1]
    for earlier, inverse in zip(inverses.cumsum(), inverses[1:], strict=False):
        if bound > 0:
            bound /= 1 + inverse / _steepest_rise(earlier, budget)
    return float(bound)


def _steepest_rise(earlier: float, budget: float) -> float:
    """J: the least rate at which 1 − e^(−J·(v − 2^(1/y))) covers the earlier devices' factor."""
    base = 2 ** (1 / budget)

    def fall(log_excess: ArrayLike) -> np.ndarray:
        excess = np.exp(log_excess)
        gained = np.log1p(excess / base) / np.log(2)
        loss = earlier * base * snr_for(1 / (budget * budget * gained))
        return (
            np.where(loss > 1, np.log1p(-np.exp(-np.maximum(loss, 1))), np.log(-np.expm1(-loss)))
            / excess
        )

    grid = np.linspace(-60, 60, 1201) + np.log(base)
    start = grid[fall(grid).argmin()]
    return max(
        -float(optimize.minimize_scalar(fall, bounds=(start - 0.1, start + 0.1)).fun), 1e-300
    )


def overflow_bounds(mean_estimated_snr: ArrayLike, budget: float) -> tuple[float, float]:
    """Proposition 8, for any APs: overflow lies between all, and any, of the rates being below D/y.

    The SNRs are (devices, APs), or (devices,) for one AP.
    """
    means = np.atleast_1d(within("mean_estimated_snr", mean_estimated_snr))
    means = means.reshape(len(means), -1)
    needed = snr_for(len(means) / _budget(budget))
    if means.shape[1] == 1:
        slow = -np.expm1(-needed / device_snrs(means[:, 0]))
    else:
        slow = failure_probability(0.0, means, needed)
    with np.errstate(divide="ignore"):
        return float(slow.prod()), float(-np.expm1(np.log1p(-slow).sum()))
