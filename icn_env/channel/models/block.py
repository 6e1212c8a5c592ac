"""The paper's channel: Rayleigh fading, drawn afresh in every cycle."""

from collections.abc import Iterator

import numpy as np

from icn_env.base import Floats, Ints
from icn_env.channel.contract import Channel, ChannelTraits
from icn_env.channel.pilots import PilotPhase, spend_pilots
from icn_env.channel.state import State
from icn_env.channel.stress import estimate_under_stress
from icn_env.config import Scenario
from icn_env.numerics import Law, draws, flat, kernel_in_place, log


@kernel_in_place
def _estimate(rows: Ints, phase: PilotPhase) -> None:
    """Draw estimated SNRs: each is exponential, with mean ρ·(1 − σ²)."""
    for row in rows:
        key = draws.stream(phase.keys[row], phase.cycles[row], draws.FADING)
        s, means = flat(phase.estimated_snr[row]), flat(phase.mean_estimate[row])
        for link in range(len(s)):
            s[link] = draws.uniform(key, link)
        for link in range(len(s)):  # two short loops run faster than one long one
            s[link] = means[link] * -log(s[link])


@kernel_in_place
def sound_in_kernel(rows: Ints, phase: PilotPhase) -> None:
    spend_pilots(rows, phase)
    _estimate(rows, phase)


@kernel_in_place
def _sound_as_twin(rows: Ints, phase: PilotPhase, twin_snr: Floats, twin_mean: Floats) -> None:
    """`sound_in_kernel`, from what it drew for the same keys and cycles with other pilots."""
    spend_pilots(rows, phase)
    for row in rows:
        s, means = flat(phase.estimated_snr[row]), flat(phase.mean_estimate[row])
        other_s, other_means = flat(twin_snr[row]), flat(twin_mean[row])
        for link in range(len(s)):
            s[link] = other_s[link] * (means[link] / other_means[link])


class BlockFading(Channel):
    risk_law: Law

    def __init__(self, scenario: Scenario, size: int, stress: float, cycles: int | None) -> None:
        super().__init__(scenario, size, stress, cycles)
        self._belief = Law(self.state.estimated_snr, self.state.error_power)
        self.risk_law = self.outcome_law = self._after_ageing(self._belief)

    @staticmethod
    def suits(scenario: Scenario) -> bool:
        return True

    @classmethod
    def traits_in(cls, scenario: Scenario) -> ChannelTraits:
        return ChannelTraits(
            has_risk=True,
            has_paths=cls is BlockFading,
            stresses_fades=True,
            can_fuse=cls is BlockFading and not scenario.ages,  # a subclass may sound otherwise
            is_rayleigh=True,
            has_memory=False,
            ages=scenario.ages,
        )

    def sound(self, rows: Ints, twin: State | None = None) -> None:
        if twin and not self._stress:
            _sound_as_twin(rows, self.pilot_phase, twin.estimated_snr, twin.mean_estimate)
        else:
            sound_in_kernel(rows, self.pilot_phase)
        shared = self.shared_stress if len(rows) == len(self.state.keys) else None
        if self._stress and not (shared and shared.recall(self.state)):
            self._deepen_fades(rows)
            if shared:
                shared.keep(self.state)
        self._age(rows, self._belief, self.risk_law)

    def without_pilots(self) -> Iterator[Floats]:
        state, rows = self.state, np.arange(len(self.state.keys))
        state.mean_estimate[:] = state.mean_snr  # an estimate without error is the link itself
        while True:
            state.cycles += 1
            _estimate(rows, self.pilot_phase)
            if self._stress:
                self._deepen_fades(rows)
            yield state.estimated_snr[:, None]

    def _deepen_fades(self, rows: Ints) -> None:
        state, bits = self.state, self._scenario.payload_bits
        state.weights[rows] = state.layout_weights[rows]
        ageing = state.ageing if self.stress_follows_ageing else state.ageing[:0]
        estimate_under_stress(
            rows,
            self.pilot_phase,
            bits,
            ageing,
            state.reported_gains(rows),
            self._stress,
            state.focus,
            state.weights,
        )
