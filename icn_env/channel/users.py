"""Fading that a user's own object draws."""

import threading
import warnings

import numpy as np

from icn_env.base import Floats, InputError, Keys
from icn_env.channel.drawn import DrawnFading
from icn_env.config import Scenario
from icn_env.numerics import Streams

_ONE_AT_A_TIME = threading.RLock()  # a user's code may seed a generator that threads share
_FEWEST_LINKS_TO_JUDGE, _USUAL_MEANS = 100, (0.55, 1.8)


class UsersFading(DrawnFading):
    """`draw(scenario, random, times_ms)` gives power gains, or complex amplitudes."""

    _is_checked = False

    @staticmethod
    def suits(scenario: Scenario) -> bool:
        return scenario.has_users_fading

    def _draw(self, episode_keys: Keys, piece_keys: Keys) -> Floats:
        powers = self._powers(piece_keys)
        if not self._is_checked:
            self._check_first(powers, piece_keys)
            self._is_checked = True
        return powers

    def _powers(self, keys: Keys) -> Floats:
        scenario, times_ms = self._scenario, self._times_ms.copy()
        with _ONE_AT_A_TIME:
            gains = np.asarray(scenario.fading_model.draw(scenario, Streams(keys), times_ms))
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
        powers = gains.real**2 + gains.imag**2 if gains.dtype.kind == "c" else gains.astype(float)
        if not 0 <= powers.min() <= powers.max() < 1e30:
            raise InputError(
                f"{scenario.channel_name} drew powers from {powers.min():.3g} to "
                f"{powers.max():.3g}; return finite power gains of at least 0, or complex "
                "amplitudes, and not dB"
            )
        return powers.reshape(whole)

    def _check_first(self, powers: Floats, keys: Keys) -> None:
        """Seeds and paired comparisons hold only if an episode depends on its own draws alone."""
        name = self._scenario.channel_name
        if not np.allclose(self._powers(keys[-1:])[0], powers[-1], 1e-3, 1e-4 * powers[-1].mean()):
            raise InputError(
                f"{name} drew other gains when it was given the same episode again; take all "
                "randomness from random, and keep the episodes of a batch apart. "
                "random.seeds() gives a seed for each, for another library's generator"
            )
        enough = powers[:, 0].size >= _FEWEST_LINKS_TO_JUDGE
        if enough and not _USUAL_MEANS[0] < powers.mean() < _USUAL_MEANS[1]:
            warnings.warn(
                f"{name} has a mean power of {powers.mean():.3g}, but the controller is told the "
                "site's mean SNR; scale the gains to a mean power of 1",
                stacklevel=2,
            )
