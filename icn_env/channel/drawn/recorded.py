"""Fading that is played back from a recording."""

import numpy as np

from icn_env.base import Floats32, InputError, Ints, Keys, counted
from icn_env.channel.contract import ChannelTraits
from icn_env.channel.drawn.base import DrawnFading
from icn_env.config import Scenario
from icn_env.numerics import Streams, draws


class RecordedFading(DrawnFading):
    """An episode plays a random run from a random sample.

    Where it may wrap round, all samples are met equally often. Otherwise it must fit into the run,
    and one that outlasts its stated length turns back at the run's end.
    """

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

    def _places(self, keys: Keys, pieces: Ints) -> tuple[Ints, Ints]:
        """The runs, and the first samples in them. Those may lie past the end, until `_folded`."""
        recording, own = self._recording, 0 * pieces if self._continues() else pieces
        random = Streams(draws.streams(keys, own, draws.PATH))
        # Where the recording is also the site, an episode stays in the run that its layout is from.
        of_runs = Streams(keys) if self._scenario.site_traits.tied_to_channel else random
        runs = recording.pick(len(recording.runs), of_runs, *self._links)
        played = (pieces - own) * self._piece_cycles * self._scenario.recorded_steps[0]
        return runs, self._stride * self._starts(random) + played[:, None, None]

    def _starts(self, random: Streams) -> Ints:
        """In strides."""
        recording, stride = self._recording, self._stride
        if self.may_wrap:
            return recording.pick(self._round_trip // stride, random, *self._links)
        last = (recording.samples_per_run - 1 - self._steps.max()) // stride
        # A piece that would overhang an end is moved inside, or the ends would seldom be met.
        overhang, in_cycle = self._steps.max() // (2 * stride), self._scenario.recorded_steps[0]
        starts = recording.pick(last + 1 + 2 * overhang, random, *self._links) - overhang
        phase = starts % min(in_cycle // stride, last + 1)
        return np.where(starts < 0, phase, np.where(starts > last, last - phase, starts))

    @property
    def _round_trip(self) -> int:
        """The samples after which a run wraps round: those that a cycle's pilots can meet."""
        count = self._recording.samples_per_run - self._scenario.recorded_steps[1]
        return -(-count // self._stride) * self._stride

    def _folded(self, starts: Ints, instants: Ints) -> Ints:
        """The samples at some instants of a piece."""
        samples, count = starts + self._steps[instants], self._recording.samples_per_run
        if self.may_wrap:
            delay = self._scenario.recorded_steps[1] * (instants >= self._piece_cycles)
            return (samples - delay) % self._round_trip + delay
        samples = samples % (2 * count)
        return np.minimum(samples, 2 * count - 1 - samples)

    def _snapshots(self, keys: Keys, pieces: Ints, cycles: Ints) -> Ints:
        """The runs that those cycles of the pieces meet."""
        random = Streams(draws.children(draws.streams(keys, pieces, draws.PATH), cycles))
        return self._recording.pick(len(self._recording.runs), random, *self._links)

    def _draw(self, keys: Keys, pieces: Ints) -> Floats32:
        recording, steps = self._recording, np.zeros(1, np.int64)
        if not recording.has_time:
            count = self._piece_cycles
            cycles = np.tile(np.arange(count), len(keys))
            runs = self._snapshots(keys.repeat(count), pieces.repeat(count), cycles)
            starts = np.zeros_like(runs)
        else:
            runs, starts = self._places(keys, pieces)
            if starts.max() + self._steps.max() < recording.samples_per_run:
                steps = self._steps
            else:  # each instant is then like a piece of its own
                samples = self._folded(starts[:, None], np.arange(len(self._steps))[:, None, None])
                runs = runs.repeat(len(self._steps), axis=0)
                starts = samples.reshape(runs.shape)
        gains = recording.fading(runs, starts, steps, *self._links, self._taken)
        return gains.reshape(len(keys), -1, *gains.shape[2:])

    def samples_met(self, rows: Ints, cycles: Ints) -> Ints:
        keys, (pieces, in_piece) = self.state.keys[rows], np.divmod(cycles, self._piece_cycles)
        if not self._recording.has_time:
            return self._snapshots(keys, pieces, in_piece).reshape(len(rows), -1)
        runs, starts = self._places(keys, pieces)
        samples = self._folded(starts, self._piece.at_data[in_piece, None, None])
        return (runs * self._recording.samples_per_run + samples).reshape(len(rows), -1)
