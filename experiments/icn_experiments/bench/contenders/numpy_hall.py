"""The yardstick for a hall: its channels in plain batched NumPy, with VR and no risk."""

import numpy as np
from scipy import linalg

from icn_env import Scenario
from icn_env.base import LIGHT_MPS, Flags, Floats


class PlainHall:
    """It draws no more than each channel needs. `mean_snr` is one antenna's, (N, D, A)."""

    def __init__(self, scenario: Scenario, mean_snr: Floats, random: np.random.Generator) -> None:
        self._scenario, self._random = scenario, random
        self._shape = (scenario.subband_count, scenario.antenna_count, *mean_snr.shape)
        self._mean_snr = mean_snr
        self._energy = mean_snr * scenario.pilots / scenario.subband_count
        factor = 0.0 if scenario.rician_k_db is None else 10 ** (scenario.rician_k_db / 10)
        self._steady, self._scattered = np.sqrt(factor / (1 + factor)), np.sqrt(1 / (1 + factor))
        self._state = None
        if scenario.is_smooth:
            speeds = random.uniform(0, scenario.top_speed_mps or 0, (*mean_snr.shape[:2], 1, 1, 1))
            per_ms = np.sqrt(2) * np.pi * speeds * scenario.carrier_hz / LIGHT_MPS / 1000
            move = linalg.expm(per_ms * scenario.cycle_ms / 2 * np.array([[0, 1], [-1, -1]]))
            fresh = np.linalg.cholesky((1 + 1e-12) * np.eye(2) - move @ move.swapaxes(-1, -2))
            self._move, self._fresh = (
                np.moveaxis(x, (-2, -1), (0, 1)).copy() for x in (move, fresh)
            )
            self._state = self._gaussian(), self._gaussian()

    def _gaussian(self, scale: Floats | float = 1.0) -> np.ndarray:
        parts = self._random.standard_normal((*self._shape, 2))
        return parts.view(complex)[..., 0] * (scale * 0.5**0.5)

    def _half_cycle(self) -> np.ndarray:
        assert self._state is not None
        (value, slope), move, fresh = self._state, self._move, self._fresh
        first = self._gaussian()
        self._state = (
            move[0, 0] * value + move[0, 1] * slope + fresh[0, 0] * first,
            move[1, 0] * value
            + move[1, 1] * slope
            + fresh[1, 0] * first
            + self._gaussian(fresh[1, 1]),
        )
        return self._scattered * self._state[0]

    def _capacities(self, fades: np.ndarray) -> Floats:
        return np.log2(1 + (self._mean_snr * abs(fades) ** 2).sum(axis=(1, 4))).mean(axis=0)

    def _fades(self) -> tuple[np.ndarray, np.ndarray]:
        """As the controller estimates them, and as the data meet them."""
        scenario, energy = self._scenario, self._energy
        if self._state:
            early, late = self._half_cycle(), self._half_cycle()
        else:
            early = late = self._gaussian(self._scattered)
        # An ageing that follows from speeds costs the same as a fixed one.
        if scenario.ageing_db is not None or (scenario.top_speed_mps and not self._state):
            share = 10 ** ((scenario.ageing_db or -25) / 10)
            late = np.sqrt(1 - share) * late + self._gaussian(np.sqrt(share) * self._scattered)
        if self._steady:
            early, late = early + self._steady, late + self._steady
        estimate = energy / (1 + energy) * early + self._gaussian(np.sqrt(energy) / (1 + energy))
        return estimate, late

    def cycle(self) -> Flags:
        """Whether each network has an outage."""
        scenario, (estimate, late) = self._scenario, self._fades()
        rates = scenario.backoff * self._capacities(estimate)
        overflow = (scenario.payload_bits / rates).sum(axis=1) > scenario.data_symbols
        return overflow | (rates > self._capacities(late)).any(axis=1)
