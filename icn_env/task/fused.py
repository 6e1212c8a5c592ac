"""A whole step of the paper's task in one kernel call, made of the kernels that any step uses.

That task's step is so short that Python's part would otherwise be most of a single environment's.
"""

from typing import Any

import numpy as np

from icn_env.base import Floats, Floats32
from icn_env.channel import estimate, spend_pilots
from icn_env.core import Network
from icn_env.delivery import transmit
from icn_env.numerics import INTERPRETED, bundled, contents_of, kernel, kernel_in_place
from icn_env.task.actions import Backoff, Rates, clip_actions, decode_backoffs, pilot_scale
from icn_env.task.observations import write_links
from icn_env.task.rewards import Risk, weigh


def can_fuse(network: Network, action_mode: object, reward: object) -> bool:
    scenario = network.scenario
    extras = scenario.ages, scenario.moving, scenario.mcs_table, scenario.survival_cycles
    plain = not (any(extras) or network.stress or INTERPRETED)
    return plain and type(action_mode) in (Backoff, Rates) and type(reward) is Risk


@kernel_in_place
def _cycle(bundle: Any, actions: Floats, observations: Floats32) -> None:
    decoding, sending, weighing, spending, fading, observing = contents_of(bundle)[0]
    decode_backoffs(actions, *decoding)
    transmit(*sending)
    weigh(*weighing)
    spend_pilots(*spending)
    estimate(*fading)
    write_links(observations, *observing)


@kernel_in_place
def _single_cycle(bundle: Any, action: Floats, observation: Floats32) -> tuple:
    _, bounds, clipped, rewards, infos = contents_of(bundle)
    finite = clip_actions(action[np.newaxis, :], bounds, clipped)
    if finite:
        _cycle(bundle, clipped, observation.reshape(1, -1))
    return finite, rewards[0], infos[0][0], infos[1][0], infos[2][0], infos[3][0], infos[4][0]


# Python calls these two, since only a kernel that counts references lets go of a bundle again.
@kernel
def _step_all(bundle: Any, actions: Floats, observations: Floats32) -> None:
    _cycle(bundle, actions, observations)


@kernel
def _step_one(bundle: Any, action: Floats, observation: Floats32) -> tuple:
    return _single_cycle(bundle, action, observation)


class Fused:
    """It steps `network` in place. `bounds` are the action's, and `infos` five live arrays."""

    def __init__(
        self, network: Network, reward: Risk, stored_means: Floats32, bounds: Floats, infos: tuple
    ) -> None:
        scenario, state, outcome, rows = (
            network.scenario,
            network.state,
            network.outcome,
            network.rows,
        )
        s, v, rates = state.estimated_snr, state.error_power, np.empty_like(state.pilots)
        self._rewards = np.empty(network.size)
        stages = (
            (s, scenario.backoff, pilot_scale(scenario, False), rates, state.next_pilots),
            network.transmission(rates),
            (
                outcome.time_overflow, outcome.outage_probability, reward.te_weight,
                reward.to_weight, self._rewards,
            ),
            (
                rows, state.next_pilots, state.mean_snr, scenario.coding_gap, scenario.symbols,
                state.cycles, state.pilots, state.data_symbols, v, state.mean_estimate,
            ),
            (rows, state.mean_estimate, state.keys, state.cycles, s),
            (s, v, state.pilots, state.missed, stored_means, False),
        )  # fmt: skip
        self._contents = stages, bounds, np.empty_like(bounds[:1]), self._rewards, infos
        self._bundle = bundled(self._contents)

    def __getstate__(self) -> tuple:
        return self._contents, self._rewards

    def __setstate__(self, state: tuple) -> None:
        self._contents, self._rewards = state
        self._bundle = bundled(self._contents)

    def step_all(self, actions: Floats, observations: Floats32) -> Floats:
        """Take checked actions. The next step overwrites the rewards."""
        _step_all(self._bundle, actions, observations)
        return self._rewards

    def step_one(self, action: Floats, observation: Floats32) -> tuple:
        """Whether the action was finite and so was taken; then the reward and the five infos."""
        return _step_one(self._bundle, action, observation)
