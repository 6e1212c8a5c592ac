"""The yardstick: the paper's model in plain batched NumPy, with VR and only the sampled outcome."""

import numpy as np

from icn_env import Scenario
from icn_env.base import Flags, Floats


def plain_cycle(scenario: Scenario, mean_snr: Floats, random: np.random.Generator) -> Flags:
    """Whether each network has an outage. `mean_snr` is (networks, devices, APs)."""

    def gaussian(variance: Floats) -> np.ndarray:
        return random.standard_normal((*mean_snr.shape, 2)).view(complex)[..., 0] * np.sqrt(
            variance / 2
        )

    error_variance = 1 / (1 + mean_snr * scenario.pilots)
    estimate = gaussian(1 - error_variance)
    channel = estimate + gaussian(error_variance)
    rates = scenario.backoff * np.log2(1 + (mean_snr * abs(estimate) ** 2).sum(axis=2))
    capacities = np.log2(1 + (mean_snr * abs(channel) ** 2).sum(axis=2))
    overflow = (scenario.payload_bits / rates).sum(axis=1) > scenario.data_symbols
    return overflow | (rates > capacities).any(axis=1)
