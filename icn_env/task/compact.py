"""Fourteen numbers near unit scale, whatever the number of devices and APs."""

import math

import numpy as np
from gymnasium import spaces

from icn_env.base import Floats, Floats32
from icn_env.config import Scenario
from icn_env.core import Estimates
from icn_env.decision import airtime, efficiency
from icn_env.numerics import clamp, kernel, log, sum_of, write_totals, write_weakest

_SHOWN, _BOUND = 4, 5.0
_LOAD, _MEANS, _UNITS, _MEAN_SNRS, _PILOTS, _SIZE = 0, 1, 5, 9, 13, 14
LEAST_MEAN_SNR = _MEAN_SNRS
"""The entry that holds it."""
_CENTRES = np.repeat([-0.5, 3.0, -1.8, 4.0, 0.0], [1, 4, 4, 4, 1])
_SCALES = np.repeat([3.0, 0.5, 2.0, 0.5, 1.0], [1, 4, 4, 4, 1])


@kernel
def _summarise(
    s: Floats,
    v: Floats,
    mean_snr: Floats,
    pilots: Floats,
    bits: Floats,
    symbols: float,
    usual: int,
    ageing: float,
) -> Floats32:
    """Ageing is linear, so it applies to sums over APs, and to links only where they are shown."""
    size, devices = pilots.shape
    out, work, kept = np.empty((size, _SIZE), np.float32), np.empty((4, devices)), 1.0 - ageing
    signals, means, usuals, rates = work[0], work[1], work[2], work[3]
    weakest, raw = np.empty(min(_SHOWN, devices), np.int64), np.empty(_SIZE)
    for row in range(size):
        write_totals(s[row], signals)
        write_totals(v[row], means)
        write_totals(mean_snr[row], usuals)
        for device in range(devices):
            means[device] = kept * (signals[device] + means[device]) + ageing * usuals[device]
        for device in range(devices):
            rates[device] = efficiency(kept * signals[device])
        spent = sum_of(pilots[row])
        raw[_LOAD] = airtime(rates, bits) / (symbols - spent)
        raw[_PILOTS] = (spent + 1.0) / (devices * usual + 1.0)

        write_weakest(means, weakest)
        for rank in range(_SHOWN):
            device, variance = weakest[min(rank, devices - 1)], 0.0
            for ap in range(s.shape[2]):
                error = kept * v[row, device, ap] + ageing * mean_snr[row, device, ap]
                variance += error * (2.0 * kept * s[row, device, ap] + error)
            raw[_MEANS + rank] = means[device]
            raw[_UNITS + rank] = math.sqrt(variance) / means[device]
        write_weakest(usuals, weakest)
        for rank in range(_SHOWN):
            raw[_MEAN_SNRS + rank] = usuals[weakest[min(rank, devices - 1)]]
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
        scenario = estimates.scenario
        return _summarise(
            estimates.estimated_snr, estimates.error_power, estimates.mean_snr, estimates.pilots,
            scenario.payload_bits, scenario.symbols, scenario.pilots,
            scenario.allowance,
        )  # fmt: skip

    def is_raw(self, observations: Floats32) -> bool:
        """Whether these can be our observations, and not normalised ones."""
        ranks = (observations[:, first : first + _SHOWN] for first in (_MEANS, _MEAN_SNRS))
        spent = self._usual * np.exp(observations[:, _PILOTS].astype(float))
        whole = (abs(spent - np.rint(spent)) < 1e-6 * spent) | (observations[:, _PILOTS] == -_BOUND)
        return all((np.diff(each) > -1e-4).all() for each in ranks) and bool(whole.all())
