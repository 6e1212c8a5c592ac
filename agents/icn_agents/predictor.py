"""A policy behind SB3's `predict`, for a Gymnasium loop or `evaluate_policy`."""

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
    EqualMargin,
    RandomPolicy,
    RobustMargin,
    UrgentFirst,
    Vr,
)
from icn_env import InputError, Scenario, to_estimates
from icn_env.base import Actions, plugins
from icn_env.core import checked_decision
from icn_env.task import EnvConfig, EnvCore, view_name
from icn_env.task.actions import GRID_BACKOFFS, ActionMode, Encoding, Grid, Priority, action_name

# What the zero action is. That needs no estimates, so it works under any observation.
_ZERO_RULES = {
    "backoff": Vr(), "rates": Vr(), "margin": EqualMargin(), "robust": RobustMargin(),
    "ranked": RobustMargin(), "priority": UrgentFirst(), "adaptive": AdaptiveMargin(),
}  # fmt: skip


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
        has_links = view in ("links", "memory")
        self._zero = policy == _ZERO_RULES.get(action or "") and (
            not has_links or action in ("ranked", "priority", "adaptive")
        )
        problem = None if self._zero else _obstacle(policy, mode, action, view, config.scenario)
        if not has_links and not (problem or self._zero or self._direct):
            problem = "it needs observation='links'"
        shown = plugins.describe(self._name)
        if problem:
            raise InputError(
                f"policy {shown!r} cannot act through action "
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
        batch, scenario = np.atleast_2d(np.asarray(observation)), self._task.scenario
        if self._zero:
            actions = np.zeros((len(batch), *(self._mode.space.shape or ())), np.float32)
        elif self._learned and self._direct:
            actions = self._learned.act_on(batch)
        elif self._learned:
            actions = self._learned.act(to_estimates(batch, scenario))
        else:
            estimates = to_estimates(batch, scenario)
            rates, pilots, served = checked_decision(
                self.icn_policy.decide(estimates), scenario, len(batch)
            )
            if served is not None and not served.all():
                if not isinstance(self._mode, Priority):
                    raise InputError("the policy leaves devices out, which needs action 'priority'")
                rates = rates * served
            actions = cast(Encoding, self._mode).encode(rates, pilots, estimates)
        return (actions[0] if np.ndim(observation) == 1 else actions), None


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
    if action == "airtime" and getattr(policy, "pilots", None) not in (None, scenario.pilots):
        return "it has pilots of its own, which that action cannot choose"
    if isinstance(policy, Vr) and isinstance(mode, Grid):
        backoff, pilots = policy.backoff or scenario.backoff, policy.pilots or scenario.pilots
        if not np.isclose(GRID_BACKOFFS, backoff).any() or pilots not in mode.pilot_choices:
            return f"backoff {backoff:g} with {pilots} pilots is not on the grid"
    return None
