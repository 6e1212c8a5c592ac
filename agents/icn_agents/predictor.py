"""A policy behind SB3's `predict`, for a Gymnasium loop or `evaluate_policy`."""

import warnings
from typing import Protocol, cast, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from icn_agents.adapters import env_attribute
from icn_agents.catalog import load_policy
from icn_agents.policy import Player, Policy
from icn_agents.rollout import Scheme, enlist
from icn_agents.rules import EqualMargin, Optimal, Vr
from icn_env import Estimates, InputError, Scenario, to_estimates
from icn_env.base import MOST_BACKOFF, Actions, plugins
from icn_env.core import checked_decision
from icn_env.task.actions import GRID_BACKOFFS, ActionMode, Encoding, Grid, action_name


@runtime_checkable
class _Acts(Protocol):
    """A learned policy, which has the action itself."""

    def act(self, estimates: Estimates) -> Actions: ...


class Predictor:
    def __init__(self, policy: Policy, mode: Encoding, scenario: Scenario) -> None:
        self.icn_policy, self._mode, self._scenario = policy, mode, scenario
        self._act = policy.act if isinstance(policy, _Acts) else None

    def predict(
        self,
        observation: ArrayLike,
        state: object = None,
        episode_start: object = None,
        deterministic: bool = True,
    ) -> tuple[Actions, None]:
        """The action for one observation, or a batch of actions for a batch."""
        estimates = to_estimates(observation, self._scenario)
        if self._act:
            actions = self._act(estimates)
        else:
            decision = self.icn_policy.decide(estimates)
            rates, pilots = checked_decision(decision, self._scenario, len(estimates.pilots))
            actions = self._mode.encode(rates, pilots, estimates)
        return (actions[0] if np.ndim(observation) == 1 else actions), None


def make_policy(name: object, env: object) -> Predictor:
    """A rule, `pretrained`, a saved folder or a policy object, acting in `env`.

    >>> import gymnasium
    >>> env = gymnasium.make("icn_env:ICN-v0")
    >>> make_policy("vr", env).predict(env.reset(seed=0)[0])
    (array([0., 0.], dtype=float32), None)
    """
    scenario, mode = env_attribute(env, "scenario"), env_attribute(env, "action_mode")
    policy = load_policy(name, env_attribute(env, "preset"), scenario, mode)
    action = action_name(mode)
    if problem := _obstacle(policy, mode, action, scenario):
        raise InputError(
            f"policy {plugins.describe(name)!r} cannot act through action "
            f"{action or plugins.describe(mode)!r}: {problem}. icn evaluate runs any policy"
        )
    if action == "rates" and isinstance(policy, EqualMargin | Optimal):
        warnings.warn(
            f"in deep fades {plugins.describe(name)!r} wants backoffs above {MOST_BACKOFF}, so "
            "action 'rates' raises its outage by about a tenth; use action 'margin', or icn "
            "evaluate for the exact rule",
            stacklevel=2,
        )
    return Predictor(cast(Policy, policy), mode, scenario)


def _obstacle(
    policy: Policy | Scheme, mode: ActionMode, action: str | None, scenario: Scenario
) -> str | None:
    player = enlist(policy)
    if isinstance(player, Player) and player.remembers:
        return "it needs memory or acknowledgements, which predict does not carry"
    if not isinstance(mode, Encoding):
        return "the action mode has no encode(rates, pilots, estimates)"
    usable = player.traits.actions
    if usable == ():
        return "no action expresses it"
    if usable and action not in usable and (action or isinstance(policy, _Acts)):
        return f"it needs action {' or '.join(map(repr, usable))}"
    if isinstance(policy, Vr) and isinstance(mode, Grid):
        backoff, pilots = policy.backoff or scenario.backoff, policy.pilots or scenario.pilots
        if not np.isclose(GRID_BACKOFFS, backoff).any() or pilots not in mode.pilot_choices:
            return f"backoff {backoff:g} with {pilots} pilots is not on the grid"
    return None
