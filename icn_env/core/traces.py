"""The running sums of `ChannelMemory`, and the outlook that they give.

docs/adaptive.md has the formulas. They are for data that come half a cycle after the pilots. For d
half cycles, the step is d times as long, and all terms but the allowance are d^1.5 times as large.
With branches, the last term and the least ageing are divided by their number. A device's links
are pooled, each by how well it is heard.

The constants were fitted on seeds that no table uses: on smooth fading up to 6 and up to 20 m/s,
and on the robot's even runs at one, two and four times their pace.

Loops are short and run over links, so that they vectorise.
"""

import math
from typing import NamedTuple

import numpy as np

from icn_env.base import Floats, Ints
from icn_env.channel import MOST_AGEING
from icn_env.core.outlook import Outlook, pilot_noise
from icn_env.numerics import (
    clamp,
    contents_of,
    exp,
    flat,
    kernel,
    kernel_in_place,
    kernel_inline,
    kernel_reordered,
    sum_of,
    write_totals,
)

_SPAN_CYCLES = 64  # means are plain ones up to here, and then forget at this pace
_IF_ROUGH, _IF_SMOOTH, _PER_MOMENTUM, _BORROWED = 1.6, 0.6, 0.5, 0.7
_BLIND_AGEING, _BLIND_SAMPLES = 0.1, 10.0
_USUAL_MOTION, _SLIGHT_MOTION = 0.03, 0.003
# On smooth fading, momentum + ½ is about the first times exp(−the second · motion).
_CURVE_TOP, _CURVE_FALL = 1.38, 5.5
_MOST_APART = 2  # real branches are correlated, so more are not counted on
_ROUGH, _SMOOTH = 0.72, 0.95  # shares of that
# Levels that correlate by less than the first, between cycles, count as independent; but only
# once there are samples enough to rule out the second.
_INDEPENDENT, _CORRELATED, _DEVIATIONS = 0.07, 0.5, 2.5

# Rows of the arrays in `Traces`.
_MEAN_SNR, _AMPLITUDE, _UNKNOWN, _LEVEL, _TRUST, _LINK_ROWS = range(6)
_SQUARES, _WEIGHTS, _PRODUCTS, _PRODUCT_WEIGHTS, _DEVICE_ROWS = range(5)
_SAMPLES, _LEVELS, _LEVEL_SQUARES, _LEVEL_CHANGES, _NETWORK_ROWS = range(5)
_INVERSE, _NOW, _NOW_UNKNOWN, _WEIGHT, _TERM, _WORK_ROWS = range(6)


class Traces(NamedTuple):
    links: Floats
    """(networks, rows, devices·APs) Of the last cycle."""
    devices: Floats
    """(networks, rows, devices) Sums that forget, as are the next."""
    networks: Floats
    """(networks, rows)"""
    work: Floats
    """(rows, devices, APs)"""
    totals: Floats
    """(devices,) More room to work in."""

    @classmethod
    def blank(cls, size: int, devices: int, aps: int) -> "Traces":
        shapes = (size, _LINK_ROWS, devices * aps), (size, _DEVICE_ROWS, devices)
        others = (size, _NETWORK_ROWS), (_WORK_ROWS, devices, aps), (devices,)
        return cls(*map(np.zeros, (*shapes, *others)))


@kernel_inline
def _add_by_device(terms: Floats, kept: float, totals: Floats, sums: Floats) -> None:
    write_totals(terms, totals)
    for device in range(len(sums)):
        sums[device] = kept * sums[device] + totals[device]


@kernel_in_place
def _follow_amplitudes(
    row: int, s: Floats, v: Floats, seen: float, kept: float, traces: Traces, changes: Floats
) -> None:
    """A device's links share its speed, so each adds to its sums, by how well it was heard."""
    work, sums, totals = traces.work, traces.devices[row], traces.totals
    inverses, weights, terms = flat(work[_INVERSE]), flat(work[_WEIGHT]), flat(work[_TERM])
    amplitudes, unknowns = flat(work[_NOW]), flat(work[_NOW_UNKNOWN])
    earlier, before = traces.links[row, _AMPLITUDE], traces.links[row, _UNKNOWN]
    for link in range(len(s)):
        amplitudes[link] = math.sqrt(s[link] * inverses[link])
        unknowns[link] = min(v[link] * inverses[link], 1.0)
    if seen:
        for link in range(len(s)):
            noise = (pilot_noise(unknowns[link]) + pilot_noise(before[link])) / 2
            heard = (1.0 - unknowns[link]) * (1.0 - before[link])
            weights[link] = heard / (noise + _USUAL_MOTION) ** 2
            terms[link] = weights[link] * heard
        _add_by_device(work[_TERM], kept, totals, sums[_WEIGHTS])
        if seen > 1:
            _add_by_device(work[_TERM], kept, totals, sums[_PRODUCT_WEIGHTS])
            for link in range(len(s)):
                product = (amplitudes[link] - earlier[link]) * changes[link]
                terms[link] = weights[link] * (product + pilot_noise(before[link]) / 2)
            _add_by_device(work[_TERM], kept, totals, sums[_PRODUCTS])
        for link in range(len(s)):
            changes[link] = amplitudes[link] - earlier[link]
        for link in range(len(s)):
            noise = (pilot_noise(unknowns[link]) + pilot_noise(before[link])) / 2
            terms[link] = weights[link] * (changes[link] ** 2 - noise)
        _add_by_device(work[_TERM], kept, totals, sums[_SQUARES])
    for link in range(len(s)):
        earlier[link], before[link] = amplitudes[link], unknowns[link]


@kernel_reordered
def _add_levels(levels: Floats, trusts: Floats, links: Floats, kept: float, sums: Floats) -> None:
    earlier, trusted = links[_LEVEL], links[_TRUST]
    samples = means = squares = changes = 0.0
    for link in range(len(levels)):
        weight, level, before = trusts[link] * trusted[link], levels[link], earlier[link]
        samples += weight
        means += weight * (level + before) / 2
        squares += weight * (level * level + before * before) / 2
        changes += weight * (level - before) ** 2
    for place, value in enumerate((samples, means, squares, changes)):
        sums[place] = kept * sums[place] + value


@kernel_in_place
def _follow_levels(
    row: int, s: Floats, v: Floats, antennas: int, kept: float, traces: Traces
) -> None:
    """A level is one branch's amplitude, scaled so that all links have the same mean power."""
    work, links = traces.work, traces.links[row]
    inverses, levels, trusts = flat(work[_INVERSE]), flat(work[_NOW]), flat(work[_WEIGHT])
    for link in range(len(s)):
        heard = max(1.0 - v[link] * inverses[link] * antennas, 1e-6)
        levels[link] = math.sqrt(s[link] * inverses[link] * antennas / heard)
        trusts[link] = heard * heard
    _add_levels(levels, trusts, links, kept, traces.networks[row])
    for link in range(len(s)):
        links[_LEVEL, link], links[_TRUST, link] = levels[link], trusts[link]


@kernel_in_place
def _is_independent(sums: Floats) -> bool:
    samples = sums[_SAMPLES]
    if samples < 1.0:
        return False
    spread = sums[_LEVEL_SQUARES] - sums[_LEVELS] ** 2 / samples
    error = _DEVIATIONS / math.sqrt(samples)
    most = min(_INDEPENDENT + error, _CORRELATED - error)
    return sums[_LEVEL_CHANGES] > 2.0 * spread * (1.0 - most)


@kernel_in_place
def _measure(sums: Floats, motions: Floats, momenta: Floats) -> None:
    for device in range(len(motions)):
        motions[device] = clamp(sums[_SQUARES, device] / (sums[_WEIGHTS, device] + 1e-6), 0.0, 1.0)
    for device in range(len(motions)):
        scale = (sums[_PRODUCT_WEIGHTS, device] + 1e-6) * (motions[device] + _SLIGHT_MOTION)
        momenta[device] = clamp(sums[_PRODUCTS, device] / scale, -0.5, 1.0)


@kernel_in_place
def _smoothness(motions: Floats, momenta: Floats, branches: int) -> float:
    """By the devices' momentum, beside what smooth fading would give at their motion."""
    averaged = min(branches, _MOST_APART)  # a link's motion averages out over its branches
    found = wanted = 0.0
    for device in range(len(motions)):
        shrunk = motions[device] / (motions[device] + _SLIGHT_MOTION)  # as the momentum is
        found += momenta[device] + shrunk / 2
        wanted += _CURVE_TOP * exp(-_CURVE_FALL * averaged * motions[device]) * shrunk
    return clamp((found / (wanted + 1e-9) - _ROUGH) / (_SMOOTH - _ROUGH), 0.0, 1.0)


@kernel_in_place
def _conclude(
    row: int, sums: Floats, allowance: float, branches: int, lead: float, outlook: Outlook
) -> None:
    motions, momenta, ageings = outlook.motion[row], outlook.momentum[row], outlook.ageing[row]
    if _is_independent(sums):
        outlook.lasts[row] = outlook.smoothness[row] = 0.0
        ageings[:] = allowance
        return
    usual = sum_of(motions) / len(motions)
    smooth = _smoothness(motions, momenta, branches)
    outlook.lasts[row], outlook.smoothness[row] = 1.0, smooth
    # A few samples can understate a device's motion, so it borrows from the others' for a while.
    doubt = _BORROWED * usual / clamp(outlook.cycles[row], 1.0, _SPAN_CYCLES)
    doubt += _BLIND_AGEING / branches * _BLIND_SAMPLES / (_BLIND_SAMPLES + sums[_SAMPLES])
    # A rough channel has jumps that no mean shows, and they can hit all branches at once.
    scale, unseen = lead * math.sqrt(lead), (1.0 - smooth) * allowance * branches
    for device in range(len(motions)):
        share = (1.0 - smooth) * _IF_ROUGH + smooth * (_IF_SMOOTH - _PER_MOMENTUM * momenta[device])
        ageing = unseen + scale * (share * motions[device] + doubt)
        ageings[device] = max(min(ageing, MOST_AGEING), allowance)


@kernel_in_place
def _count_cycle(
    row: int, means: Floats, layout: Floats, traces: Traces, outlook: Outlook
) -> float:
    """The cycles seen before this one. Another layout is another episode's."""
    known, inverses, differences = traces.links[row, _MEAN_SNR], flat(traces.work[_INVERSE]), 0
    for link in range(len(means)):
        differences += known[link] != layout[link]
    seen = outlook.cycles[row] = 0.0 if differences else outlook.cycles[row] + 1
    if not seen:
        flat(traces.links[row])[:] = flat(traces.devices[row])[:] = traces.networks[row][:] = 0.0
        flat(outlook.change[row])[:] = 0.0
        for link in range(len(means)):
            known[link] = layout[link]
    for link in range(len(means)):
        inverses[link] = 1.0 / (means[link] + 1e-300)
    return seen


@kernel
def remember(
    rows: Ints,
    links: tuple[Floats, Floats, Floats, Floats],
    first_branches: tuple[Floats, Floats, int],
    assumed: tuple[float, int, float],
    bundle: object,
) -> None:
    """`links` are s, v, ρ and the layout. `assumed` are the allowance, branches and the lead."""
    traces, outlook = contents_of(bundle)
    (s, v, mean_snr, layout), (branch_s, branch_v, antennas) = links, first_branches
    for row in rows:
        seen = _count_cycle(row, flat(mean_snr[row]), flat(layout[row]), traces, outlook)
        kept = 1.0 - 1.0 / _SPAN_CYCLES if seen > _SPAN_CYCLES else 1.0
        changes = flat(outlook.change[row])
        _follow_amplitudes(row, flat(s[row]), flat(v[row]), seen, kept, traces, changes)
        _follow_levels(row, flat(branch_s[row]), flat(branch_v[row]), antennas, kept, traces)
        _measure(traces.devices[row], outlook.motion[row], outlook.momentum[row])
        _conclude(row, traces.networks[row], *assumed, outlook)
