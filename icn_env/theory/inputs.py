"""Checks on the formulas' arguments."""

import numpy as np
from numpy.typing import ArrayLike

from icn_env.base import Floats, InputError


def within(name: str, values: ArrayLike, least: float = 0.0, most: float = 1e300) -> Floats:
    array = np.asarray(values, float)
    bad = ~((array >= least) & (array <= most))
    if bad.any():
        span = (
            f"of at least {least:g}, not in dB" if most == 1e300 else f"from {least:g} to {most:g}"
        )
        raise InputError(f"{name} holds {array[bad][0]:g}; give finite numbers {span}")
    return array


def device_snrs(mean_estimated_snr: ArrayLike) -> Floats:
    """Zero is raised to a tiny SNR, with the same answers and no division by zero."""
    snrs = np.atleast_1d(within("mean_estimated_snr", mean_estimated_snr))
    if snrs.ndim != 1 or not len(snrs):
        raise InputError(f"mean_estimated_snr has shape {snrs.shape}; give one SNR a device")
    return np.maximum(snrs, 1e-100)


def snr_for(rate: ArrayLike) -> Floats:
    """2^rate − 1, capped far above any SNR."""
    return np.expm1(np.minimum(rate, 600.0) * np.log(2))
