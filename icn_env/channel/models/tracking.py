"""Time-correlated fading: Gauss-Markov links, which the controller tracks by a Kalman filter."""

import math
from collections.abc import Iterator

import numpy as np

from icn_env.base import Floats, Ints
from icn_env.channel.contract import Channel, ChannelTraits
from icn_env.channel.pilots import PilotPhase, heard_pilots, spend_pilots
from icn_env.channel.state import State
from icn_env.config import Scenario
from icn_env.numerics import Law, Streams, draws, flat, kernel_in_place, kernel_inline


@kernel_inline
def _powers(means: Floats, parts: Floats, out: Floats) -> None:
    real, imaginary = parts[0], parts[1]
    for link in range(len(out)):
        out[link] = means[link] * (real[link] ** 2 + imaginary[link] ** 2)


@kernel_in_place
def _track(
    rows: Ints,
    phase: PilotPhase,
    correlation: float,
    work: Floats,
    filters: Floats,
    actual_snr: Floats,
) -> None:
    """Move the links on by a cycle, and update their filters.

    A network's five rows of `filters` are the real and imaginary parts of h, those of ĥ, and the
    variance of h − ĥ. `work` has the same shape.
    """
    spend_pilots(rows, phase)
    mean_snr = phase.mean_snr
    _, devices, aps = mean_snr.shape
    for row in rows:
        channel, guess, variance = filters[row, :2], filters[row, 2:4], filters[row, 4]
        innovation, noise, energy = work[:2], work[2:4], work[4]
        key, cycle = phase.keys[row], phase.cycles[row]
        draws.write_complex_normals(draws.stream(key, cycle, draws.FADING), innovation)
        draws.write_complex_normals(draws.stream(key, cycle, draws.PILOT_NOISE), noise)
        kept = correlation if cycle > 0 else 0.0
        fresh, means = 1.0 - kept * kept, flat(mean_snr[row])
        for device in range(devices):
            for ap in range(aps):
                length = heard_pilots(phase, row, device, ap)
                energy[device * aps + ap] = mean_snr[row, device, ap] * length
        for link in range(len(means)):
            prior = kept * kept * variance[link] + fresh
            variance[link] = prior / (1.0 + energy[link] * prior)
        for part in range(2):
            true, guessed, new, added = channel[part], guess[part], innovation[part], noise[part]
            for link in range(len(means)):
                true[link] = kept * true[link] + math.sqrt(fresh) * new[link]
                predicted = kept * guessed[link]
                heard = energy[link] * (true[link] - predicted)
                heard += math.sqrt(energy[link]) * added[link]
                guessed[link] = predicted + variance[link] * heard
        _powers(means, guess, flat(phase.estimated_snr[row]))
        _powers(means, channel, flat(actual_snr[row]))
        errors = flat(phase.error_power[row])
        for link in range(len(means)):
            errors[link] = means[link] * variance[link]


class Tracking(Channel):
    risk_law: Law
    outcome_law: Law

    def __init__(self, scenario: Scenario, size: int, stress: float, cycles: int | None) -> None:
        super().__init__(scenario, size, stress, cycles)
        state, links = self.state, scenario.devices * scenario.aps
        self._belief = Law(state.estimated_snr, state.error_power)
        self._actual = Law(np.zeros_like(state.mean_snr), np.zeros_like(state.mean_snr))
        self.risk_law = self._after_ageing(self._belief)
        self.outcome_law = self._after_ageing(self._actual)
        state.channel_memory = np.zeros((size, 5, links))
        self._work = np.zeros((5, links))

    @staticmethod
    def suits(scenario: Scenario) -> bool:
        return scenario.moving

    @classmethod
    def traits_in(cls, scenario: Scenario) -> ChannelTraits:
        return ChannelTraits(
            has_risk=True,
            has_paths=cls is Tracking,
            is_rayleigh=True,
            fades_other_links=True,
            ages=scenario.ages,
            is_tracked=True,
        )

    def sound(self, rows: Ints, twin: State | None = None) -> None:
        state, correlation = self.state, self._scenario.fading_correlation
        if self._stress:
            state.weights[rows] = state.layout_weights[rows]
        _track(
            rows, self.pilot_phase, correlation, self._work, state.channel_memory,
            self._actual.signal,
        )  # fmt: skip
        self._age(rows, self._belief, self.risk_law)
        self._age(rows, self._actual, self.outcome_law)

    def without_pilots(self) -> Iterator[Floats]:
        random = Streams(self.state.keys, draws.FADING)
        for snr in self.fade_other_links(self.state.mean_snr, random):
            self.state.cycles += 1
            yield snr[:, None]

    def fade_other_links(self, mean_snr: Floats, random: Streams) -> Iterator[Floats]:
        kept, shape = self._scenario.fading_correlation, (2, *mean_snr.shape[1:])
        parts = random.normal(*shape)
        while True:
            yield mean_snr * np.square(parts).sum(axis=1) / 2
            parts = kept * parts + math.sqrt(1 - kept**2) * random.normal(*shape)
