"""The mean power by which each link of a recording is scaled.

A run's own mean takes out its path loss. But if the run spans few fades, its mean holds a fade
too, and scaling by it would take the deep fades out.
"""

import numpy as np

from icn_env.base import Floats, InputError

SLOW = 0.5
"""From this `slowness` on, a run spans fewer than about three independent fades."""
_QUARTERS = 4
_RAYLEIGH_VARIANCE = np.pi**2 / 6  # of the logarithm of the power


def slowness(series: Floats) -> float:
    """The share of the power's variance that lies between the quarters of a run.

    `series` is (links, samples, branches). With N independent fades in a run it is about 3/N.
    """
    means = series.mean(axis=(1, 2), keepdims=True)
    series = (series / np.where(means > 0, means, 1))[:, : series.shape[1] // _QUARTERS * _QUARTERS]
    if not series.size or not (variance := series.var(axis=1).mean()) > 1e-10:
        return 0.0
    quarters = series.reshape(len(series), _QUARTERS, -1).mean(axis=2)
    return float(quarters.var(axis=1).mean() / variance)


def should_be_pooled(means: Floats, series: Floats, source: object) -> bool:
    """For slow runs with these `means`, (runs, devices, APs). They are refused if they differ by
    more than Rayleigh fading would make them."""
    between = np.log(means).var(axis=0).mean()
    floor = 1e-6 * series.mean(axis=1, keepdims=True) + 1e-300
    within = np.log(series + floor).var(axis=1).mean()
    if between > 1e-3 and between + within > _RAYLEIGH_VARIANCE * (1.1 + 7 / means.size**0.5):
        raise InputError(
            f"the runs of {source} span too few fades to tell their fading from their path loss; "
            "set recording_gains to pooled if a link has one path loss in all runs, to absolute "
            "if these are path gains, or to fading to scale each run anyway, which thins its fades"
        )
    return bool(between > 1e-3)
