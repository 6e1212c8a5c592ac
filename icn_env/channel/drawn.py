"""A channel whose gains are drawn ahead, a piece of an episode at a time. It has no risk formula.

The controller is the paper's: it makes one MMSE estimate a cycle, as if the fading were Rayleigh.
Only powers matter, since the estimate's noise is circular.
"""

import math
import warnings
from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from icn_env.base import Floats, Floats32, InputError, Ints, Keys
from icn_env.channel.contract import Channel, ChannelTraits
from icn_env.channel.pilots import PilotPhase, spend_pilots
from icn_env.channel.state import State
from icn_env.config import EPISODE_CYCLES, Scenario
from icn_env.numerics import Bundled, contents_of, draws, flat, kernel, kernel_in_place

_MOST_BYTES, _GAINS_AT_ONCE = 2e9, 2**20


class _Piece(NamedTuple):
    gains: Floats32
    """(N, instants, D·A)"""
    at_pilots: Ints
    """The instant of each cycle's pilots, as `at_data` has that of its data."""
    at_data: Ints


@kernel
def _at_end_of_piece(rows: Ints, cycles: Ints, piece_cycles: int) -> Ints:
    return rows[(cycles[rows] + 1) % piece_cycles == 0]


@kernel_in_place
def _sound(
    rows: Ints, phase: PilotPhase, piece: _Piece, ageing: Floats, noise: Floats, data_snr: Floats
) -> None:
    """With M the mean of s, s = (M/ρ)·|√(M·g) + √v·n|², where the pilots meet the power gain g."""
    spend_pilots(rows, phase)
    real, imaginary = noise[0], noise[1]
    for row in rows:
        key, cycle = phase.keys[row], phase.cycles[row]
        means, known = flat(phase.mean_snr[row]), flat(phase.mean_estimate[row])
        s, v = flat(phase.estimated_snr[row]), flat(phase.error_power[row])
        gains = piece.gains[row, piece.at_pilots[cycle % len(piece.at_pilots)]]
        draws.write_complex_normals(draws.stream(key, cycle, draws.PILOT_NOISE), noise)
        for link in range(len(s)):
            along = math.sqrt(known[link] * gains[link]) + math.sqrt(v[link]) * real[link]
            s[link] = (along * along + v[link] * imaginary[link] ** 2) * known[link] / means[link]
        gains = piece.gains[row, piece.at_data[cycle % len(piece.at_data)]]
        met = flat(data_snr[row])
        for link in range(len(s)):
            met[link] = means[link] * gains[link]
        if len(ageing):
            draws.write_complex_normals(draws.stream(key, cycle, draws.AGEING), noise)
            shares = flat(ageing[row])
            for link in range(len(s)):
                fresh = shares[link] * means[link]
                along = math.sqrt((1.0 - shares[link]) * met[link]) + math.sqrt(fresh) * real[link]
                met[link] = along * along + fresh * imaginary[link] ** 2


@kernel
def _sound_bundled(rows: Ints, bundle: Any) -> None:
    _sound(rows, *contents_of(bundle))


class DrawnFading(Channel):
    def __init__(self, scenario: Scenario, size: int, stress: float, cycles: int | None) -> None:
        super().__init__(scenario, size, stress, cycles)
        self._piece_cycles = count = self._cycles_in_piece(cycles)
        starts_ms = scenario.cycle_ms * np.arange(count)
        delay_ms = scenario.data_delay_ms if scenario.brings_time else 0.0
        both = np.concatenate([starts_ms, starts_ms + delay_ms]).round(9)
        self._times_ms, instants = np.unique(both, return_inverse=True)
        shape = (size, len(self._times_ms), scenario.devices * scenario.aps)
        if 4 * math.prod(shape) > _MOST_BYTES:
            raise InputError(
                f"num_envs={size} with {count} cycles of {scenario.channel_name} each would take "
                f"{4 * math.prod(shape) / 1e9:.1f} GB, over the limit of {_MOST_BYTES / 1e9:g} GB; "
                "use a smaller batch, or set fading_cycles to fewer"
            )
        self.state.channel_memory = np.zeros(shape, np.float32)
        self._piece = _Piece(self.state.channel_memory, instants[:count], instants[count:])
        noise, self.data_snr = np.zeros((2, shape[2])), np.zeros_like(self.state.mean_snr)
        self._sounding = Bundled(
            (self.pilot_phase, self._piece, self.state.ageing, noise, self.data_snr)
        )
        self.warns_of_joins = self.traits.has_memory and scenario.fading_cycles is None
        self._has_joined = False

    @classmethod
    def traits_in(cls, scenario: Scenario) -> ChannelTraits:
        moves_on = scenario.brings_time and scenario.data_delay_ms > 0
        return ChannelTraits(has_memory=scenario.brings_time, ages=moves_on or scenario.ages)

    @abstractmethod
    def _draw(self, episode_keys: Keys, piece_keys: Keys) -> np.ndarray:
        """Power gains at `_times_ms`, (episodes, times, devices, APs)."""

    def _cycles_in_piece(self, episode_cycles: int | None) -> int:
        """One more than an episode has, for its last observation."""
        return self._scenario.fading_cycles or (episode_cycles or EPISODE_CYCLES) + 1

    def sound(self, rows: Ints, twin: State | None = None) -> None:
        self._draw_next_pieces(rows)
        _sound_bundled(rows, self._sounding.bundle)

    def without_pilots(self) -> Iterator[Floats]:
        state, rows = self.state, np.arange(len(self.state.keys))
        while True:
            self._draw_next_pieces(rows)
            state.cycles += 1
            gains = self._piece.gains[rows, self._piece.at_data[state.cycles % self._piece_cycles]]
            yield state.mean_snr * gains.reshape(state.mean_snr.shape)

    def _piece_keys(self, rows: Ints, cycles: Ints) -> Keys:
        return draws.streams(self.state.keys[rows], cycles // self._piece_cycles, draws.PATH)

    def _draw_next_pieces(self, rows: Ints) -> None:
        state, gains = self.state, self._piece.gains
        due = _at_end_of_piece(rows, state.cycles, self._piece_cycles)
        if len(due):
            step = max(_GAINS_AT_ONCE // gains[0].size, 1)
            for part in (due[start : start + step] for start in range(0, len(due), step)):
                drawn = self._draw(state.keys[part], self._piece_keys(part, state.cycles[part] + 1))
                gains[part] = drawn.reshape(len(part), *gains.shape[1:])
            self._has_joined = state.cycles[due].max() >= 0
        if self._has_joined and self.warns_of_joins:
            self._warn_of_join()

    def _warn_of_join(self) -> None:
        # Not at the first cycle past the end, which may only give the last observation.
        if self.state.cycles.max() >= self._piece_cycles:
            self.warns_of_joins = False
            warnings.warn(
                f"an episode has outlasted its {self._piece_cycles} cycles of "
                f"{self._scenario.channel_name}, and goes on with an unrelated piece; set "
                "fading_cycles to the length of your episodes",
                stacklevel=2,
            )
