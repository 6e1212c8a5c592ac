"""Fading that is played back from a recording."""

import numpy as np

from icn_env.base import Floats32, InputError, Ints, Keys, counted
from icn_env.channel.contract import ChannelTraits
from icn_env.channel.drawn import DrawnFading
from icn_env.config import Scenario
from icn_env.numerics import Streams, draws


class RecordedFading(DrawnFading):
    """A piece starts at a random sample of a random run, and never wraps round its end."""

    def __init__(self, scenario: Scenario, size: int, stress: float, cycles: int | None) -> None:
        super().__init__(scenario, size, stress, cycles)
        self._recording, self._links = scenario.recording, (scenario.devices, scenario.aps)
        self._taken = self._recording.thinned(scenario.antenna_count, scenario.subband_count)
        self._steps, self._stride = np.zeros(1, np.int64), 1
        if scenario.brings_time:
            self._steps = np.rint(self._times_ms / scenario.sample_ms).astype(np.int64)
            per_cycle = scenario.recorded_steps[0]
            # Whole cycles are always right. Starting anywhere gets more out of a measurement.
            self._stride = per_cycle if self._recording.is_made_of_cycles(per_cycle) else 1

    @staticmethod
    def suits(scenario: Scenario) -> bool:
        return scenario.recording is not None

    @classmethod
    def traits_in(cls, scenario: Scenario) -> ChannelTraits:
        samples = len(scenario.recording.runs) * scenario.recording.samples_per_run
        return super().traits_in(scenario)._replace(samples=samples)

    def _cycles_in_piece(self, episode_cycles: int | None) -> int:
        scenario, wanted = self._scenario, super()._cycles_in_piece(episode_cycles)
        if not scenario.brings_time:
            return wanted
        held, samples = scenario.recorded_cycles, scenario.recording.samples_per_run
        needed = scenario.fading_cycles or episode_cycles or 1
        if held < needed:
            joining = f", or join shorter pieces with fading_cycles={held}" if held else ""
            raise InputError(
                f"a run of {scenario.recording} is too short for an episode: its "
                f"{counted(samples, 'sample')}, {scenario.sample_ms:g} ms apart, last "
                f"{counted(held, 'cycle')} of the {needed} needed; check the order of "
                f"recording_axes, give longer runs{joining}"
            )
        return min(wanted, held)

    def _places(self, episode_keys: Keys, piece_keys: Keys) -> tuple[Ints, Ints]:
        """The runs, and the first samples in them."""
        recording, random = self._recording, Streams(piece_keys)
        # Where the recording is also the site, an episode stays in the run that its layout is from.
        stays = self._scenario.site_traits.tied_to_channel and recording.has_time
        of_runs = Streams(episode_keys) if stays else random
        runs = recording.pick(len(recording.runs), of_runs, *self._links)
        choices = (recording.samples_per_run - 1 - self._steps[-1]) // self._stride + 1
        return runs, self._stride * recording.pick(choices, random, *self._links)

    def _draw(self, episode_keys: Keys, piece_keys: Keys) -> Floats32:
        if not self._recording.has_time:  # each cycle is then like a piece of its own
            count = self._piece_cycles
            cycles = np.tile(np.arange(count), len(piece_keys))
            piece_keys = draws.children(piece_keys.repeat(count), cycles)
        runs, starts = self._places(episode_keys, piece_keys)
        return self._recording.fading(runs, starts, self._steps, *self._links, self._taken)

    def samples_met(self, rows: Ints, cycles: Ints) -> Ints:
        keys, in_piece = self._piece_keys(rows, cycles), cycles % self._piece_cycles
        if not self._recording.has_time:
            keys, in_piece = draws.children(keys, in_piece), np.zeros_like(in_piece)
        runs, starts = self._places(self.state.keys[rows], keys)
        firsts = runs * self._recording.samples_per_run + starts
        return firsts.reshape(len(rows), -1) + self._steps[self._piece.at_data[in_piece], None]
