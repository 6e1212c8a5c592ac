"""Rician fading: the line-of-sight component has K/(K + 1) of a link's power, and never ages."""

import numpy as np

from icn_env.base import Flags, Floats, Ints, Keys
from icn_env.channel.branches import LINE_OF_SIGHT, MEAN, SCATTERED, by_ap
from icn_env.channel.state import State
from icn_env.config import Scenario
from icn_env.numerics import Streams, draws

_MOST_DB = 100.0


def draw_k_factors(scenario: Scenario, keys: Keys, line_of_sight: Flags) -> Floats:
    """Each link's K for an episode, linear, (episodes, devices, APs); 0 for Rayleigh fading."""
    if scenario.rician_k_db is None:
        return np.zeros(line_of_sight.shape)
    k_db: Floats | float = scenario.rician_k_db
    if scenario.rician_spread_db:
        normal = Streams(keys, draws.K_FACTOR).normal(scenario.devices, scenario.aps)
        k_db = np.minimum(k_db + scenario.rician_spread_db * normal, _MOST_DB)
    return np.exp(k_db * (np.log(10) / 10)) * line_of_sight


def split_line_of_sight(scenario: Scenario, state: State, rows: Ints, line_of_sight: Flags) -> None:
    """After `begin_branches`."""
    factors = by_ap(draw_k_factors(scenario, state.keys[rows], line_of_sight))
    constants = state.link_constants
    scattered = constants[rows, SCATTERED] = constants[rows, MEAN] / (1 + factors)
    constants[rows, LINE_OF_SIGHT] = np.sqrt(scattered * factors)
