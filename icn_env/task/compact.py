"""Fourteen numbers near unit scale, whatever the number of devices and APs."""

import math

import numpy as np
from gymnasium import spaces

from icn_env.base import Floats, Floats32
from icn_env.config import Scenario
from icn_env.core import Estimates
from icn_env.delivery import airtime, write_efficiencies
from icn_env.numerics import clamp, kernel, log, sum_of, write_moments, write_totals, write_weakest

_SHOWN, _BOUND = 4, 5.0
_LOAD, _MEANS, _UNITS, _MEAN_SNRS, _PILOTS, _SIZE = 0, 1, 5, 9, 13, 14
_CENTRES = np.repeat([-0.5, 3.0, -1.8, 4.0, 0.0], [1, 4, 4, 4, 1])
_SCALES = np.repeat([3.0, 0.5, 2.0, 0.5, 1.0], [1, 4, 4, 4, 1])


@kernel
def _summarise(
    s: Floats, v: Floats, mean_snr: Floats, pilots: Floats, bits: Floats, symbols: float, usual: int
) -> Floats32:
    size, devices = pilots.shape
    out, work = np.empty((size, _SIZE), np.float32), np.empty((2, devices))
    values, variances = work[0], work[1]
    weakest, raw = np.empty(min(_SHOWN, devices), np.int64), np.empty(_SIZE)
    for row in range(size):
        spent = sum_of(pilots[row])
        write_efficiencies(s[row], values)
        raw[_LOAD] = airtime(values, bits) / (symbols - spent)
        raw[_PILOTS] = (spent + 1.0) / (devices * usual + 1.0)

        write_moments(s[row], v[row], values, variances)
        write_weakest(values, weakest)
        for rank in range(_SHOWN):
            device = weakest[min(rank, devices - 1)]
            raw[_MEANS + rank] = values[device]
            raw[_UNITS + rank] = math.sqrt(variances[device]) / values[device]

        write_totals(mean_snr[row], values)
        write_weakest(values, weakest)
        for rank in range(_SHOWN):
            raw[_MEAN_SNRS + rank] = values[weakest[min(rank, devices - 1)]]
        for index in range(_SIZE):
            scaled = (log(raw[index]) - _CENTRES[index]) * _SCALES[index]
            out[row, index] = clamp(scaled, -_BOUND, _BOUND)
    return out


class Compact:
    """The load; ln M, then ln k, of the four devices with the least M; the four least mean SNRs;
    and the pilots spent. All are logarithms, of the estimates aged by the allowance."""

    def __init__(self, scenario: Scenario) -> None:
        self.space = spaces.Box(-_BOUND, _BOUND, (_SIZE,), np.float32)
        self._usual = scenario.devices * scenario.pilots + 1

    def observe(self, estimates: Estimates) -> Floats32:
        aged, scenario = estimates.aged(), estimates.scenario
        return _summarise(
            aged.estimated_snr, aged.error_power, aged.mean_snr, aged.pilots, scenario.payload_bits,
            scenario.symbols, scenario.pilots,
        )  # fmt: skip

    def is_raw(self, observations: Floats32) -> bool:
        """Whether these can be our observations, and not normalised ones."""
        ranks = (observations[:, first : first + _SHOWN] for first in (_MEANS, _MEAN_SNRS))
        spent = self._usual * np.exp(observations[:, _PILOTS].astype(float))
        whole = (abs(spent - np.rint(spent)) < 1e-6 * spent) | (observations[:, _PILOTS] == -_BOUND)
        return all((np.diff(each) > -1e-4).all() for each in ranks) and bool(whole.all())
