"""A whole step of the paper's task in one kernel call, made of the kernels that any step uses.

That task's step is so short that Python's part would otherwise be most of a single environment's.
"""

from typing import NamedTuple

import numpy as np

from icn_env.base import Flags, Floats, Floats32, Ints
from icn_env.channel import PilotPhase, sound_in_kernel
from icn_env.core import Simulator
from icn_env.delivery import conclude, decode_flat, send
from icn_env.numerics import INTERNALS, Bundled, contents_of, kernel, kernel_in_place
from icn_env.task.actions import Backoff, Rates, clip_actions, decode_backoffs, pilot_scale
from icn_env.task.observations import write_links
from icn_env.task.rewards import Risk, weigh


class _Step(NamedTuple):
    """All that a step reads and writes, but for the actions and the observations."""

    action_bounds: Floats
    clipped_action: Floats
    backoff: float
    pilot_scale: Floats
    rates: Floats
    everyone: Flags
    decoding: tuple
    te_weight: float
    to_weight: float
    rewards: Floats
    rows: Ints
    pilot_phase: PilotPhase
    stored_means: Floats32


def can_fuse(simulator: Simulator, action_mode: object, reward: object) -> bool:
    scenario = simulator.scenario
    has_more = simulator.stress or simulator.conditions or scenario.mcs_table
    is_papers = simulator.channel.traits.can_fuse and not (has_more or scenario.survival_cycles)
    is_plain = type(action_mode) in (Backoff, Rates) and type(reward) is Risk
    return is_papers and is_plain and INTERNALS is not None


@kernel_in_place
def _cycle(bundle: object, actions: Floats, observations: Floats32) -> None:
    step = contents_of(bundle)
    phase, results = step.pilot_phase, step.decoding[-1]
    s, v, risks = phase.estimated_snr, phase.error_power, results.outage_probability
    decode_backoffs(actions, s, step.backoff, step.pilot_scale, step.rates, phase.next_pilots)
    send(step.rates, step.everyone, step.decoding[-2], results)
    decode_flat(step.everyone, *step.decoding)
    conclude(step.everyone, step.decoding[-2], results)
    overflow, errors = results.time_overflow, results.error_probability
    weigh(overflow, risks, errors, step.te_weight, step.to_weight, step.rewards)
    sound_in_kernel(step.rows, phase)
    means, width = step.stored_means, observations.shape[1]
    write_links(observations, s, v, phase.pilots, results.missed, means, False, width)


@kernel_in_place
def _single_cycle(bundle: object, action: Floats, observation: Floats32) -> tuple:
    step = contents_of(bundle)
    finite = clip_actions(action[np.newaxis, :], step.action_bounds, step.clipped_action)
    if finite:
        _cycle(bundle, step.clipped_action, observation[np.newaxis, :])
    out = step.decoding[-1]
    errors = out.transmission_error[0], out.time_overflow[0], out.outage[0]
    risk, more = out.outage_probability[0], (out.error_probability[0], out.occupancy[0])
    return finite, step.rewards[0], (*errors, risk, out.airtime[0], *more, risk)


# Python calls these two, since only a kernel that counts references lets go of a bundle again.
@kernel
def _step_all(bundle: object, actions: Floats, observations: Floats32) -> None:
    _cycle(bundle, actions, observations)


@kernel
def _step_one(bundle: object, action: Floats, observation: Floats32) -> tuple:
    return _single_cycle(bundle, action, observation)


class Fused:
    """It steps `simulator` in place. `bounds` are the action's."""

    def __init__(
        self, simulator: Simulator, reward: Risk, stored_means: Floats32, bounds: Floats
    ) -> None:
        rates = np.empty_like(simulator.state.pilots)
        self._step = _Step(
            action_bounds=bounds,
            clipped_action=np.empty_like(bounds[:1]),
            backoff=simulator.scenario.backoff,
            pilot_scale=pilot_scale(simulator.scenario, per_device=False),
            rates=rates,
            everyone=np.ones((0, simulator.scenario.devices), bool),
            decoding=simulator.decoder.arguments.contents,
            te_weight=reward.te_weight,
            to_weight=reward.to_weight,
            rewards=np.empty(simulator.size),
            rows=simulator.rows,
            pilot_phase=simulator.channel.pilot_phase,
            stored_means=stored_means,
        )
        self._bundled = Bundled(self._step)

    def step_all(self, actions: Floats, observations: Floats32) -> Floats:
        """Take checked actions. The next step overwrites the rewards."""
        _step_all(self._bundled.bundle, actions, observations)
        return self._step.rewards

    def step_one(self, action: Floats, observation: Floats32) -> tuple:
        """Whether the action was finite and so was taken; then the reward and the `INFO_FIELDS`."""
        return _step_one(self._bundled.bundle, action, observation)
