"""Fourteen numbers near unit scale, whatever the number of devices and APs."""

import numpy as np
from gymnasium import spaces

from icn_env.base import Floats, Floats32
from icn_env.config import Scenario
from icn_env.core import Estimates
from icn_env.delivery import airtime, write_efficiencies, write_margin_units
from icn_env.numerics import kernel, log, write_smallest, write_totals

_SHOWN, _BOUND = 4, 5.0
_LOAD, _MEANS, _UNITS, _MEAN_SNRS, _PILOTS, _SIZE = 0, 1, 5, 9, 13, 14


@kernel
def _summarise(
    s: Floats, v: Floats, mean_snr: Floats, pilots: Floats, bits: Floats, symbols: float, usual: int
) -> Floats32:
    size, devices = pilots.shape
    out, work = np.empty((size, _SIZE), np.float32), np.empty((3, devices))
    log_means, units, values, weakest = work[0], work[1], work[2], np.empty(min(_SHOWN, devices))
    for row in range(size):
        seen, spent = out[row], pilots[row].sum()
        write_efficiencies(s[row], values)
        seen[_LOAD] = 3.0 * log(airtime(values, bits) / (symbols - spent)) + 1.5
        seen[_PILOTS] = log((spent + 1.0) / (devices * usual + 1.0))

        write_margin_units(s[row], v[row], log_means, units)
        write_smallest(log_means, weakest)
        for rank in range(_SHOWN):
            level, device = weakest[min(rank, devices - 1)], 0
            while device < devices - 1 and log_means[device] != level:
                device += 1
            seen[_MEANS + rank] = (level - 3.0) / 2.0
            seen[_UNITS + rank] = 2.0 * (log(units[device]) + 1.8)

        write_totals(mean_snr[row], values)
        write_smallest(values, weakest)
        for rank in range(_SHOWN):
            seen[_MEAN_SNRS + rank] = (log(weakest[min(rank, devices - 1)]) - 4.0) / 2.0
        for index in range(_SIZE):
            seen[index] = min(max(seen[index], -_BOUND), _BOUND)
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
        return all((np.diff(each) >= 0).all() for each in ranks) and bool(whole.all())
