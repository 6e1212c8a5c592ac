"""Estimates as a flat float32 observation, and back.

In order: estimated SNRs (devices × APs), mean SNRs (devices × APs), pilots spent (devices), and
with moving devices the error powers (devices × APs), which the pilots then no longer determine.
An SNR is stored as dB/50, and a pilot length L as ln(1 + L)/10.
"""

import math
from typing import Any, TypeVar

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from icn_env.base import Floats, Floats32, InputError
from icn_env.config import Scenario
from icn_env.core import Estimates
from icn_env.numerics import kernel_in_place, kernel_inline, log

LOG_SNR_PER_UNIT, LOG_PILOTS_PER_UNIT = 5 * math.log(10), 10.0
_BOUND = 3.0
_Array = TypeVar("_Array", bound=Any)


def observation_size(scenario: Scenario) -> int:
    return scenario.devices * ((2 + scenario.moving) * scenario.aps + 1)


def observation_space(scenario: Scenario) -> spaces.Box:
    return spaces.Box(-_BOUND, _BOUND, (observation_size(scenario),), np.float32)


@kernel_inline
def _write_logs(values: Floats, offset: float, scale: float, out: Floats32) -> None:
    for index in range(len(values)):
        out[index] = min(max(log(values[index] + offset) * scale, -_BOUND), _BOUND)


@kernel_in_place
def _write(s: Floats, v: Floats, mean_snr: Floats, pilots: Floats, out: Floats32) -> None:
    links, devices, scale = s[0].size, pilots.shape[1], 1 / LOG_SNR_PER_UNIT
    for row in range(len(out)):
        _write_logs(s[row].reshape(-1), 1e-300, scale, out[row])
        _write_logs(mean_snr[row].reshape(-1), 1e-300, scale, out[row, links:])
        _write_logs(pilots[row], 1.0, 1 / LOG_PILOTS_PER_UNIT, out[row, 2 * links :])
        if out.shape[1] > 2 * links + devices:
            _write_logs(v[row].reshape(-1), 1e-300, scale, out[row, 2 * links + devices :])


def write_observations(estimates: Estimates, out: Floats32) -> None:
    _write(
        estimates.estimated_snr, estimates.error_power, estimates.mean_snr, estimates.pilots, out
    )


def to_observation(estimates: Estimates) -> Floats32:
    """The `links` observation of some estimates, with a batch axis. `to_estimates` undoes it."""
    out = np.empty((len(estimates.pilots), observation_size(estimates.scenario)), np.float32)
    write_observations(estimates, out)
    return out


def split_observation(
    observations: _Array, devices: int, aps: int
) -> tuple[_Array, _Array, _Array, _Array | None]:
    """The stored s, ρ, pilots, and v or None, from a batch of arrays or tensors."""
    links = devices * aps
    s, mean_snr = observations[:, :links], observations[:, links : 2 * links]
    pilots, v = (
        observations[:, 2 * links : 2 * links + devices],
        observations[:, 2 * links + devices :],
    )
    shape = (-1, devices, aps)
    return (
        s.reshape(shape),
        mean_snr.reshape(shape),
        pilots,
        v.reshape(shape) if v.shape[1] else None,
    )


def to_estimates(observation: ArrayLike, scenario: Scenario) -> Estimates:
    """The estimates in one observation or a batch of them, always with a batch axis.

    >>> import gymnasium
    >>> env = gymnasium.make("icn_env:ICN-v0")
    >>> observation, _ = env.reset(seed=0)
    >>> to_estimates(observation, env.unwrapped.scenario).estimated_snr.shape
    (1, 50, 5)
    """
    batch, size = np.atleast_2d(np.asarray(observation, float)), observation_size(scenario)
    if batch.shape[1:] != (size,):
        raise InputError(
            f"the observation has shape {batch.shape}; expected ({size},) or (n, {size}), from "
            "observation='links' without wrappers"
        )
    log_s, log_mean, log_pilots, log_v = split_observation(batch, scenario.devices, scenario.aps)
    s, mean_snr = np.exp(log_s * LOG_SNR_PER_UNIT), np.exp(log_mean * LOG_SNR_PER_UNIT)
    pilots = np.rint(np.expm1(log_pilots * LOG_PILOTS_PER_UNIT))
    if log_v is None:
        v = mean_snr / (1 + mean_snr * (pilots[..., None] * scenario.coding_gap))
    else:
        v = np.exp(log_v * LOG_SNR_PER_UNIT)
    return Estimates(s, v, mean_snr, pilots, scenario.symbols - pilots.sum(axis=1), scenario)
