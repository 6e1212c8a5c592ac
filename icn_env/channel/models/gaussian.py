"""What our models of a hall share. Given the pilots, each branch is a line-of-sight component
plus a Gaussian, so there is a risk. The controller assumes Rayleigh fading."""

from abc import abstractmethod

import numpy as np

from icn_env.base import Flags, Floats, Ints
from icn_env.channel.branches import (
    USUAL_CONSTANTS,
    begin_branches,
    make_branches,
)
from icn_env.channel.contract import Channel, ChannelTraits
from icn_env.channel.rician import split_line_of_sight
from icn_env.channel.state import State
from icn_env.config import Scenario
from icn_env.numerics import BranchLaw, Law, kernel_in_place

_ACCURACY_OVER_SUBBANDS, _ACCURACY_IF_SHORT = 0.05, 0.08
_ERROR_PER_SUBBAND = 0.022  # of a single faded link; it adds up as the root of their number


def is_hall(scenario: Scenario) -> bool:
    """Whether a link is more than one Rayleigh fade."""
    return scenario.branches > 1 or scenario.rician_k_db is not None


@kernel_in_place
def _flatten(rows: Ints, law: BranchLaw, out: Law) -> None:
    """In one sub-band, antennas add up as APs do."""
    _, aps, devices = law.noise.shape
    for row in rows:
        for ap in range(aps):
            signal, noise = law.signal[row, 0, ap], law.noise[row, ap]
            for place in range(ap * law.antennas, (ap + 1) * law.antennas):
                for device in range(devices):
                    out.signal[row, device, place] = signal[device] * (1.0 / law.antennas)
                    out.noise[row, device, place] = noise[device]


class GaussianBranches(Channel):
    _constants = USUAL_CONSTANTS

    def __init__(self, scenario: Scenario, size: int, stress: float, cycles: int | None) -> None:
        super().__init__(scenario, size, stress, cycles)
        self._branches = make_branches(scenario, self.state, self._constants)
        links = scenario.aps, scenario.devices
        bands, antennas = scenario.subband_count, scenario.antenna_count
        # With time correlation, outcomes are drawn on the path, which the risk does not know.
        self._laws = [
            BranchLaw(np.zeros((size, bands, *links)), np.zeros((size, *links)), antennas)
            for _ in range(1 + self.traits.has_memory)
        ]
        shape = (size, scenario.devices, scenario.aps * antennas)
        self._flat_laws = [Law(np.zeros(shape), np.zeros(shape)) for _ in self._laws if bands == 1]
        laws = self._flat_laws or self._laws
        self.risk_law, self.outcome_law = laws[0], laws[-1]

    @classmethod
    def traits_in(cls, scenario: Scenario) -> ChannelTraits:
        traits = ChannelTraits(has_risk=True, is_rayleigh=not is_hall(scenario), ages=scenario.ages)
        if scenario.subband_count > 1:
            accuracy = _ACCURACY_IF_SHORT if scenario.short_packets else _ACCURACY_OVER_SUBBANDS
            summed = _ERROR_PER_SUBBAND * scenario.subband_count**0.5
            return traits._replace(risk_accuracy=max(accuracy, summed))
        return traits

    def begin(self, rows: Ints, mean_snr: Floats, line_of_sight: Flags) -> None:
        super().begin(rows, mean_snr, line_of_sight)
        begin_branches(self.state, rows)
        split_line_of_sight(self._scenario, self.state, rows, line_of_sight)

    def sound(self, rows: Ints, twin: State | None = None) -> None:
        if self._stress:
            self.state.weights[rows] = self.state.layout_weights[rows]
        self._sound(rows)
        for law, flat_law in zip(self._laws, self._flat_laws, strict=False):
            _flatten(rows, law, flat_law)

    @abstractmethod
    def _sound(self, rows: Ints) -> None:
        """Write the estimates, and the laws."""
