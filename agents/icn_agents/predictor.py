"""A policy behind SB3's `predict`, for a Gymnasium loop or `evaluate_policy`."""

from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from icn_agents.adapters import Stack, refuse_altering_wrappers, take_apart
from icn_agents.catalog import load_for
from icn_agents.inference import LearnedPolicy
from icn_agents.policy import Player, Policy
from icn_agents.rollout import Playable, SteppedAgent, enlist
from icn_agents.rules import (
    AdaptiveMargin,
    ConstantAction,
    EqualMargin,
    ModifiedVr,
    RandomPolicy,
    RobustMargin,
    Rule,
    UrgentFirst,
    Vr,
)
from icn_env import Estimates, InputError, Network, Scenario, to_estimates
from icn_env.base import Actions, Floats32, plugins
from icn_env.channel import channel_traits
from icn_env.core import checked_decision
from icn_env.task import Devices, EnvConfig, EnvCore, Links, Memory, view_name
from icn_env.task.actions import GRID_BACKOFFS, ActionMode, Encoding, Grid, action_name

# What the zero action is.
_ZERO_RULES = {
    "backoff": Vr(), "rates": Vr(), "margin": EqualMargin(), "robust": RobustMargin(),
    "ranked": RobustMargin(), "priority": UrgentFirst(), "adaptive": AdaptiveMargin(),
}  # fmt: skip
_WITH_FIXED_PILOTS = ("airtime", "shares")
_Unpacker = Callable[[Floats32], Estimates]


class Predictor:
    """It follows its environment through changes of settings."""

    def __init__(self, name: object, stack: Stack) -> None:
        self._name, self._preset, self._env = name, stack.preset, stack.base
        self._fit(stack.base.config if stack.base else stack.config)

    def _fit(self, config: EnvConfig) -> None:
        policy, core = load_for(self._name, self._preset, config), EnvCore(config, 1)
        mode, action, view = core.action_mode, action_name(core.action_mode), view_name(core.view)
        self._learned = policy if isinstance(policy, LearnedPolicy) else None
        self._direct = self._learned is not None and self._learned.observation == view
        self._constant = _constant_action(policy, mode, view)
        self._estimates = _unpacker(policy, action, core.view, config.scenario)
        problem = None
        if self._constant is None:
            problem = _obstacle(policy, mode, action, view, config.scenario)
            if not (problem or self._direct or self._estimates):
                problem = "it needs observation='links'"
        if problem:
            raise InputError(
                f"policy {plugins.describe(self._name)!r} cannot act through action "
                f"{action or plugins.describe(mode)!r}: {problem}. icn evaluate runs any policy"
            )
        self.icn_policy, self._mode, self._task = cast(Policy, policy), mode, config

    def predict(
        self,
        observation: ArrayLike,
        state: object = None,
        episode_start: object = None,
        deterministic: bool = True,
    ) -> tuple[Actions, None]:
        """The action for one observation, or a batch of actions for a batch."""
        if self._env is not None and self._env.config is not self._task:
            self._fit(self._env.config)
        batch = np.atleast_2d(np.asarray(observation))
        if self._constant is not None:
            actions = self._constant[None].repeat(len(batch), axis=0)
        elif self._learned and self._direct:
            actions = self._learned.act_on(batch)
        else:
            estimates = cast(_Unpacker, self._estimates)(batch)
            actions = self._learned.act(estimates) if self._learned else self._encoded(estimates)
        return (actions[0] if np.ndim(observation) == 1 else actions), None

    def _encoded(self, estimates: Estimates) -> Actions:
        decision, scenario = self.icn_policy.decide(estimates), self._task.scenario
        rates, pilots, served = checked_decision(decision, scenario, len(estimates.pilots))
        if served is not None and not served.all():
            if not _can_skip(action_name(self._mode), scenario):
                raise InputError("the policy leaves devices out, which needs action 'priority'")
            rates = rates * served
        return cast(Encoding, self._mode).encode(rates, pilots, estimates)


def _can_skip(action: str | None, scenario: Scenario) -> bool:
    return action == "priority" or (action == "shares" and bool(scenario.survival_cycles))


def _constant_action(policy: Playable, mode: ActionMode, view: str | None) -> Actions | None:
    """A constant needs no estimates, so it works under any observation."""
    action = action_name(mode)
    if isinstance(policy, ConstantAction) and policy.traits.actions in (None, (action,)):
        return policy.action
    is_encoded = view in ("links", "memory") and action not in ("ranked", "priority", "adaptive")
    if policy == _ZERO_RULES.get(action or "") and not is_encoded:
        return np.zeros(mode.space.shape or (), np.float32)
    return None


def _unpacker(
    policy: Playable, action: str | None, view: object, scenario: Scenario
) -> _Unpacker | None:
    """From observations back to estimates, if they hold all that the policy reads."""
    if type(view) in (Links, Memory):
        return partial(to_estimates, scenario=scenario)
    if type(view) is not Devices or action not in _WITH_FIXED_PILOTS:
        return None
    network = Network(scenario)
    network.reset(0)
    first = network.sound()
    varies = channel_traits(scenario).has_memory or scenario.interferers or scenario.blockages
    has_equal_links = not (varies or np.ptp(first.mean_snr) or np.ptp(first.error_power))
    reads_sums = isinstance(policy, Vr | ModifiedVr)
    is_ours = isinstance(policy, Rule | RandomPolicy)
    return partial(view.unpack, like=first) if reads_sums or (has_equal_links and is_ours) else None


def make_policy(name: object, env: object) -> Predictor:
    """A rule, `pretrained`, a saved folder or a policy object, acting in `env`.

    >>> import gymnasium
    >>> env = gymnasium.make("icn_env:ICN-v0")
    >>> make_policy("vr", env).predict(env.reset(seed=0)[0])
    (array([0., 0.], dtype=float32), None)
    """
    stack = take_apart(env)
    refuse_altering_wrappers(stack, "make_policy")
    return Predictor(name, stack)


def _obstacle(
    policy: Playable, mode: ActionMode, action: str | None, view: str | None, scenario: Scenario
) -> str | None:
    player = enlist(policy)
    if isinstance(player, SteppedAgent) or (isinstance(player, Player) and player.has_other_memory):
        return "it needs memory or acknowledgements, which predict does not carry"
    usable = player.traits.actions
    if usable == ():
        return "no action expresses it"
    if usable and action not in usable and (action or isinstance(policy, LearnedPolicy)):
        return f"it needs action {' or '.join(map(repr, usable))}"
    # These two keep a memory only in case that a user's action reads it.
    just_in_case = player.traits.played or isinstance(policy, RandomPolicy)
    recalls = isinstance(player, Player) and player.remembers and not just_in_case
    if view != "memory" and (recalls or action == "adaptive"):
        return "it needs observation='memory'"
    if not isinstance(mode, Encoding) and not isinstance(policy, LearnedPolicy):
        return "the action mode has no encode(rates, pilots, estimates)"
    own_pilots = getattr(policy, "pilots", None) not in (None, scenario.pilots)
    if action in _WITH_FIXED_PILOTS and own_pilots:
        return "it has pilots of its own, which that action cannot choose"
    if action == "shares" and scenario.mcs_table and isinstance(policy, Rule):
        return "its rates would be rounded to the MCS table twice, so it needs action 'mcs'"
    if isinstance(policy, Vr) and isinstance(mode, Grid):
        backoff, pilots = policy.backoff or scenario.backoff, policy.pilots or scenario.pilots
        if not np.isclose(GRID_BACKOFFS, backoff).any() or pilots not in mode.pilot_choices:
            return f"backoff {backoff:g} with {pilots} pilots is not on the grid"
    return None
