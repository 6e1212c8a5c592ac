"""A policy behind SB3's `predict`, for a Gymnasium loop or `evaluate_policy`."""

import warnings
from typing import Any

import numpy as np

from icn_agents.catalog import load_policy
from icn_agents.policy import has_memory
from icn_agents.rules import EqualMargin, Optimal
from icn_env import InputError, Scenario, plugins, to_estimates
from icn_env.actions import ACTIONS, action_name
from icn_env.actions.discrete import GRID_BACKOFFS
from icn_env.network import checked_decision
from icn_env.scenario import MOST_BACKOFF


class Predictor:
    def __init__(self, policy: Any, mode: Any, scenario: Scenario) -> None:
        self.icn_policy, self._mode, self._scenario = policy, mode, scenario

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, None]:
        """The action for one observation, or a batch of actions for a batch."""
        estimates = to_estimates(observation, self._scenario)
        if hasattr(self.icn_policy, "act"):
            actions = self.icn_policy.act(np.atleast_2d(np.asarray(observation, np.float32)))
        else:
            decision = self.icn_policy.decide(estimates)
            rates, pilots = checked_decision(decision, self._scenario, len(estimates.pilots))
            actions = self._mode.encode(rates, pilots, estimates)
        return (actions[0] if np.ndim(observation) == 1 else actions), None


def env_attribute(env: Any, name: str) -> Any:
    """An attribute of one of our environments, through any wrappers or vectorisation."""
    base = getattr(env, "unwrapped", env)
    try:
        return getattr(base, name) if hasattr(base, name) else base.get_attr(name)[0]
    except AttributeError:
        raise InputError(f"{env!r} is not an icn-env environment; pass one from make") from None


def make_policy(name: Any, env: Any) -> Predictor:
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
    return Predictor(policy, mode, scenario)


def _obstacle(policy: Any, mode: Any, action: str | None, scenario: Scenario) -> str | None:
    if has_memory(policy):
        return "it needs memory or acknowledgements, which predict does not carry"
    if not hasattr(mode, "encode"):
        return "the action mode has no encode(rates, pilots, estimates)"
    usable = getattr(policy, "actions", tuple(ACTIONS))
    if action is None and usable and not hasattr(policy, "act"):
        return None
    if action not in usable:
        return (
            f"it needs action {' or '.join(map(repr, usable))}"
            if usable
            else "no action expresses it"
        )
    pilots = getattr(policy, "pilots", None) or scenario.pilots
    if hasattr(policy, "backoff") and action == "discrete":
        backoff = policy.backoff or scenario.backoff
        if not np.isclose(GRID_BACKOFFS, backoff).any() or pilots not in mode.pilot_choices:
            return f"backoff {backoff:g} with {pilots} pilots is not on the grid"
    return None
