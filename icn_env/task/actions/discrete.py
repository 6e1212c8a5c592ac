"""The action modes with discrete spaces. Pilot lengths apply to the next cycle."""

import numpy as np
from gymnasium import spaces

from icn_env.base import Floats, InputError, Ints
from icn_env.config import Scenario, mcs_efficiencies
from icn_env.core import Decision, Estimates
from icn_env.decision import efficiencies, round_to_table
from icn_env.task.actions.scales import pilot_budget, pilot_ladder

GRID_BACKOFFS = np.arange(2, 21) / 20
GRID_PILOTS = np.array([5.0, 10, 20, 30, 60, 120])


def _nearest(choices: Floats, values: Floats) -> Ints:
    return abs(values[..., None] - choices).argmin(axis=-1)


class Grid:
    """One of 19 backoffs and one of 6 pilot lengths: 6·backoff index + pilot index."""

    def __init__(self, scenario: Scenario) -> None:
        self.space: spaces.Space = spaces.Discrete(len(GRID_BACKOFFS) * len(GRID_PILOTS))
        self.pilot_choices = np.minimum(GRID_PILOTS, pilot_budget(scenario) // scenario.devices)

    def decode(self, actions: Ints, estimates: Estimates) -> Decision:
        backoff, length = np.divmod(actions[:, None], len(GRID_PILOTS))
        rates = GRID_BACKOFFS[backoff] * efficiencies(estimates.estimated_snr)
        return Decision(rates, self.pilot_choices[length].repeat(rates.shape[1], axis=1))

    def encode(self, rates: Floats, pilots: Floats, estimates: Estimates) -> Ints:
        backoffs = rates.sum(axis=1) / efficiencies(estimates.estimated_snr).sum(axis=1)
        length = _nearest(self.pilot_choices, pilots[:, 0])
        return _nearest(GRID_BACKOFFS, backoffs) * len(GRID_PILOTS) + length


class Mcs:
    """An MCS index for each device, then one rung of the pilot ladder."""

    def __init__(self, scenario: Scenario) -> None:
        if scenario.mcs_table is None:
            raise InputError("action='mcs' needs a table; set mcs_table to 1, 2 or 3")
        self._rates = mcs_efficiencies(scenario.mcs_table)
        self.pilot_choices = pilot_ladder(scenario)
        counts = [len(self._rates)] * scenario.devices + [len(self.pilot_choices)]
        self.space: spaces.Space = spaces.MultiDiscrete(counts)

    def decode(self, actions: Ints, estimates: Estimates) -> Decision:
        pilots = self.pilot_choices[actions[:, -1:]].repeat(actions.shape[1] - 1, axis=1)
        return Decision(self._rates[actions[:, :-1]], pilots)

    def encode(self, rates: Floats, pilots: Floats, estimates: Estimates) -> Ints:
        scenario = estimates.scenario
        rates = round_to_table(
            rates,
            np.ones(rates.shape, bool),
            scenario.payload_bits,
            estimates.data_symbols,
            scenario.rate_table,
        )
        return np.hstack(
            [_nearest(self._rates, rates), _nearest(self.pilot_choices, pilots[:, :1])]
        )
