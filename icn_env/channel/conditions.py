"""Link conditions: what changes a link's gain or a device's noise from cycle to cycle.

A link's SNR is ρ·g·|h|²/n, where ρ is the layout's mean SNR, g the link's gain in this cycle and n
the device's noise over its thermal noise. Both are 1 unless a condition changes them.

The controller knows the present g, and the pilots meet it. The APs receive the pilots, so n does
not touch them, and the controller hears of n one cycle late. Channels work on ρ·|h|² alone, as if
there were g times the pilots, and this stage scales what they give.
"""

from types import SimpleNamespace
from typing import Self

import numpy as np

from icn_env.base import Floats, Ints
from icn_env.channel.branches import Branches, merge
from icn_env.channel.contract import Channel, conditions_in
from icn_env.channel.pilots import PilotPhase
from icn_env.config import Scenario
from icn_env.numerics import BranchLaw, Law, kernel_in_place

_LEAST_GAIN = 1e-30  # so that an estimate keeps its logarithm


@kernel_in_place
def _merge_all(rows: Ints, phase: PilotPhase, branches: Branches) -> None:
    for row in rows:
        merge(row, phase, branches)


class LinkConditions:
    """`views` has what the controller knows and what the data meet, under the conditions."""

    @classmethod
    def of(cls, scenario: Scenario, channel: Channel) -> Self | None:
        return cls(scenario, channel) if conditions_in(scenario) else None

    def __init__(self, scenario: Scenario, channel: Channel) -> None:
        self._channel, self._state = channel, channel.state
        self._conditions = [kind(scenario, channel.state) for kind in conditions_in(scenario)]
        self._known, self._met = channel.state.save(), SimpleNamespace()
        if channel.traits.has_risk:
            self._met.risk_law, self._met.outcome_law = (
                law._replace(signal=law.signal.copy(), noise=law.noise.copy())
                for law in (channel.risk_law, channel.outcome_law)
            )
        else:
            self._met.data_snr = channel.data_snr.copy()
        self.views = self._known, self._met
        self._is_flat = scenario.branches == 1

    def begin(self, rows: Ints) -> None:
        self._set(rows, np.full(len(rows), -1))

    def advance(self, rows: Ints) -> None:
        self._state.reported_noise[rows] = self._state.noise[rows]
        self._set(rows, self._state.cycles[rows] + 1)

    def _set(self, rows: Ints, cycles: Ints) -> None:
        state = self._state
        gain, noise = np.ones_like(state.link_gain[rows]), np.ones_like(state.noise[rows])
        for condition in self._conditions:
            condition.change(rows, cycles, gain, noise)
        state.link_gain[rows], state.noise[rows] = np.maximum(gain, _LEAST_GAIN), noise

    def data_gains(self, rows: Ints) -> Floats:
        """g/n, (rows, D, A)."""
        return self._state.link_gain[rows] / self._state.noise[rows, :, None]

    def apply(self, rows: Ints) -> None:
        """After the channel's pilot phase."""
        channel, gains = self._channel, self.data_gains(rows)
        self._scale_estimates(rows)
        if not channel.traits.has_risk:
            self._met.data_snr[rows] = channel.data_snr[rows] * gains[:, None]
            return
        _scale_law(rows, channel.risk_law, gains, self._met.risk_law)
        _scale_law(rows, channel.outcome_law, gains, self._met.outcome_law)

    def _scale_estimates(self, rows: Ints) -> None:
        state, known = self._state, self._known
        gains = state.link_gain[rows] / state.reported_noise[rows, :, None]
        known.mean_snr[rows] = state.mean_snr[rows] * gains
        if self._is_flat:
            known.estimated_snr[rows] = state.estimated_snr[rows] * gains
            known.error_power[rows] = state.error_power[rows] * gains
            return
        by_ap = gains.swapaxes(1, 2)
        known.branch_snr[rows] = state.branch_snr[rows] * by_ap[:, None, None]
        known.branch_error[rows] = state.branch_error[rows] * by_ap
        phase = self._channel.pilot_phase
        phase = phase._replace(estimated_snr=known.estimated_snr, error_power=known.error_power)
        _merge_all(rows, phase, Branches.of(known))


def _scale_law(rows: Ints, law: Law | BranchLaw, gains: Floats, out: Law | BranchLaw) -> None:
    if isinstance(law, BranchLaw):
        out.signal[rows] = law.signal[rows] * gains.swapaxes(1, 2)[:, None]
        out.noise[rows] = law.noise[rows] * gains.swapaxes(1, 2)
    else:  # it lists each antenna as an AP
        gains = gains.repeat(law.signal.shape[2] // gains.shape[2], axis=2)
        out.signal[rows], out.noise[rows] = law.signal[rows] * gains, law.noise[rows] * gains
