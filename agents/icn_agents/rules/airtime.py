"""The rule that saves airtime, at a price on the risk."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from icn_agents.policy import Traits
from icn_agents.rules.airtime_allocator import allocate_at_price, round_at_price
from icn_agents.rules.analytic import Robust, Rule
from icn_env import Decision, Estimates
from icn_env.delivery import coding_of


@dataclass(frozen=True)
class MinAirtime(Rule):
    """The least occupancy + price·risk in each cycle, on the estimates aged by the allowance."""

    price: float
    usual: ClassVar = Traits(steady=True, actions=("airtime", "rates", "mcs"), cost_us=0.4)

    def decide(self, estimates: Estimates) -> Decision:
        seen, scenario = estimates.aged(), estimates.scenario
        links, symbols = (
            (seen.estimated_snr, seen.error_power, scenario.payload_bits),
            seen.data_symbols,
        )
        priced = self.price * scenario.cycle_symbols, coding_of(scenario, True)
        rates = allocate_at_price(*links, symbols, *priced)
        if scenario.mcs_table:
            round_at_price(*links, *priced, scenario.rate_table, rates)
            if (overflows := (scenario.payload_bits / rates).sum(axis=1) > symbols).any():
                rates = np.where(overflows[:, None], Robust().decide(estimates).rates, rates)
        return Decision(rates)
