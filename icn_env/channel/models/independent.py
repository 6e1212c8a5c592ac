"""Independent block fading with sub-bands, antennas or a line-of-sight component."""

import math
from collections.abc import Iterator

import numpy as np

from icn_env.base import Floats, Ints
from icn_env.channel.branches import (
    AGEING,
    LINE_OF_SIGHT,
    MEAN,
    SCATTERED,
    Branches,
    add_to,
    merge,
    share_pilots,
    write_mean_estimates,
)
from icn_env.channel.contract import ChannelTraits
from icn_env.channel.models.gaussian import GaussianBranches, is_hall
from icn_env.channel.pilots import LEAST_ESTIMATE, PilotPhase, count_pilots
from icn_env.channel.stress import estimate_under_stress
from icn_env.config import Scenario
from icn_env.numerics import (
    BranchLaw,
    Bundled,
    contents_of,
    draws,
    flat,
    kernel,
    kernel_in_place,
    log,
)


@kernel_in_place
def _draw_rayleigh(row: int, phase: PilotPhase, branches: Branches, known: Floats) -> None:
    """Each estimated SNR is exponential, with the mean `known`."""
    key = draws.stream(phase.keys[row], phase.cycles[row], draws.FADING)
    s = flat(branches.snr[row])
    for branch in range(len(s)):
        s[branch] = draws.uniform(key, branch)
    for first in range(0, len(s), len(known)):
        own = s[first:]
        for link in range(len(known)):
            own[link] = known[link] * -log(own[link])


@kernel_in_place
def _estimate_rayleigh(row: int, phase: PilotPhase, branches: Branches) -> None:
    share_pilots(row, phase, branches)
    known = flat(phase.mean_estimate[row])
    write_mean_estimates(row, branches, known)
    _draw_rayleigh(row, phase, branches, known)


@kernel_in_place
def _conclude_rayleigh(row: int, phase: PilotPhase, branches: Branches, law: BranchLaw) -> None:
    """What the controller believes is true, but for the ageing."""
    merge(row, phase, branches)
    means, ageing = branches.constants[row, MEAN], branches.constants[row, AGEING]
    for band in range(law.signal.shape[1]):
        signal = flat(law.signal[row, band])
        for antenna in range(law.antennas):
            add_to(signal, flat(branches.snr[row, band, antenna]), antenna == 0)
        for link in range(len(signal)):
            signal[link] *= 1.0 - ageing[link]
    errors, noise = flat(branches.error[row]), flat(law.noise[row])
    for link in range(len(noise)):
        noise[link] = (1.0 - ageing[link]) * errors[link] + ageing[link] * means[link]


@kernel_in_place
def _sound_steady(
    row: int, phase: PilotPhase, branches: Branches, law: BranchLaw, work: Floats
) -> None:
    """The pilots give the line of sight plus one Gaussian. Estimate and truth each weigh
    those two in their own way."""
    share_pilots(row, phase, branches)
    constants, errors, lengths = (
        branches.constants[row],
        flat(branches.error[row]),
        branches.lengths,
    )
    steady, scattered, ageing = constants[LINE_OF_SIGHT], constants[SCATTERED], constants[AGEING]
    real, imaginary, heard, believed, true = work[0], work[1], work[2], work[3], work[4]
    noise = flat(law.noise[row])
    for link in range(len(noise)):
        left = scattered[link] / (1.0 + scattered[link] * lengths[link])
        noise[link] = (1.0 - ageing[link]) * left + ageing[link] * scattered[link]
        true[link] = math.sqrt((1.0 - ageing[link]) * left * scattered[link] * lengths[link])
    for link in range(len(noise)):
        heard[link] = errors[link] * lengths[link] * steady[link]
        spread = lengths[link] * (1.0 + scattered[link] * lengths[link])
        believed[link] = errors[link] * math.sqrt(spread)
    key = draws.stream(phase.keys[row], phase.cycles[row], draws.FADING)
    for band in range(law.signal.shape[1]):
        signal = flat(law.signal[row, band])
        signal[:] = 0.0
        for antenna in range(law.antennas):
            draws.write_complex_normals(draws.child(key, band * law.antennas + antenna), work)
            s = flat(branches.snr[row, band, antenna])
            for link in range(len(s)):
                along = heard[link] + believed[link] * real[link]
                s[link] = along**2 + (believed[link] * imaginary[link]) ** 2 + LEAST_ESTIMATE
            for link in range(len(s)):
                along = steady[link] + true[link] * real[link]
                signal[link] += along**2 + (true[link] * imaginary[link]) ** 2
    merge(row, phase, branches)


@kernel
def _sound_all_steady(rows: Ints, bundle: object) -> None:
    phase, branches, law, work = contents_of(bundle)
    for row in rows:
        count_pilots(row, phase)
        _sound_steady(row, phase, branches, law, work)


@kernel
def _sound_all_rayleigh(rows: Ints, bundle: object, estimates: bool, concludes: bool) -> None:
    phase, branches, law, _ = contents_of(bundle)
    for row in rows:
        if estimates:
            count_pilots(row, phase)
            _estimate_rayleigh(row, phase, branches)
        if concludes:
            _conclude_rayleigh(row, phase, branches, law)


@kernel_in_place
def _draw_links(rows: Ints, phase: PilotPhase, branches: Branches, work: Floats) -> None:
    """The branches themselves, from the draws that would give their estimates."""
    for row in rows:
        steady, scattered = (
            branches.constants[row, LINE_OF_SIGHT],
            branches.constants[row, SCATTERED],
        )
        if not len(work):
            _draw_rayleigh(row, phase, branches, scattered)
            continue
        key = draws.stream(phase.keys[row], phase.cycles[row], draws.FADING)
        snr = flat(branches.snr[row])
        for branch in range(len(snr) // len(steady)):
            draws.write_complex_normals(draws.child(key, branch), work)
            for link in range(len(steady)):
                along = steady[link] + math.sqrt(scattered[link]) * work[0, link]
                snr[branch * len(steady) + link] = along**2 + scattered[link] * work[1, link] ** 2


class IndependentBranches(GaussianBranches):
    def __init__(self, scenario: Scenario, size: int, stress: float, cycles: int | None) -> None:
        super().__init__(scenario, size, stress, cycles)
        self._is_steady = scenario.rician_k_db is not None
        self._work = np.zeros((5 if self._is_steady else 0, scenario.devices * scenario.aps))
        self._sounding = Bundled((self.pilot_phase, self._branches, self._laws[0], self._work))

    @staticmethod
    def suits(scenario: Scenario) -> bool:
        return is_hall(scenario)

    @classmethod
    def traits_in(cls, scenario: Scenario) -> ChannelTraits:
        traits = super().traits_in(scenario)._replace(has_paths=cls is IndependentBranches)
        return traits._replace(has_memory=False, stresses_fades=scenario.rician_k_db is None)

    def _sound(self, rows: Ints) -> None:
        bundle = self._sounding.bundle
        if self._is_steady:
            _sound_all_steady(rows, bundle)
        elif self._stress:
            _sound_all_rayleigh(rows, bundle, estimates=True, concludes=False)
            self._deepen_fades(rows, self.state.mean_estimate[rows])
            _sound_all_rayleigh(rows, bundle, estimates=False, concludes=True)
        else:
            _sound_all_rayleigh(rows, bundle, True, True)

    def without_pilots(self) -> Iterator[Floats]:
        state, rows = self.state, np.arange(len(self.state.keys))
        while True:
            state.cycles += 1
            _draw_links(rows, self.pilot_phase, self._branches, self._work)
            if self._stress and not self._is_steady:
                state.weights[:] = state.layout_weights
                self._deepen_fades(rows, state.link_constants[:, MEAN])
            yield np.ascontiguousarray(state.branch_snr.sum(axis=2).swapaxes(2, 3))

    def _deepen_fades(self, rows: Ints, link_means: Floats) -> None:
        """The sampler takes each of a device's branches for an AP."""
        state, snr = self.state, self.state.branch_snr[rows]
        means = np.broadcast_to(link_means.reshape(len(rows), 1, 1, *snr.shape[3:]), snr.shape)
        s, means = (
            np.ascontiguousarray(each.reshape(len(rows), -1, snr.shape[-1]).swapaxes(1, 2))
            for each in (snr, means)
        )
        phase = self.pilot_phase._replace(
            keys=state.keys[rows], cycles=state.cycles[rows], estimated_snr=s, mean_estimate=means
        )
        weights, bits = state.weights[rows], self._scenario.payload_bits
        gains = np.tile(state.reported_gains(rows), self._scenario.branches)
        no_ageing = state.ageing[:0]  # it averages out over the branches
        estimate_under_stress(
            np.arange(len(rows)),
            phase,
            bits,
            no_ageing,
            gains,
            self._stress,
            state.focus[rows],
            weights,
        )
        state.branch_snr[rows], state.weights[rows] = s.swapaxes(1, 2).reshape(snr.shape), weights
