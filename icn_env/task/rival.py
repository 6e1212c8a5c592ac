"""Modified VR, played beside an agent on the same draws."""

import math

from icn_env.base import Floats
from icn_env.config import Scenario
from icn_env.core import Estimates, Network, Outcome
from icn_env.delivery import Coding, efficiencies, fill_by_scaling

_FAR_BELOW = 20.0


def modified_vr(estimates: Estimates) -> Floats:
    scenario, rates = estimates.scenario, efficiencies(estimates.estimated_snr)
    return fill_by_scaling(
        rates, scenario.payload_bits, estimates.data_symbols, scenario.rate_table
    )


class Rival:
    """It has networks of its own, because it keeps its own pilots whatever the agent chooses."""

    def __init__(
        self, scenario: Scenario, size: int, stress: float, floor: float, cycles: int | None
    ) -> None:
        self.network = Network(scenario, size, stress, cycles)
        self.network.draws_failures = bool(scenario.survival_cycles)
        # Its risk is only ever added to the floor, so far less than that need not be worked out.
        negligible = min(_FAR_BELOW - math.log(floor), self.network.coding.negligible)
        self.network.coding = Coding(scenario.short_packets, negligible)

    def play(self) -> Outcome:
        network = self.network
        network.deliver(modified_vr(network.estimates), None)
        return network.outcome
