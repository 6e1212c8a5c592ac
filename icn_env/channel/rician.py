"""Rician fading: the line-of-sight component has K/(K + 1) of a link's power, and never ages."""

import math

import numpy as np

from icn_env.base import Flags, Floats, Ints, Keys
from icn_env.channel.branches import K_FACTOR, LINE_OF_SIGHT, MEAN, SCATTERED, by_ap
from icn_env.channel.state import State
from icn_env.config import Scenario
from icn_env.numerics import Streams, draws, kernel_in_place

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
    constants[rows, K_FACTOR] = factors
    scattered = constants[rows, SCATTERED] = constants[rows, MEAN] / (1 + factors)
    constants[rows, LINE_OF_SIGHT] = np.sqrt(scattered * factors)


@kernel_in_place
def cover_line_of_sight(rows: Ints, covered: Flags, constants: Floats) -> None:
    """Links that are `covered`, (N, D, A), have K = 0 in this cycle."""
    _, devices, aps = covered.shape
    for row in rows:
        own = constants[row]
        for ap in range(aps):
            for device in range(devices):
                link = ap * devices + device
                factor = 0.0 if covered[row, device, ap] else own[K_FACTOR, link]
                own[SCATTERED, link] = own[MEAN, link] / (1.0 + factor)
                own[LINE_OF_SIGHT, link] = math.sqrt(own[SCATTERED, link] * factor)
