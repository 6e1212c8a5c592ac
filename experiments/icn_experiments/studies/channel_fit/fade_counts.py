"""Statistics of all the samples of a recording, gathered in one pass of bounded memory.

They are kept for groups of runs, which are resampled to give intervals.
"""

import numpy as np
from scipy import fft

from icn_env import Scenario
from icn_env.base import Floats, Floats32, Ints
from icn_env.recorded import Recording, parts_of

_MOST_GROUPS, _RESAMPLES = 64, 100
_LEAST_DB, _STEP_DB, _BINS = -120.0, 0.02, 8000
_MOST_LAGS, _LONGEST_LAG_CYCLES, _VALUES_TO_CORRELATE = 200, 50, 2**20


class Histogram:
    """Of powers, in steps of dB."""

    def __init__(self, groups: int) -> None:
        self._counts = np.zeros((groups, _BINS), np.int64)

    def add(self, powers: Floats32, groups: Ints) -> None:
        """`powers` has a row for each of `groups`."""
        levels_db = 10 * np.log10(np.maximum(powers.reshape(len(powers), -1), 1e-30))
        bins = ((levels_db - _LEAST_DB) / _STEP_DB).clip(0, _BINS - 1).astype(np.int64)
        found = np.bincount((bins + _BINS * groups[:, None]).ravel(), minlength=self._counts.size)
        self._counts += found.reshape(self._counts.shape)

    @property
    def total(self) -> int:
        return int(self._counts.sum())

    def quantile(self, share: float, weights: Ints | int = 1) -> float:
        below = (self._counts.T * weights).sum(axis=1).cumsum()
        index = np.searchsorted(below, share * below[-1])
        return float(10 ** ((_LEAST_DB + (index + 0.5) * _STEP_DB) / 10))

    def with_interval(self, share: float) -> list[float]:
        """The quantile, and with several groups its 95% interval."""
        level, is_used = self.quantile(share), self._counts.any(axis=1)
        if (count := int(is_used.sum())) < 2:
            return [level]
        resampled = np.random.default_rng(0).multinomial(count, is_used / count, _RESAMPLES)
        low, high = np.quantile([self.quantile(share, x) for x in resampled], [0.025, 0.975])
        return [level, min(float(low), level), max(float(high), level)]


class FadeCounts:
    """Powers are relative to their links' means."""

    def __init__(self, scenario: Scenario) -> None:
        recording: Recording = scenario.recording
        runs, samples, devices, aps = recording.store.shape[:4]
        self.antennas, self.subbands = scenario.antenna_count, scenario.subband_count
        links, groups = (devices, min(scenario.aps, aps)), min(runs, _MOST_GROUPS)
        per_cycle, delay = scenario.recorded_steps if recording.has_time else (0, 0)
        self.branches, self.over_antennas, self.over_subbands = (Histogram(groups) for _ in "abc")
        self.changes, self.pairs = np.zeros((2, groups))
        """The squared changes of the amplitude from pilots to data, and how many there are."""
        self.samples, self._moments = 0, np.zeros((2, self.antennas, self.subbands))
        self._lagged = np.zeros((2, min(samples // 2, _LONGEST_LAG_CYCLES * per_cycle) + 1))
        taken = recording.thinned(self.antennas, self.subbands)
        for part, times in parts_of(recording.store.shape):
            chosen, count = np.arange(runs)[part, None, None], len(range(samples)[times])
            steps = np.arange(times.start, min(times.stop + delay, samples))
            powers = recording.fading(chosen, np.zeros_like(chosen), steps, *links, taken)
            has_link = recording.means(chosen, *links) > 0
            powers = np.moveaxis(powers, 1, 3)[has_link]  # (series, samples, antennas, sub-bands)
            if len(powers):
                owners = chosen.ravel()[has_link.nonzero()[0]] * groups // runs
                self._add_levels(powers[:, :count], owners)
                self._add_changes(np.sqrt(powers), delay, owners)
                self._add_lags(powers[:, :count, 0, self.subbands // 2])

    def _add_levels(self, powers: Floats32, owners: Ints) -> None:
        self.samples += powers[..., 0, 0].size
        self._moments += [(powers**order).sum(axis=(0, 1), dtype=float) for order in (1, 2)]
        self.branches.add(powers, owners)
        if self.antennas > 1:
            self.over_antennas.add(powers.mean(axis=2), owners)
        if self.subbands > 1:  # the effective SNR of a packet coded over them, at a mean of 0 dB
            self.over_subbands.add(np.expm1(np.log1p(powers).mean(axis=3)), owners)

    def _add_changes(self, amplitudes: Floats32, delay: int, owners: Ints) -> None:
        if 0 < delay < amplitudes.shape[1]:
            changes = np.square(amplitudes[:, delay:] - amplitudes[:, :-delay])
            np.add.at(self.changes, owners, changes.sum(axis=(1, 2, 3), dtype=float))
            np.add.at(self.pairs, owners, changes[0].size)

    def _add_lags(self, powers: Floats32) -> None:
        deviations = powers[:: -(-powers.size // _VALUES_TO_CORRELATE)].astype(float) - 1
        series, samples = deviations.shape
        spectrum = np.square(abs(fft.rfft(deviations, 2 * samples))).sum(axis=0)
        lags = np.arange(min(samples, self._lagged.shape[1]))
        self._lagged[:, lags] += fft.irfft(spectrum)[lags], series * (samples - lags)

    @property
    def antenna_powers(self) -> Floats:
        return self._moments[0].sum(axis=1)

    @property
    def variance(self) -> float:
        """Of a branch's power about its own mean, over that mean's square."""
        means, squares = self._moments / self.samples
        return max(float(squares.sum() / np.square(means).sum()) - 1, 0.0)

    def correlation(self) -> dict[int, float]:
        """Of the power, by the lag in samples. It is empty if the power never changes."""
        sums, counts = self._lagged[:, self._lagged[1] > 0]
        if not sums[0] > 1e-9 * counts[0]:
            return {}
        lags = np.unique(np.linspace(0, len(sums) - 1, _MOST_LAGS).round()).astype(int)
        return {int(lag): float(sums[lag] / counts[lag] / (sums[0] / counts[0])) for lag in lags}
