"""The yardstick for an ID's whole step in plain batched NumPy: its channel, the margins that fill
the cycle, its MCS table, a risk and an observation.

Where it differs from the ID, it does less. Its risk is a normal approximation, and it keeps no
memory of the channel, chooses no devices to serve, and has no interferers.
"""

import numpy as np
from scipy import special

from icn_env.base import Flags, Floats, Floats32
from icn_env.task import EnvConfig
from icn_experiments.bench.contenders.numpy_hall import PlainHall

_NEWTON_STEPS = 4
_BY_BACKOFF = ("backoff", "discrete", "rates", "mcs", "shares", "airtime")


class PlainTask(PlainHall):
    def __init__(self, config: EnvConfig, mean_snr: Floats, random: np.random.Generator) -> None:
        super().__init__(config.scenario, mean_snr, random)
        self._has_margins = config.action not in _BY_BACKOFF
        unknown = 1 / (1 + self._energy) + config.scenario.allowance
        self._error_power = mean_snr * unknown

    def step(self) -> tuple[Floats32, Floats, Flags]:
        """The observations, the risks and the outages."""
        scenario, (estimate, late) = self._scenario, self._fades()
        s, v = (self._mean_snr * abs(estimate) ** 2).sum(axis=1).mean(axis=0), self._error_power
        capacities, means = self._capacities(estimate), (s + v).sum(axis=2)
        deviations = np.sqrt((v * (2 * s + v)).sum(axis=2)) / means
        rates = scenario.backoff * capacities
        if self._has_margins:
            rates = self._filling(2**capacities - 1, deviations)
        if scenario.mcs_table:
            rates = scenario.rate_table[np.searchsorted(scenario.rate_table[1:], rates)]
        overflow = (scenario.payload_bits / rates).sum(axis=1) > scenario.data_symbols
        risks = 1 - special.ndtr((1 - (2**rates - 1) / means) / deviations).prod(axis=1)
        outages = overflow | (rates > self._capacities(late)).any(axis=1)
        return np.log(s).astype(np.float32), np.maximum(risks, overflow), outages

    def _filling(self, snr: Floats, deviations: Floats) -> Floats:
        """Rates with one margin for all, found by Newton's method on the log of the airtime."""
        scenario, margins = self._scenario, np.full((len(snr), 1), 3.0)
        for _ in range(_NEWTON_STEPS):
            required = snr * np.exp(-margins * deviations)
            nats = np.log1p(required)
            times = scenario.payload_bits * np.log(2) / nats
            total = times.sum(axis=1, keepdims=True)
            growth = (times * deviations * required / ((1 + required) * nats)).sum(1, keepdims=True)
            margins = (margins - np.log(total / scenario.data_symbols) * total / growth).clip(0, 20)
        return nats / np.log(2)
