"""Blockage: each chain that is on multiplies the gains of the links that it covers by its loss.

Meanwhile a covered link has no line-of-sight component, and its fading keeps unit power.
"""

import numpy as np

from icn_env.base import Flags, Floats, Ints
from icn_env.channel.conditions.switches import covered_by
from icn_env.channel.contract import Condition
from icn_env.channel.rician import cover_line_of_sight
from icn_env.channel.state import State
from icn_env.config import Scenario
from icn_env.numerics import flat, kernel_in_place


@kernel_in_place
def _cover(
    rows: Ints, is_on: Flags, ends: Ints, links: Ints, losses: Floats, gain: Floats, covered: Flags
) -> None:
    """The last chains are ours. Chain c covers `links[ends[c]:ends[c + 1]]`."""
    for row in rows:
        ours, gains, flags = is_on[row, -len(losses) :], flat(gain[row]), flat(covered[row])
        flags[:] = False
        for chain in range(len(ours)):
            if ours[chain]:
                for link in links[ends[chain] : ends[chain + 1]]:
                    gains[link] *= losses[chain]
                    flags[link] = True


class Blockages(Condition):
    def __init__(self, scenario: Scenario, state: State) -> None:
        super().__init__(scenario, state)
        links, losses = [], []
        for each in scenario.blockages:
            devices, aps = (each.numbers(key, scenario) for key in ("devices", "aps"))
            own = np.add.outer(np.array(devices) * scenario.aps, aps)
            by_chain = (own.T if each.covers == "ap" else own).reshape(
                len(covered_by(each, scenario)), -1
            )
            links += list(by_chain)
            losses += [10 ** (-each.loss_db / 10)] * len(by_chain)
        self._covering = np.cumsum([0, *map(len, links)]), np.concatenate(links), np.array(losses)
        state.conditions["covered"] = np.zeros(state.link_gain.shape, bool)

    @staticmethod
    def suits(scenario: Scenario) -> bool:
        return scenario.blockages is not None

    def change(self, rows: Ints) -> None:
        state, covered = self.state, self.state.conditions["covered"]
        _cover(rows, state.conditions["is_on"], *self._covering, state.link_gain, covered)
        if self.scenario.rician_k_db is not None:
            cover_line_of_sight(rows, covered, state.link_constants)
