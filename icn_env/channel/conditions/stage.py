"""The stage of link conditions, around any channel.

A link's SNR is ρ·g·|h|²/n, where ρ is the layout's mean SNR, g the link's gain in this cycle and n
the device's noise over its thermal noise. Both are 1 unless a condition changes them.

The controller knows the present g, and the pilots meet it. The APs receive the pilots, so n does
not touch them, and the controller hears of n one cycle late. Channels work on ρ·|h|² alone, as if
there were g times the pilots, and this stage scales what they give.
"""

import copy
from types import SimpleNamespace
from typing import NamedTuple, Self

import numpy as np

from icn_env.base import Flags, Floats, Ints, Keys
from icn_env.channel.branches import Branches, merge
from icn_env.channel.conditions.switches import Chains, switch
from icn_env.channel.contract import Channel, conditions_in
from icn_env.channel.pilots import PilotPhase
from icn_env.channel.state import State
from icn_env.config import Scenario
from icn_env.numerics import BranchLaw, Bundled, Law, contents_of, flat, kernel, kernel_in_place

_LEAST_GAIN = 1e-30  # so that an estimate keeps its logarithm
_CARRIED = ("clock", "link_gain", "noise", "reported_noise", "conditions")


class _Stage(NamedTuple):
    clock: Ints
    link_gain: Floats
    noise: Floats
    reported_noise: Floats
    keys: Keys
    is_on: Flags
    until: Floats
    interference: Floats
    known_gain: Floats
    """g over the reported n, (N, D, A)."""
    met_gain: Floats
    """g over the present n."""


@kernel
def _next_cycle(rows: Ints, bundle: object) -> None:
    stage, chains = contents_of(bundle)
    for row in rows:
        stage.clock[row] += 1
        noise, reported = stage.noise[row], stage.reported_noise[row]
        for device in range(len(noise)):
            reported[device], noise[device] = noise[device], 1.0
        flat(stage.link_gain[row])[:] = 1.0
        switch(stage.keys[row], stage.clock[row], chains, stage.is_on[row], stage.until[row])


@kernel
def _combine(rows: Ints, bundle: object) -> None:
    stage, _ = contents_of(bundle)
    for row in rows:
        gain, known, met = stage.link_gain[row], stage.known_gain[row], stage.met_gain[row]
        for device in range(len(gain)):
            reported = stage.reported_noise[row, device]
            stage.interference[row, device] = reported - 1.0
            before, now = 1.0 / reported, 1.0 / stage.noise[row, device]
            for ap in range(gain.shape[1]):
                own = gain[device, ap] = max(gain[device, ap], _LEAST_GAIN)
                known[device, ap], met[device, ap] = own * before, own * now


@kernel_in_place
def _merge_all(rows: Ints, phase: PilotPhase, branches: Branches) -> None:
    for row in rows:
        merge(row, phase, branches)


class LinkConditions:
    """`known` is what the controller knows under the conditions, and `met` what the data meet."""

    @classmethod
    def of(cls, scenario: Scenario, channel: Channel) -> Self | None:
        return cls(scenario, channel) if conditions_in(scenario) else None

    def __init__(self, scenario: Scenario, channel: Channel) -> None:
        self._channel, self._is_flat = channel, scenario.branches == 1
        self._state = state = channel.state
        self._chains, size = Chains.of(scenario), len(state.keys)
        shape = size, len(self._chains.source)
        keys, is_on, until = state.keys.copy(), np.zeros(shape, bool), np.zeros(shape)
        state.conditions |= {"keys": keys, "is_on": is_on, "until": until}
        self._stage = _Stage(
            state.clock, state.link_gain, state.noise, state.reported_noise,
            keys, is_on, until, np.zeros_like(state.noise),
            state.link_gain.copy(), state.link_gain.copy(),
        )  # fmt: skip
        self.interference, self.met_gain = self._stage.interference, self._stage.met_gain
        self._bundled = Bundled((self._stage, self._chains))
        self._conditions = [kind(scenario, state) for kind in conditions_in(scenario)]
        self.known, self.met = copy.copy(state), SimpleNamespace()
        for name in ("mean_snr", "estimated_snr", "error_power", "branch_snr", "branch_error"):
            vars(self.known)[name] = vars(state)[name].copy()
        if channel.traits.has_risk:
            self.met.risk_law = self.met.outcome_law = _blank(channel.risk_law)
            if channel.outcome_law is not channel.risk_law:
                self.met.outcome_law = _blank(channel.outcome_law)
        else:
            self.met.data_snr = channel.data_snr.copy()

    def begin(self, rows: Ints, first_switches: Floats | None = None) -> None:
        """The conditions keep the episodes' keys, so that they are the same in every fork."""
        stage, keys = self._stage, self._state.keys[rows]
        if first_switches is None:
            first_switches = self._chains.first_switches(keys)
        stage.keys[rows], stage.clock[rows] = keys, -2
        stage.is_on[rows], stage.until[rows] = first_switches < 0, abs(first_switches) - 1
        for condition in self._conditions:
            condition.begin(rows)
        self.advance(rows)

    def follow(self, other: State) -> None:
        self._state.restore(other, _CARRIED)

    def advance(self, rows: Ints) -> None:
        _next_cycle(rows, self._bundled.bundle)
        for condition in self._conditions:
            condition.change(rows)
        _combine(rows, self._bundled.bundle)

    def preview(self, lasts: Ints) -> tuple[Floats, Flags]:
        """g/n in each network's cycle `lasts` from now, (N, D, A); and the links that a blockage
        covers in the cycles back from there, (N, cycles, D, A). The networks do not move on."""
        state, rows = self._state, np.arange(len(lasts))
        saved = SimpleNamespace(**{name: copy.deepcopy(vars(state)[name]) for name in _CARRIED})
        covered = np.zeros((len(rows), lasts.max() + 1, *state.link_gain.shape[1:]), bool)
        for cycle in range(lasts.max() + 1):
            self.advance(going := rows[lasts >= cycle])
            if "covered" in state.conditions:
                covered[going, lasts[going] - cycle] = state.conditions["covered"][going]
        state.restore(saved, _CARRIED)
        return self._stage.known_gain.copy(), covered

    def apply(self, rows: Ints) -> None:
        """After the channel's pilot phase. Other rows are scaled again, to the same values."""
        channel, met = self._channel, self.met
        self._scale_estimates(rows)
        if not channel.traits.has_risk:
            np.multiply(channel.data_snr, self.met_gain[:, None], met.data_snr)
            return
        _scale_law(channel.risk_law, self.met_gain, met.risk_law)
        if met.outcome_law is not met.risk_law:
            _scale_law(channel.outcome_law, self.met_gain, met.outcome_law)

    def _scale_estimates(self, rows: Ints) -> None:
        state, known, gains = self._state, self.known, self._stage.known_gain
        np.multiply(state.mean_snr, gains, known.mean_snr)
        if self._is_flat:
            np.multiply(state.estimated_snr, gains, known.estimated_snr)
            np.multiply(state.error_power, gains, known.error_power)
            return
        by_ap = np.ascontiguousarray(gains.swapaxes(1, 2))
        np.multiply(state.branch_snr, by_ap[:, None, None], known.branch_snr)
        np.multiply(state.branch_error, by_ap, known.branch_error)
        phase = self._channel.pilot_phase
        phase = phase._replace(estimated_snr=known.estimated_snr, error_power=known.error_power)
        _merge_all(rows, phase, Branches.of(known))


def _blank(law: Law | BranchLaw) -> Law | BranchLaw:
    return law._replace(signal=law.signal.copy(), noise=law.noise.copy())


def _scale_law(law: Law | BranchLaw, gains: Floats, out: Law | BranchLaw) -> None:
    if isinstance(law, BranchLaw):
        gains = np.ascontiguousarray(gains.swapaxes(1, 2))
    elif law.signal.shape != gains.shape:  # it lists each antenna as an AP
        gains = gains.repeat(law.signal.shape[2] // gains.shape[2], axis=2)
    np.multiply(law.signal, gains[:, None] if law.signal.ndim > 3 else gains, out.signal)
    np.multiply(law.noise, gains, out.noise)
