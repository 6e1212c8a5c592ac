"""Time-correlated branches. A subclass gives the `Motion` of their scattered parts.

The risk rests on a Kalman filter that knows that motion, the line of sight and all past pilots.
Outcomes are drawn on the path itself, given its states at the start and the end of the cycle.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from icn_env.base import Flags, Floats, Ints, Keys
from icn_env.channel.branches import (
    AGEING,
    LINE_OF_SIGHT,
    MEAN,
    SCATTERED,
    USUAL_CONSTANTS,
    Branches,
    merge,
    share_pilots,
    track_errors,
)
from icn_env.channel.contract import ChannelTraits
from icn_env.channel.models.gaussian import GaussianBranches, is_hall
from icn_env.channel.motion import Motion, markov_motion
from icn_env.channel.pilots import LEAST_ESTIMATE, PilotPhase, count_pilots
from icn_env.config import Scenario
from icn_env.numerics import (
    BranchLaw,
    Bundled,
    Streams,
    contents_of,
    draws,
    flat,
    kernel,
    kernel_in_place,
    kernel_inline,
)

_F00, _F01, _F10, _F11, _L00, _L10, _L11, _A0, _A1, _B0, _B1, _REST, _CONSTANTS = range(
    USUAL_CONSTANTS, USUAL_CONSTANTS + len(Motion._fields) + 1
)
# Rows of a network's memory: the covariance of the filter's error, and the controller's own
# variance. Then, for the real and the imaginary part of each branch: x, the filter's error in x,
# and the controller's estimate.
_P00, _P01, _P11, _VARIANCE, _SHARED_ROWS = range(5)
_X0, _X1, _E0, _E1, _GUESS, _PART_ROWS = range(6)
# Rows of scratch, after three pairs for the draws.
_AMPLITUDE, _AGED_AMPLITUDE, _ROOT_LENGTH, _GAIN0, _GAIN1, _WORK_ROWS = range(6, 12)


@kernel_in_place
def _weigh_pilots(
    lengths: Floats, own: Floats, memory: Floats, work: Floats, risk: Floats, outcome: Floats
) -> None:
    """The filter's gains, the noise of both laws, and the covariance for the next cycle."""
    for link in range(len(lengths)):
        work[_AMPLITUDE, link] = math.sqrt(own[SCATTERED, link])
        work[_AGED_AMPLITUDE, link] = math.sqrt(own[SCATTERED, link] * (1.0 - own[AGEING, link]))
        work[_ROOT_LENGTH, link] = math.sqrt(lengths[link])
    for link in range(len(lengths)):
        root = work[_AMPLITUDE, link] * work[_ROOT_LENGTH, link]
        p00, p01 = memory[_P00, link], memory[_P01, link]
        left = 1.0 / (1.0 + root * root * p00)
        work[_GAIN0, link], work[_GAIN1, link] = root * p00 * left, root * p01 * left
        memory[_P00, link], memory[_P01, link] = p00 * left, p01 * left
        memory[_P11, link] = max(memory[_P11, link] - (root * p01) ** 2 * left, 0.0)
    for link in range(len(lengths)):
        a, ageing = (own[_A0, link], own[_A1, link]), own[AGEING, link]
        covariance = memory[_P00, link], memory[_P01, link], memory[_P11, link]
        unknown = max(_form(a, covariance, a), 0.0) + own[_B0, link] ** 2 + own[_B1, link] ** 2
        outcome[link] = own[SCATTERED, link] * ((1.0 - ageing) * own[_REST, link] + ageing)
        risk[link] = outcome[link] + own[SCATTERED, link] * (1.0 - ageing) * unknown
    for link in range(len(lengths)):
        top, bottom = (own[_F00, link], own[_F01, link]), (own[_F10, link], own[_F11, link])
        l00, l10, l11 = own[_L00, link], own[_L10, link], own[_L11, link]
        covariance = memory[_P00, link], memory[_P01, link], memory[_P11, link]
        memory[_P00, link] = max(_form(top, covariance, top), 0.0) + l00 * l00
        memory[_P01, link] = _form(top, covariance, bottom) + l00 * l10
        memory[_P11, link] = _form(bottom, covariance, bottom) + l10 * l10 + l11 * l11


@kernel_inline
def _form(left: tuple, matrix: tuple, right: tuple) -> float:
    """leftᵀ·matrix·right, for a symmetric matrix given by its upper triangle."""
    crossed = left[0] * right[1] + left[1] * right[0]
    return left[0] * matrix[0] * right[0] + matrix[1] * crossed + left[1] * matrix[2] * right[1]


@kernel_in_place
def _hear(
    part: int, kept: float, own: Floats, work: Floats, errors: Floats, path: Floats, s: Floats
) -> None:
    """Update the controller's estimate, and the filter, with one part of one branch's pilots."""
    noise, steady = work[part], 1.0 - part
    for link in range(len(s)):
        root, predicted = work[_ROOT_LENGTH, link], kept * path[_GUESS, link]
        link_now = steady * own[LINE_OF_SIGHT, link] + work[_AMPLITUDE, link] * path[_X0, link]
        guess = predicted + errors[link] * root * (root * (link_now - predicted) + noise[link])
        path[_GUESS, link] = guess
        s[link] += guess * guess
    for link in range(len(s)):
        surprise = work[_ROOT_LENGTH, link] * work[_AMPLITUDE, link] * path[_E0, link] + noise[link]
        path[_E0, link] -= work[_GAIN0, link] * surprise
        path[_E1, link] -= work[_GAIN1, link] * surprise


@kernel_in_place
def _move(
    part: int, own: Floats, work: Floats, path: Floats, risk: Floats, outcome: Floats
) -> None:
    """Add one part of one branch to the signals of both laws, and move it on by a cycle."""
    first, second, steady = work[2 + part], work[4 + part], 1.0 - part
    for link in range(len(risk)):
        a0, a1, scale = own[_A0, link], own[_A1, link], work[_AGED_AMPLITUDE, link]
        known = steady * own[LINE_OF_SIGHT, link] + scale * (
            a0 * path[_X0, link] + a1 * path[_X1, link]
        )
        missed = a0 * path[_E0, link] + a1 * path[_E1, link]
        fresh = own[_B0, link] * first[link] + own[_B1, link] * second[link]
        risk[link] += (known - scale * missed) ** 2
        outcome[link] += (known + scale * fresh) ** 2
    for upper, lower in ((path[_X0], path[_X1]), (path[_E0], path[_E1])):
        for link in range(len(risk)):
            x0, x1, fresh = upper[link], lower[link], first[link]
            upper[link] = own[_F00, link] * x0 + own[_F01, link] * x1 + own[_L00, link] * fresh
            fresh = own[_L10, link] * fresh + own[_L11, link] * second[link]
            lower[link] = own[_F10, link] * x0 + own[_F11, link] * x1 + fresh


@kernel_in_place
def _sound_one(
    row: int,
    phase: PilotPhase,
    branches: Branches,
    risk: BranchLaw,
    outcome: BranchLaw,
    kept: float,
    memory: Floats,
    work: Floats,
) -> None:
    """`kept` is the correlation between cycles that the controller knows of."""
    count_pilots(row, phase)
    share_pilots(row, phase, branches)
    own, errors, lengths = branches.constants[row], flat(branches.error[row]), branches.lengths
    if kept:
        track_errors(row, branches, kept, memory[_VARIANCE])
    _weigh_pilots(lengths, own, memory, work, flat(risk.noise[row]), flat(outcome.noise[row]))
    flat(risk.signal[row])[:] = flat(outcome.signal[row])[:] = 0.0
    flat(branches.snr[row])[:] = LEAST_ESTIMATE
    heard = draws.stream(phase.keys[row], phase.cycles[row], draws.PILOT_NOISE)
    fresh = draws.stream(phase.keys[row], phase.cycles[row], draws.FADING)
    for band in range(risk.signal.shape[1]):
        for antenna in range(risk.antennas):
            branch = band * risk.antennas + antenna
            draws.write_complex_normals(draws.child(heard, branch), work)
            draws.write_complex_normals(draws.child(fresh, 2 * branch), work[2:])
            draws.write_complex_normals(draws.child(fresh, 2 * branch + 1), work[4:])
            for part in range(2):
                path = memory[_SHARED_ROWS + (2 * branch + part) * _PART_ROWS :]
                _hear(part, kept, own, work, errors, path, flat(branches.snr[row, band, antenna]))
                signals = flat(risk.signal[row, band]), flat(outcome.signal[row, band])
                _move(part, own, work, path, *signals)
    merge(row, phase, branches)


@kernel
def _sound_all(rows: Ints, bundle: object) -> None:
    phase, branches, risk, outcome, kept, memory, work = contents_of(bundle)
    for row in rows:
        _sound_one(row, phase, branches, risk, outcome, kept, memory[row], work)


@kernel_in_place
def _start_paths(rows: Ints, keys: Keys, constants: Floats, memory: Floats, work: Floats) -> None:
    """Of which neither the filter nor the controller knows anything yet."""
    for row in rows:
        own, key = memory[row], draws.stream(keys[row], 0, draws.PATH)
        flat(own)[:] = 0.0
        for link in range(own.shape[1]):
            own[_P00, link] = own[_P11, link] = 1.0
            own[_VARIANCE, link] = constants[row, MEAN, link]
        for first in range(_SHARED_ROWS, len(own), _PART_ROWS):
            draws.write_complex_normals(draws.child(key, first), work)
            for link in range(own.shape[1]):
                own[first + _X0, link] = own[first + _E0, link] = work[0, link]
                own[first + _X1, link] = own[first + _E1, link] = work[1, link]


class CorrelatedBranches(GaussianBranches):
    _constants = _CONSTANTS

    def __init__(self, scenario: Scenario, size: int, stress: float, cycles: int | None) -> None:
        super().__init__(scenario, size, stress, cycles)
        links, rows = scenario.devices * scenario.aps, 2 * _PART_ROWS * scenario.branches
        memory = self.state.channel_memory = np.zeros((size, _SHARED_ROWS + rows, links))
        self._work, kept = np.zeros((_WORK_ROWS, links)), scenario.fading_correlation
        self._sounding = Bundled(
            (self.pilot_phase, self._branches, *self._laws, kept, memory, self._work)
        )

    @abstractmethod
    def _motion(self, keys: Keys) -> Motion:
        """In the episodes with these keys."""

    def begin(self, rows: Ints, mean_snr: Floats, line_of_sight: Flags) -> None:
        super().begin(rows, mean_snr, line_of_sight)
        state, scenario = self.state, self._scenario
        motion = self._motion(state.keys[rows]).of_links(len(rows), scenario.aps, scenario.devices)
        state.link_constants[rows, USUAL_CONSTANTS:] = motion
        _start_paths(rows, state.keys, state.link_constants, state.channel_memory, self._work)

    def _sound(self, rows: Ints) -> None:
        _sound_all(rows, self._sounding.bundle)

    def without_pilots(self) -> Iterator[Floats]:
        state, law = self.state, self._laws[-1]
        state.link_constants[:, AGEING] = 0
        random = Streams(state.keys, draws.AGEING)
        while True:
            self._sound(np.arange(len(state.keys)))
            parts = random.normal(2 * law.antennas, *law.signal.shape[1:])
            parts *= np.sqrt(law.noise / 2)[:, None, None]
            parts[:, 0] += np.sqrt(law.signal)
            yield np.ascontiguousarray(np.square(parts).sum(axis=1).swapaxes(2, 3))


class TrackedBranches(CorrelatedBranches):
    """`speed_mps` in a hall: Gauss-Markov branches, each of which the controller follows."""

    @staticmethod
    def suits(scenario: Scenario) -> bool:
        return scenario.moving and is_hall(scenario)

    @classmethod
    def traits_in(cls, scenario: Scenario) -> ChannelTraits:
        return (
            super().traits_in(scenario)._replace(is_tracked=True, has_paths=cls is TrackedBranches)
        )

    def _motion(self, keys: Keys) -> Motion:
        return markov_motion(self._scenario.fading_correlation)
