"""Modified VR, played beside an agent on the same draws, for the reward `relative`."""

import math

from icn_env.core import Outcome, Simulator
from icn_env.decision import modified_vr

_FAR_BELOW = 20.0


class MvrBaseline:
    """It has networks of its own, because it keeps its own pilots whatever the agent chooses."""

    def __init__(self, simulator: Simulator, floor: float, all_device_risks: bool) -> None:
        self.simulator, decoder = simulator, simulator.decoder
        decoder.want(all_device_risks, failures=bool(simulator.scenario.survival_cycles))
        # Its risk is only ever added to the floor, so far less than that need not be worked out.
        decoder.neglect_below(min(_FAR_BELOW - math.log(floor), decoder.coding.negligible))

    def play(self) -> Outcome:
        simulator, estimates = self.simulator, self.simulator.estimates
        rates = modified_vr(estimates.estimated_snr, estimates.data_symbols, simulator.scenario)
        simulator.transmit(rates, None)
        return simulator.outcome
