"""The two kinds of channel. Each keeps a belief in the state, and offers the truth."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from icn_env.base import Floats, Ints
from icn_env.channel.ageing import age, draw_ageing
from icn_env.channel.fading import estimate, rescale, spend_pilots, track
from icn_env.channel.state import State
from icn_env.channel.stress import estimate_under_stress
from icn_env.config import Scenario


class Law(NamedTuple):
    """Each link's SNR is |√signal + e|², with e ~ CN(0, noise). Both are (N, D, A)."""

    signal: Floats
    noise: Floats


class Channel(ABC):
    def __init__(self, scenario: Scenario, state: State, stress: float) -> None:
        self._scenario, self._state, self._stress = scenario, state, stress
        self.belief = Law(state.estimated_snr, state.error_power)
        """What the controller makes of its pilots."""
        self.truth = self._aged(self.belief)
        """The law of the data's SNRs given the estimates, which sets the risk."""
        self.source = self.truth
        """The law that the outcome is drawn from. It may know more than the estimates."""

    def _aged(self, law: Law) -> Law:
        """Room for a law after ageing; the law itself on a channel that stands still."""
        return Law(law.signal.copy(), law.noise.copy()) if self._scenario.ages else law

    def _age(self, rows: Ints, law: Law, aged: Law) -> None:
        if aged is not law:
            age(rows, *law, self._state.mean_snr, self._state.ageing, *aged)

    def begin(self, rows: Ints, mean_snr: Floats) -> None:
        """Set up the links of episodes whose keys are in the state."""
        state, scenario = self._state, self._scenario
        state.mean_snr[rows] = (
            mean_snr / scenario.coding_gap if scenario.coding_gap_db else mean_snr
        )
        if scenario.ages:
            state.ageing[rows] = np.asarray(draw_ageing(scenario, state.keys[rows]))[..., None]

    def sound(self, rows: Ints, twin: State | None = None) -> None:
        """Run the pilot phase of the next cycle, in some networks.

        A `twin` has just run that phase of the same episodes, and may save drawing again.
        """
        state = self._state
        spend_pilots(
            rows, state.next_pilots, state.mean_snr, self._scenario.coding_gap,
            self._scenario.symbols, state.cycles,
            state.pilots, state.data_symbols, state.error_power, state.mean_estimate,
        )  # fmt: skip
        if self._stress:
            state.weights[rows] = state.layout_weights[rows]
        self._fade(rows, twin)
        if self.truth is not self.belief:
            self._age(rows, self.belief, self.truth)

    @abstractmethod
    def _fade(self, rows: Ints, twin: State | None) -> None: ...


class BlockFading(Channel):
    """The paper's channel, drawn afresh in every cycle."""

    def _fade(self, rows: Ints, twin: State | None) -> None:
        state, scenario = self._state, self._scenario
        if twin and not self._stress:
            rescale(
                rows,
                twin.estimated_snr,
                twin.mean_estimate,
                state.mean_estimate,
                state.estimated_snr,
            )
            return
        estimate(rows, state.mean_estimate, state.keys, state.cycles, state.estimated_snr)
        if self._stress:
            estimate_under_stress(
                rows, state.mean_estimate, state.keys, state.cycles, scenario.payload_bits,
                scenario.symbols, self._stress, state.focus, state.estimated_snr, state.weights,
            )  # fmt: skip


class Tracking(Channel):
    """Fades that last, followed by a Kalman filter. Stress does not reach them."""

    def __init__(self, scenario: Scenario, state: State, stress: float) -> None:
        super().__init__(scenario, state, stress)
        self._actual = Law(state.mean_snr * 0, state.mean_snr * 0)
        self.source = self._aged(self._actual)
        self._work = np.zeros((5, scenario.devices * scenario.aps))

    def _fade(self, rows: Ints, twin: State | None) -> None:
        state = self._state
        track(
            rows, state.mean_snr, state.pilots, self._scenario.coding_gap, state.keys, state.cycles,
            self._scenario.fading_correlation, self._work, state.filters, state.estimated_snr,
            state.error_power, self._actual.signal,
        )  # fmt: skip
        self._age(rows, self._actual, self.source)


def make_channel(scenario: Scenario, size: int, stress: float) -> tuple[Channel, State]:
    state = State.blank(size, scenario)
    return (Tracking if scenario.moving else BlockFading)(scenario, state, stress), state
