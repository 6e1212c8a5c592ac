"""A channel whose gains are drawn ahead, a piece of an episode at a time. It has no risk."""

import math
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from icn_env.base import Flags, Floats, InputError, Ints, Keys
from icn_env.channel.branches import begin_branches, make_branches
from icn_env.channel.contract import Channel, ChannelTraits
from icn_env.channel.drawn.estimation import Piece, at_end_of_piece, sound_branches, sound_flat
from icn_env.channel.state import State
from icn_env.config import EPISODE_CYCLES, Scenario
from icn_env.numerics import Bundled

_MOST_BYTES, _GAINS_AT_ONCE = 2e9, 2**20


class DrawnFading(Channel):
    def __init__(self, scenario: Scenario, size: int, stress: float, cycles: int | None) -> None:
        super().__init__(scenario, size, stress, cycles)
        self._piece_cycles = count = self._cycles_in_piece(cycles)
        starts_ms = scenario.cycle_ms * np.arange(count)
        delay_ms = scenario.data_delay_ms if scenario.brings_time else 0.0
        both = np.concatenate([starts_ms, starts_ms + delay_ms]).round(9)
        self._times_ms, instants = np.unique(both, return_inverse=True)
        if scenario.recording is not None and delay_ms:  # it may wrap round between two cycles
            self._times_ms, instants = both, np.arange(len(both))
        shape = (size, len(self._times_ms), scenario.fades)
        if 4 * math.prod(shape) > _MOST_BYTES:
            raise InputError(
                f"num_envs={size} with {count} cycles of {scenario.channel_name} each would take "
                f"{4 * math.prod(shape) / 1e9:.1f} GB, over the limit of {_MOST_BYTES / 1e9:g} GB; "
                "use a smaller batch or fewer subbands, or set fading_cycles to fewer"
            )
        self.state.channel_memory = np.zeros(shape, np.float32)
        self._piece = Piece(self.state.channel_memory, instants[:count], instants[count:])
        links, self._is_flat = (scenario.devices, scenario.aps), scenario.branches == 1
        noise = np.zeros((2, math.prod(links)))
        self.data_snr = np.zeros((size, scenario.subband_count, *links))
        own: tuple = (self.state.ageing,)
        if not self._is_flat:
            own = make_branches(scenario, self.state), scenario.ages
        self._sounding = Bundled((self.pilot_phase, self._piece, *own, noise, self.data_snr))

    @classmethod
    def traits_in(cls, scenario: Scenario) -> ChannelTraits:
        moves_on = scenario.brings_time and scenario.data_delay_ms > 0
        return ChannelTraits(has_memory=scenario.brings_time, ages=moves_on or scenario.ages)

    @abstractmethod
    def _draw(self, keys: Keys, pieces: Ints) -> np.ndarray:
        """Power gains in these pieces of episodes, counted from 0, at their `_times_ms`:
        (episodes, times, devices, APs, antennas, sub-bands)."""

    def _cycles_in_piece(self, episode_cycles: int | None) -> int:
        """One more than an episode has, for its last observation."""
        return self._scenario.fading_cycles or (episode_cycles or EPISODE_CYCLES) + 1

    def begin(self, rows: Ints, mean_snr: Floats, line_of_sight: Flags) -> None:
        super().begin(rows, mean_snr, line_of_sight)
        if not self._is_flat:
            begin_branches(self.state, rows)

    def sound(self, rows: Ints, twin: State | None = None) -> None:
        self._draw_next_pieces(rows)
        (sound_flat if self._is_flat else sound_branches)(rows, self._sounding.bundle)

    def without_pilots(self) -> Iterator[Floats]:
        state, rows = self.state, np.arange(len(self.state.keys))
        while True:
            self._draw_next_pieces(rows)
            state.cycles += 1
            gains = self._piece.gains[rows, self._piece.at_data[state.cycles % self._piece_cycles]]
            if not self._is_flat:
                gains = gains.reshape(state.branch_snr.shape).mean(axis=2).swapaxes(2, 3)
            yield np.ascontiguousarray(state.mean_snr[:, None] * gains.reshape(self.data_snr.shape))

    def _continues(self) -> bool:
        """Whether a piece goes on where the last one ended. The user may ask for joins instead."""
        return self.traits.has_memory and self._scenario.fading_cycles is None

    def _draw_next_pieces(self, rows: Ints) -> None:
        state, gains = self.state, self._piece.gains
        due = at_end_of_piece(rows, state.cycles, self._piece_cycles)
        step = max(_GAINS_AT_ONCE // gains[0].size, 1)
        for part in (due[start : start + step] for start in range(0, len(due), step)):
            drawn = self._draw(state.keys[part], (state.cycles[part] + 1) // self._piece_cycles)
            if not self._is_flat:
                drawn = drawn.transpose(0, 1, 5, 4, 3, 2)
            gains[part] = drawn.reshape(len(part), *gains.shape[1:])
