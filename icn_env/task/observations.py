"""Estimates as a flat float32 observation, and back.

In order: estimated SNRs (devices × APs), mean SNRs (devices × APs), pilots spent (devices); on a
tracked channel the error powers (devices × APs), which the pilots then no longer determine;
with a survival time the runs of misses (devices); and with interferers the reports (devices). An
SNR is stored as dB/50, a pilot length L as ln(1 + L)/10, a run n as ln(1 + n)/3, and a report I as
ln(1 + I)/10. The observation `memory` goes on as outlooks.py says.
"""

import math
from typing import NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from icn_env.base import Floats, Floats32, InputError, Ints, unknown
from icn_env.channel import channel_traits, usual_error_power
from icn_env.config import Scenario
from icn_env.core import Estimates
from icn_env.numerics import clamp, flat, kernel, kernel_in_place, kernel_inline, log
from icn_env.task.outlooks import (
    LOG_NOISE_PER_UNIT,
    outlook_widths,
    read_outlook,
    write_interference,
    write_outlook,
)

LOG_SNR_PER_UNIT, LOG_PILOTS_PER_UNIT = 5 * math.log(10), 10.0
_LOG_RUN_PER_UNIT, _BOUND = 3.0, 3.0


def _widths(scenario: Scenario, remembers: bool) -> tuple[int, ...]:
    """How many numbers a device has in each part of `Stored`, and then of the outlook."""
    aps, tracked = scenario.aps, channel_traits(scenario).is_tracked
    optional = int(bool(scenario.survival_cycles)), int(bool(scenario.interferers))
    links = aps, aps, 1, aps if tracked else 0, *optional
    return links + outlook_widths(scenario) if remembers else links


def observation_size(scenario: Scenario, remembers: bool = False) -> int:
    return scenario.devices * sum(_widths(scenario, remembers))


def observation_space(scenario: Scenario, remembers: bool = False) -> spaces.Box:
    return spaces.Box(-_BOUND, _BOUND, (observation_size(scenario, remembers),), np.float32)


@kernel_inline
def _write_logs(values: np.ndarray, offset: float, scale: float, out: Floats32) -> None:
    for index in range(len(values)):
        out[index] = clamp(log(values[index] + offset) * scale, -_BOUND, _BOUND)


@kernel_in_place
def write_links(
    out: Floats32,
    s: Floats,
    v: Floats,
    pilots: Floats,
    missed: Ints,
    means: Floats32,
    tracked: bool,
    width: int,
) -> None:
    """Into the first `width` columns of `out`."""
    links, devices, scale = means.shape[1], pilots.shape[1], 1 / LOG_SNR_PER_UNIT
    for row in range(len(out)):
        seen, known = out[row, :width], means[row]
        _write_logs(flat(s[row]), 1e-300, scale, seen)
        rest = seen[links:]
        for link in range(links):
            rest[link] = known[link]
        lengths, stored, unlike = pilots[row], rest[links : links + devices], 0
        for device in range(devices):
            unlike += lengths[device] != lengths[0]
        _write_logs(lengths if unlike else lengths[:1], 1.0, 1 / LOG_PILOTS_PER_UNIT, stored)
        if not unlike:
            stored[:] = stored[0]
        if tracked:
            _write_logs(flat(v[row]), 1e-300, scale, rest[links + devices :])
        if len(seen) > (2 + tracked) * links + devices:
            _write_logs(missed[row], 1.0, 1 / _LOG_RUN_PER_UNIT, seen[-devices:])


@kernel_in_place
def _write_reports(interference: Floats, first: int, out: Floats32) -> None:
    for row in range(len(out)):
        write_interference(interference[row], out[row, first:])


@kernel
def stored_snrs(snrs: Floats) -> Floats32:
    """(networks, devices·APs)"""
    out = np.empty(snrs.size, np.float32)
    _write_logs(snrs.ravel(), 1e-300, 1 / LOG_SNR_PER_UNIT, out)
    return out.reshape(len(snrs), -1)


def write_observations(
    estimates: Estimates, stored_means: Floats32, tracked: bool, width: int, out: Floats32
) -> None:
    """`stored_means` are `stored_snrs` of the mean SNRs, which last for an episode. Columns beyond
    the `width` of the links get the outlook."""
    s, v = estimates.estimated_snr, estimates.error_power
    end = width - s.shape[1] if estimates.scenario.interferers else width
    write_links(out, s, v, estimates.pilots, estimates.missed, stored_means, tracked, end)
    if end < width:
        _write_reports(estimates.interference, end, out)
    if width < out.shape[1]:
        assert estimates.outlook
        write_outlook(estimates.outlook, width, out)


def to_observation(estimates: Estimates, observation: str = "links") -> Floats32:
    """The observation `links` or `memory`, with a batch axis. `to_estimates` undoes it."""
    if observation not in ("links", "memory"):
        raise unknown("observation", observation, ("links", "memory"))
    scenario, remembers = estimates.scenario, observation == "memory"
    if remembers and estimates.outlook is None:
        raise InputError("the observation 'memory' needs estimates from ChannelMemory.update")
    out = np.empty((len(estimates.pilots), observation_size(scenario, remembers)), np.float32)
    means, tracked = stored_snrs(estimates.mean_snr), channel_traits(scenario).is_tracked
    write_observations(estimates, means, tracked, observation_size(scenario), out)
    return out


class Stored(NamedTuple):
    """The parts of a batch of observations, each (networks, devices, any number), as stored."""

    estimated_snr: np.ndarray
    mean_snr: np.ndarray
    pilots: np.ndarray
    error_power: np.ndarray
    missed: np.ndarray
    interference: np.ndarray


def device_parts(observations: np.ndarray, scenario: Scenario) -> list[np.ndarray]:
    """Those of `Stored`, and then those of any outlook."""
    shape, parts, start = (len(observations), scenario.devices), [], 0
    for width in _widths(scenario, observations.shape[1] > observation_size(scenario)):
        parts.append(observations[:, start : start + width * shape[1]].reshape(*shape, width))
        start += width * shape[1]
    return parts


def split_observation(observations: np.ndarray, scenario: Scenario) -> Stored:
    return Stored(*device_parts(observations, scenario)[: len(Stored._fields)])


def to_estimates(observation: ArrayLike, scenario: Scenario) -> Estimates:
    """The estimates in one observation or a batch of them, always with a batch axis.

    The observation holds no branches, so with sub-bands the error powers are typical ones. From
    the observation `memory`, the estimates have their `outlook`.

    >>> import gymnasium
    >>> env = gymnasium.make("icn_env:ICN-v0")
    >>> observation, _ = env.reset(seed=0)
    >>> to_estimates(observation, env.unwrapped.scenario).estimated_snr.shape
    (1, 50, 5)
    """
    batch, size = np.atleast_2d(np.asarray(observation, float)), observation_size(scenario)
    if batch.shape[1:] not in ((size,), (longer := observation_size(scenario, True),)):
        raise InputError(
            f"the observation has shape {batch.shape}; expected ({size},) or (n, {size}), from "
            f"observation='links' without wrappers, or {longer} numbers from observation='memory'"
        )
    parts = device_parts(batch, scenario)
    stored, remembered = Stored(*parts[: len(Stored._fields)]), parts[len(Stored._fields) :]
    s, mean_snr = (np.exp(each * LOG_SNR_PER_UNIT) for each in stored[:2])
    pilots = np.rint(np.expm1(stored.pilots * LOG_PILOTS_PER_UNIT))
    noise = np.exp(stored.interference.sum(axis=2, keepdims=True) * LOG_NOISE_PER_UNIT)
    if stored.error_power.shape[-1]:
        v = np.exp(stored.error_power * LOG_SNR_PER_UNIT)
    else:
        v = (
            usual_error_power(scenario, s * noise, mean_snr * noise, pilots) / noise
        )  # pilots meet no interference
    estimates = Estimates(
        s, v, mean_snr, pilots[..., 0], scenario.symbols - pilots.sum(axis=(1, 2)), scenario
    )
    estimates.interference[:] = noise[..., 0] - 1
    if scenario.survival_cycles:
        estimates.missed[:] = np.rint(np.expm1(stored.missed[..., 0] * _LOG_RUN_PER_UNIT))
    return estimates.with_outlook(read_outlook(remembered)) if remembered else estimates
