"""A channel that plays given windows, each after a past of its own. Its outages are counted."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from icn_env.base import Flags, Floats, Ints, Keys
from icn_env.channel.branches import (
    AGEING,
    LINE_OF_SIGHT,
    MEAN,
    SCATTERED,
    begin_branches,
    by_ap,
    make_branches,
    merge,
    share_pilots,
    track_errors,
    write_transposed,
)
from icn_env.channel.contract import Channel, ChannelTraits
from icn_env.channel.kinds import channel_traits, kind_of
from icn_env.channel.paths import window as w
from icn_env.channel.paths.window import Links
from icn_env.channel.pilots import LEAST_ESTIMATE, count_pilots
from icn_env.channel.rician import split_line_of_sight
from icn_env.channel.state import State
from icn_env.config import Scenario
from icn_env.numerics import Bundled, contents_of, draws, flat, kernel, kernel_in_place


class _Paths(NamedTuple):
    """Their second axis counts cycles back from a path's last."""

    lasts: Ints
    """(N,) The number of that cycle."""
    at_pilots: Floats
    """(N, cycles, branches, 2, A·D) Amplitudes."""
    data_snr: Floats
    """(N, cycles, K, A, D)"""
    noises: Floats
    """(N, the window's cycles, branches, 2, A·D) Of the pilots."""


@kernel_in_place
def _step_back(
    motion: Floats, parts: Floats, part: int, x: Floats, new: Floats, pilots: Floats, snr: Floats
) -> None:
    """Move one part of one branch back by a cycle. `parts` are its two amplitudes then."""
    amplitude, steady = parts[0], parts[1]
    fade, slope, is_real = x[0, part], x[1, part], 1.0 - part
    first, second, fresh = new[w.FIRST, part], new[w.SECOND, part], new[w.FRESH, part]
    for link in range(len(snr)):
        data = motion[w.A0, link] * fade[link] + motion[w.A1, link] * slope[link]
        data += motion[w.B0, link] * first[link] + motion[w.B1, link] * second[link]
        data += motion[w.REST, link] * fresh[link]
        snr[link] += (is_real * steady[link] + amplitude[link] * data) ** 2
    for link in range(len(snr)):
        x0, x1, pushed = fade[link], slope[link], first[link]
        fade[link] = (
            motion[w.F00, link] * x0 + motion[w.F01, link] * x1 + motion[w.L00, link] * pushed
        )
        pushed = motion[w.L10, link] * pushed + motion[w.L11, link] * second[link]
        slope[link] = motion[w.F10, link] * x0 + motion[w.F11, link] * x1 + pushed
    for link in range(len(snr)):
        pilots[link] = is_real * steady[link] + amplitude[link] * fade[link]


@kernel
def _unroll(
    links: Links, windows: Floats, keys: Keys, needed: Flags, covered: Flags, paths: _Paths
) -> None:
    """`needed` says which of a cycle's draws the motion makes any use of. Links have no line of
    sight while they are `covered`, (N, cycles, A·D), which may be empty."""
    width, cycles = windows.shape[-1], paths.noises.shape[1]
    x, drawn = np.empty((w.STATE_DRAWS, 2, width)), np.zeros((w.CYCLE_DRAWS, 2, width))
    parts = np.empty((2, width))
    for row in range(len(keys)):
        amplitude, steady = links.amplitude[row], links.steady[row]
        for link in range(width):
            parts[0, link], parts[1, link] = amplitude[link], steady[link]
        flat(paths.data_snr[row, : paths.lasts[row] + 1])[:] = 0.0
        for branch in range(windows.shape[1]):
            window = windows[row, branch]
            for index, value in enumerate(flat(window[: w.STATE_DRAWS])):
                flat(x)[index] = value
            for back in range(paths.lasts[row] + 1):
                new = drawn
                if back < cycles:
                    new = window[w.STATE_DRAWS + w.CYCLE_DRAWS * back :]
                else:
                    key = draws.child(draws.stream(keys[row], back, draws.FADING), branch)
                    for index in range(len(needed)):
                        if needed[index]:
                            draws.write_complex_normals(draws.child(key, index), drawn[index])
                for link in range(width if len(covered) else 0):
                    moved = steady[link] * covered[row, back, link]
                    parts[0, link] = math.sqrt(amplitude[link] ** 2 + moved**2)
                    parts[1, link] = steady[link] - moved
                snr = flat(paths.data_snr[row, back, branch // links.antennas])
                for part in range(2):
                    _step_back(
                        links.motion[row],
                        parts,
                        part,
                        x,
                        new,
                        paths.at_pilots[row, back, branch, part],
                        snr,
                    )


@kernel_in_place
def _estimate(
    met: Floats,
    noise: Floats,
    lengths: Floats,
    errors: Floats,
    kept: float,
    guess: Floats,
    s: Floats,
) -> None:
    """Update one part of the controller's estimate of one branch."""
    for link in range(len(s)):
        root, predicted = math.sqrt(lengths[link]), kept * guess[link]
        guess[link] = predicted + errors[link] * root * (
            root * (met[link] - predicted) + noise[link]
        )
        s[link] += guess[link] ** 2


@kernel
def _sound(rows: Ints, bundle: object) -> None:
    """A network's memory is the controller's variance, and then its estimates."""
    phase, branches, paths, kept, memory, drawn, data_snr = contents_of(bundle)
    for row in rows:
        count_pilots(row, phase)
        share_pilots(row, phase, branches)
        if kept:
            track_errors(row, branches, kept, memory[row, 0])
        back = max(paths.lasts[row] - phase.cycles[row], 0)
        key = draws.stream(phase.keys[row], phase.cycles[row], draws.PILOT_NOISE)
        errors, snr = flat(branches.error[row]), flat(branches.snr[row])
        snr[:] = LEAST_ESTIMATE
        for branch, met in enumerate(paths.at_pilots[row, back]):
            noise, s = drawn, snr[branch * len(errors) : (branch + 1) * len(errors)]
            if back < paths.noises.shape[1]:
                noise = paths.noises[row, back, branch]
            else:
                draws.write_complex_normals(draws.child(key, branch), drawn)
            for part in range(2):
                guess = memory[row, 1 + 2 * branch + part]
                _estimate(met[part], noise[part], branches.lengths, errors, kept, guess, s)
        merge(row, phase, branches)
        for band in range(data_snr.shape[1]):
            write_transposed(paths.data_snr[row, back, band], data_snr[row, band])


class GivenPaths(Channel):
    """It stands in for a channel with `has_paths`. Past its last cycle, a path is constant."""

    links: Links
    """Of the episodes that have begun."""

    def __init__(self, scenario: Scenario, size: int, cycles: int) -> None:
        super().__init__(scenario, size, 0.0, cycles)
        bands, count = scenario.subband_count, scenario.branches
        width, branches = scenario.devices * scenario.aps, make_branches(scenario, self.state)
        self._paths = _Paths(
            np.zeros(size, np.int64),
            np.empty((size, cycles, count, 2, width)),
            np.empty((size, cycles, bands, scenario.aps, scenario.devices)),
            np.empty((size, scenario.allowed_misses + 1, count, 2, width)),
        )
        memory = self.state.channel_memory = np.zeros((size, 1 + 2 * count, width))
        self.data_snr = np.zeros((size, bands, scenario.devices, scenario.aps))
        kept, drawn = scenario.fading_correlation, np.zeros((2, width))
        self._sounding = Bundled(
            (self.pilot_phase, branches, self._paths, kept, memory, drawn, self.data_snr)
        )

    @staticmethod
    def suits(scenario: Scenario) -> bool:
        return channel_traits(scenario).has_paths

    @classmethod
    def traits_in(cls, scenario: Scenario) -> ChannelTraits:
        own = channel_traits(scenario)
        return ChannelTraits(has_memory=own.has_memory, ages=own.ages, is_tracked=own.is_tracked)

    def begin(self, rows: Ints, mean_snr: Floats, line_of_sight: Flags) -> None:
        """All the networks at once."""
        super().begin(rows, mean_snr, line_of_sight)
        state, scenario, constants = self.state, self._scenario, self.state.link_constants
        begin_branches(state, rows)
        split_line_of_sight(scenario, state, rows, line_of_sight)
        backwards = kind_of(scenario).motion_backwards(scenario, state.keys)
        motion = backwards.of_links(len(rows), scenario.aps, scenario.devices)
        ageing = constants[:, AGEING]
        motion[:, w.A0 : w.REST] *= np.sqrt(1 - ageing)[:, None]
        motion[:, w.REST] = np.sqrt((1 - ageing) * motion[:, w.REST] + ageing)
        noise = scenario.subband_count / (max(scenario.pilots, 1) * scenario.coding_gap)
        self.links = Links(
            np.sqrt(constants[:, SCATTERED]), constants[:, LINE_OF_SIGHT].copy(), motion,
            scenario.devices, scenario.subband_count, scenario.antenna_count, noise,
        )  # fmt: skip

    def links_under(self, gains: Floats, covered: Flags) -> Links:
        """As link conditions leave them in a path's last cycle. Both arrays are (N, D, A)."""
        amplitude, steady, scale = *self.links[:2], np.sqrt(by_ap(gains))
        moved = steady * by_ap(covered)
        return self.links._replace(
            amplitude=scale * np.hypot(amplitude, moved), steady=scale * (steady - moved)
        )

    def load(self, windows: Floats, lasts: Ints, covered: Flags | None = None) -> None:
        """Paths that end with these windows in the cycles `lasts`, from the keys in the state."""
        state, paths, motion = self.state, self._paths, self.links.motion
        paths.lasts[:], windows = lasts, windows.reshape(len(lasts), -1, *windows.shape[3:])
        paths.noises[:] = windows[:, :, w.STATE_DRAWS + w.NOISE :: w.CYCLE_DRAWS].swapaxes(1, 2)
        needed = np.array([True, motion[:, w.L11].any(), motion[:, w.REST].any()])
        if covered is None or self._scenario.rician_k_db is None:
            covered = np.zeros((0, 1, 1, 1), bool)
        by_link = np.ascontiguousarray(covered.swapaxes(2, 3)).reshape(
            *covered.shape[:2], math.prod(covered.shape[2:])
        )
        _unroll(self.links, windows, state.keys, needed, by_link, paths)
        state.channel_memory[:] = 0
        state.channel_memory[:, 0] = state.link_constants[:, MEAN]

    def sound(self, rows: Ints, twin: State | None = None) -> None:
        _sound(rows, self._sounding.bundle)

    def without_pilots(self) -> Iterator[Floats]:
        raise NotImplementedError("schemes run on the channel itself")
