"""Measuring a channel's motion from nothing but the estimates of cycle after cycle."""

import copy
import math
from typing import NamedTuple

import numpy as np

from icn_env.base import Floats, Ints
from icn_env.core.cycle import Estimates, lead_of, with_outlook
from icn_env.core.outlook import Outlook, pilot_noise
from icn_env.numerics import clamp, flat, kernel_in_place, kernel_inline, sum_of

SPAN_CYCLES = 64
"""Means are plain ones up to this many cycles, and then forget at that pace."""
# docs/adaptive.md has the formula, and how these were fitted.
_IF_ROUGH, _IF_SMOOTH, _PER_TREND, _BORROWED = 1.6, 0.6, 0.5, 0.7
_BLIND_AGEING, _BLIND_SAMPLES, _MOST_AGEING = 0.1, 10.0, 0.9
_USUAL_MOTION, _SLIGHT_MOTION = 0.03, 0.003
_SATURATION, _ROUGH, _SMOOTH = 4.0, 0.27, 0.47
# Levels that correlate by less than the first, between cycles, are taken to be redrawn; but only
# once there are samples enough to rule out the second.
_REDRAWN, _LASTING, _DEVIATIONS = 0.07, 0.5, 2.5

_MEAN_SNR, _AMPLITUDE, _UNKNOWN, _LEVEL, _TRUST, _LINK_ROWS = range(6)
_SQUARES, _WEIGHT, _PRODUCTS, _PRODUCT_WEIGHT, _DEVICE_ROWS = range(5)
_SAMPLES, _LEVELS, _LEVEL_SQUARES, _LEVEL_CHANGES, _NETWORK_ROWS = range(5)


class _Traces(NamedTuple):
    links: Floats
    """(networks, rows, devices·APs) Of the last cycle."""
    devices: Floats
    """(networks, rows, devices) Sums that forget, as are the next."""
    networks: Floats
    """(networks, rows)"""


class _Assumed(NamedTuple):
    allowance: float
    """The ageing that no estimate shows."""
    blind: float
    """The ageing to allow for without a history."""
    lead: float
    antennas: int


@kernel_inline
def _kept(seen: float) -> float:
    return 1.0 - 1.0 / SPAN_CYCLES if seen > SPAN_CYCLES else 1.0


@kernel_in_place
def _follow_amplitudes(
    s: Floats, v: Floats, seen: float, links: Floats, sums: Floats, changes: Floats
) -> None:
    """A device's links share its speed, so each adds to its sums, by how well it was heard."""
    devices, aps = s.shape
    kept = _kept(seen)
    for device in range(devices):
        squares = products = weights = 0.0
        for ap in range(aps):
            link = device * aps + ap
            inverse = 1.0 / (links[_MEAN_SNR, link] + 1e-300)
            amplitude, unknown = math.sqrt(s[device, ap] * inverse), v[device, ap] * inverse
            unknown, before = min(unknown, 1.0), links[_UNKNOWN, link]
            change = amplitude - links[_AMPLITUDE, link] if seen else 0.0
            noise = (pilot_noise(unknown) + pilot_noise(before)) / 2
            heard = (1.0 - unknown) * (1.0 - before)
            weight = heard / (noise + _USUAL_MOTION) ** 2
            squares += weight * (change * change - noise)
            products += weight * (change * changes[device, ap] + pilot_noise(before) / 2)
            weights += weight * heard
            links[_AMPLITUDE, link], links[_UNKNOWN, link] = amplitude, unknown
            changes[device, ap] = change
        if seen > 0:
            sums[_SQUARES, device] = kept * sums[_SQUARES, device] + squares
            sums[_WEIGHT, device] = kept * sums[_WEIGHT, device] + weights
        if seen > 1:
            sums[_PRODUCTS, device] = kept * sums[_PRODUCTS, device] + products
            sums[_PRODUCT_WEIGHT, device] = kept * sums[_PRODUCT_WEIGHT, device] + weights


@kernel_in_place
def _follow_levels(
    s: Floats, v: Floats, antennas: int, seen: float, links: Floats, sums: Floats
) -> None:
    """A level is one branch's amplitude, scaled so that all links have the same mean power."""
    samples = levels = squares = changes = 0.0
    for link in range(len(s)):
        mean = links[_MEAN_SNR, link] / antennas + 1e-300
        heard = max(1.0 - v[link] / mean, 1e-6)
        level, before = math.sqrt(s[link] / (mean * heard)), links[_LEVEL, link]
        weight = heard * heard * links[_TRUST, link]
        samples += weight
        levels += weight * (level + before) / 2
        squares += weight * (level * level + before * before) / 2
        changes += weight * (level - before) ** 2
        links[_LEVEL, link], links[_TRUST, link] = level, heard * heard
    kept = _kept(seen)
    for place, value in enumerate((samples, levels, squares, changes)):
        sums[place] = kept * sums[place] + value


@kernel_in_place
def _is_redrawn(sums: Floats) -> bool:
    samples = sums[_SAMPLES]
    if samples < 1.0:
        return False
    spread = sums[_LEVEL_SQUARES] - sums[_LEVELS] ** 2 / samples
    error = _DEVIATIONS / math.sqrt(samples)
    most = min(_REDRAWN + error, _LASTING - error)
    return sums[_LEVEL_CHANGES] > 2.0 * spread * (1.0 - most)


@kernel_in_place
def _measure(sums: Floats, motions: Floats, momenta: Floats) -> None:
    for device in range(len(motions)):
        motion = clamp(sums[_SQUARES, device] / (sums[_WEIGHT, device] + 1e-6), 0.0, 1.0)
        trend = sums[_PRODUCTS, device] / (sums[_PRODUCT_WEIGHT, device] + 1e-6)
        motions[device] = motion
        momenta[device] = clamp(trend / (motion + _SLIGHT_MOTION), -0.5, 1.0)


@kernel_in_place
def _conclude(row: int, sums: Floats, assumed: _Assumed, outlook: Outlook) -> None:
    motions, momenta, ageings = outlook.motion[row], outlook.momentum[row], outlook.ageing[row]
    if _is_redrawn(sums):
        outlook.lasts[row] = outlook.smoothness[row] = 0.0
        ageings[:] = assumed.allowance
        return
    usual = sum_of(motions) / len(motions)
    # A fast device has little momentum however smooth its fading, since it soon turns round.
    momentum = sum_of(momenta) / len(momenta) + _SATURATION * usual
    smooth = clamp((momentum - _ROUGH) / (_SMOOTH - _ROUGH), 0.0, 1.0)
    outlook.lasts[row], outlook.smoothness[row] = 1.0, smooth
    # A few samples can understate a device's motion, so it borrows from the others' for a while.
    doubt = _BORROWED * usual / clamp(outlook.cycles[row], 1.0, SPAN_CYCLES)
    doubt += assumed.blind * _BLIND_SAMPLES / (_BLIND_SAMPLES + sums[_SAMPLES])
    scale, unseen = assumed.lead * math.sqrt(assumed.lead), (1.0 - smooth) * assumed.allowance
    for device in range(len(motions)):
        share = (1.0 - smooth) * _IF_ROUGH + smooth * (_IF_SMOOTH - _PER_TREND * momenta[device])
        ageing = unseen + scale * (share * motions[device] + doubt)
        ageings[device] = max(min(ageing, _MOST_AGEING), assumed.allowance)


@kernel_in_place
def _is_same(old: Floats, new: Floats) -> bool:
    differences = 0
    for index in range(len(old)):
        differences += old[index] != new[index]
    return differences == 0


@kernel_in_place
def _remember(
    rows: Ints,
    links: tuple[Floats, Floats, Floats],
    branches: tuple[Floats, Floats],
    traces: _Traces,
    outlook: Outlook,
    assumed: _Assumed,
) -> None:
    for row in rows:
        own, means = traces.links[row], flat(links[2][row])
        seen = outlook.cycles[row] + 1 if _is_same(own[_MEAN_SNR], means) else 0.0
        outlook.cycles[row] = seen
        if not seen:
            flat(own)[:] = flat(traces.devices[row])[:] = traces.networks[row][:] = 0.0
            for link in range(len(means)):
                own[_MEAN_SNR, link] = means[link]
        s, v = links[0][row], links[1][row]
        _follow_amplitudes(s, v, seen, own, traces.devices[row], outlook.change[row])
        s, v = flat(branches[0][row]), flat(branches[1][row])
        _follow_levels(s, v, assumed.antennas, seen, own, traces.networks[row])
        _measure(traces.devices[row], outlook.motion[row], outlook.momentum[row])
        _conclude(row, traces.networks[row], assumed, outlook)


class ChannelMemory:
    """The memory of the rule `adaptive`, for rules of your own. Call `update` once in each cycle.

    The evaluator resets and copies any that is an attribute of a policy. In a loop of your own,
    call `reset` before each episode. A new layout also clears it.

    >>> from icn_env import Network, make_scenario
    >>> network, memory = Network(make_scenario("ICN-Motion-v0")), ChannelMemory()
    >>> network.reset(seed=0)
    >>> for _ in range(20):
    ...     estimates = memory.update(network.sound())
    >>> estimates.outlook.ageing.shape, estimates.forecast().estimated_snr.shape
    ((1, 50), (1, 50, 3))
    """

    def __init__(self) -> None:
        self._allocate(0, 0, 0)

    def _allocate(self, size: int, devices: int, aps: int) -> None:
        self._outlook = Outlook.blank(size, devices, aps)
        self._traces = _Traces(
            np.zeros((size, _LINK_ROWS, devices * aps)),
            np.zeros((size, _DEVICE_ROWS, devices)),
            np.zeros((size, _NETWORK_ROWS)),
        )
        self.reset()

    def reset(self, rows: Ints | slice = slice(None)) -> None:
        """Forget the past of all networks, or of some."""
        if len(self._outlook.cycles):
            self._outlook.cycles[rows] = -1

    def update(self, estimates: Estimates) -> Estimates:
        """Take in a cycle, and return its estimates with their `outlook`.

        Those that come from an environment with a memory have one already, and keep it.
        """
        if estimates.outlook is not None:
            return estimates
        outlook = self.follow(estimates, np.arange(len(estimates.pilots)))
        return with_outlook(copy.copy(estimates), outlook.copy())

    def follow(self, estimates: Estimates, rows: Ints) -> Outlook:
        """`update` for some networks only. The next call overwrites the outlook."""
        scenario = estimates.scenario
        if estimates.mean_snr.shape != self._outlook.change.shape:
            self._allocate(*estimates.mean_snr.shape)
        links = estimates.estimated_snr, estimates.error_power, estimates.mean_snr
        s, v, antennas = estimates._first_branches()  # noqa: SLF001
        blind = _BLIND_AGEING / scenario.branches
        assumed = _Assumed(scenario.allowance, blind, lead_of(scenario), antennas)
        _remember(rows, links, (s, v), self._traces, self._outlook, assumed)
        return self._outlook
