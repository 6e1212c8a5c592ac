"""How other kinds of object become a policy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from icn_agents.policy import Policy
from icn_agents.rollout import Scheme
from icn_env import Decision, Estimates, InputError, Scenario
from icn_env.base import Actions, Floats32
from icn_env.task import to_observation
from icn_env.task.actions import ActionChecker, make_action_mode


@dataclass(frozen=True)
class _Function:
    decide: Callable[[Estimates], Decision]


@runtime_checkable
class _Agent(Protocol):
    def predict(self, observation: Floats32, deterministic: bool) -> tuple[Actions, object]: ...


class Acting:
    """An agent with SB3's `predict`, behind the observation and action of an environment."""

    def __init__(self, agent: _Agent, action: object, scenario: Scenario) -> None:
        self._agent, self._mode = agent, make_action_mode(action, scenario)
        self._check = ActionChecker(self._mode.space)

    def decide(self, estimates: Estimates) -> Decision:
        observations = to_observation(estimates)
        actions, state = self._agent.predict(observations, deterministic=True)
        if state is not None:
            raise InputError("the agent is recurrent; wrap it in a policy with decide and reset")
        return self._mode.decode(self._check(actions, (len(observations),)), estimates)


def as_policy(thing: object, action: object, scenario: Scenario) -> Policy | Scheme:
    """A policy from a policy, its class, an agent with `predict`, or a function of estimates."""
    if isinstance(thing, type):
        thing = thing()
    thing = getattr(thing, "icn_policy", thing)
    if isinstance(thing, Policy | Scheme):
        return thing
    if isinstance(thing, _Agent):
        return Acting(thing, action, scenario)
    if callable(thing):
        return _Function(thing)  # type: ignore[return-value]
    raise InputError(
        f"{thing!r} is not a policy; give a name, a folder, or an object with decide(estimates)"
    )
