"""Fading that a user's own object draws."""

import threading

import numpy as np

from icn_env.base import Floats, InputError, Ints, Keys
from icn_env.channel.drawn.base import DrawnFading
from icn_env.config import Scenario
from icn_env.numerics import Streams, draws

_ONE_AT_A_TIME = threading.RLock()  # a user's code may seed a generator that threads share
_EPISODES_TO_JUDGE, _STANDARD_ERRORS = 16, 6
_MOST_MEAN_ERROR, _MOST_CORRELATION = 0.2, 0.3


def _is_same(first: Floats, second: Floats) -> bool:
    return np.allclose(first, second, 1e-3, 1e-4 * second.mean())


def _surely_off(values: Floats) -> float:
    """How far from 1 their mean is at least, by its spread over the independent episodes."""
    means = values.reshape(len(values), -1).mean(axis=1)
    return abs(means.mean() - 1) - _STANDARD_ERRORS * means.std(ddof=1) / len(means) ** 0.5


class UsersFading(DrawnFading):
    """`draw(scenario, random, times_ms)` gives power gains, or complex amplitudes."""

    _is_checked = _is_real = False

    @staticmethod
    def suits(scenario: Scenario) -> bool:
        return scenario.has_users_fading

    def _draw(self, keys: Keys, pieces: Ints) -> Floats:
        powers = self._powers(own := draws.streams(keys, pieces, draws.PATH), self._times_ms)
        if not self._is_checked:
            self._check_repeatable(powers, own)
            self._check_scale(powers, own)
            self._is_checked = True
        if pieces.any() and self._continues():
            firsts = draws.streams(keys, 0 * pieces, draws.PATH)
            if self._follows_time(firsts[:1]):
                for piece in np.unique(pieces[pieces > 0]):
                    times_ms = self._times_ms + piece * self._piece_cycles * self._scenario.cycle_ms
                    powers[pieces == piece] = self._powers(firsts[pieces == piece], times_ms)
            else:
                self._check_joinable(powers)
        return powers

    def _powers(self, keys: Keys, times_ms: Floats) -> Floats:
        scenario = self._scenario
        with _ONE_AT_A_TIME:
            gains = np.asarray(scenario.fading_model.draw(scenario, Streams(keys), times_ms.copy()))
        shape: tuple[int, ...] = (len(keys), len(times_ms), scenario.devices, scenario.aps)
        whole, axes = (
            (*shape, scenario.antenna_count, scenario.subband_count),
            "episodes, times, devices, APs",
        )
        if scenario.branches > 1 or gains.shape == whole:
            shape, axes = whole, f"{axes}, antennas, subbands"
        if gains.shape != shape or gains.dtype.kind not in "iufc":
            raise InputError(
                f"{scenario.channel_name} drew {gains.dtype} values of shape {gains.shape}; return "
                f"numbers of shape ({axes}) = {shape}"
            )
        self._is_real = gains.dtype.kind != "c"
        powers = gains.astype(float) if self._is_real else gains.real**2 + gains.imag**2
        if not 0 <= powers.min() <= powers.max() < 1e30:
            raise InputError(
                f"{scenario.channel_name} drew powers from {powers.min():.3g} to "
                f"{powers.max():.3g}; return finite power gains of at least 0, or complex "
                "amplitudes, and not dB"
            )
        return powers.reshape(whole)

    def _check_repeatable(self, powers: Floats, keys: Keys) -> None:
        """Seeds and paired comparisons hold only if an episode depends on its own draws alone."""
        if not _is_same(self._powers(keys[-1:], self._times_ms)[0], powers[-1]):
            raise InputError(
                f"{self._scenario.channel_name} drew other gains when it was given the same "
                "episode again; take all randomness from random, and keep the episodes of a batch "
                "apart. random.seeds() gives a seed for each, for another library's generator"
            )

    def _check_scale(self, powers: Floats, keys: Keys) -> None:
        if len(powers) < _EPISODES_TO_JUDGE:
            numbers = np.arange(_EPISODES_TO_JUDGE)
            powers = self._powers(draws.children(keys[0 * numbers], numbers), self._times_ms)
        name, error = self._scenario.channel_name, _surely_off(powers)
        is_low = self._is_real and error > 0 and powers.mean() < 0.995
        if is_low and _surely_off(np.square(powers)) <= 0:
            raise InputError(
                f"{name} drew real values with a mean of {powers.mean():.3g} and a mean square of "
                "1, like amplitudes, but real values count as powers; return their squares, or "
                "complex amplitudes"
            )
        if error > 0 and abs(powers.mean() - 1) > _MOST_MEAN_ERROR:
            raise InputError(
                f"{name} has a mean power of {powers.mean():.3g}, but the controller is told the "
                "site's mean SNR; scale the gains to a mean power of 1. Real values count as "
                "powers, and not as amplitudes"
            )

    def _follows_time(self, keys: Keys) -> bool:
        """Whether a gain depends on its time alone, so that later times continue an episode."""
        later = self._times_ms + self._scenario.cycle_ms
        is_shared = np.isin(later.round(9), self._times_ms)
        places = np.searchsorted(self._times_ms, later[is_shared].round(9))
        now, then = (self._powers(keys, times) for times in (self._times_ms, later))
        return _is_same(then[:, is_shared], now[:, places])

    def _check_joinable(self, powers: Floats) -> None:
        """Nothing is lost by a join where cycles are independent anyway."""
        deviations = powers[:, self._piece.at_data] - powers.mean()
        lagged = (deviations[:, 1:] * deviations[:, :-1]).mean()
        if lagged > (_MOST_CORRELATION + 5 / deviations.size**0.5) * np.square(deviations).mean():
            raise InputError(
                f"an episode has outlasted the {self._piece_cycles} cycles that were drawn of "
                f"{self._scenario.channel_name}, which cannot be continued; set fading_cycles to "
                "the length of your episodes"
            )
