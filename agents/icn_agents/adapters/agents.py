"""How other kinds of object become a policy."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

from icn_agents.adapters.callers import Predicts, parameters_of
from icn_agents.adapters.foreign import adapt
from icn_agents.adapters.stack import Stack
from icn_agents.adapters.stages import alters, stage_of
from icn_agents.adapters.trust import is_a
from icn_agents.policy import Policy
from icn_agents.rollout import Scheme, SteppedAgent
from icn_env import Decision, Estimates, InputError, Network, Scenario


@dataclass(frozen=True)
class _Function:
    decide: Callable[[Estimates], Decision]


def _decides(function: Callable, scenario: Scenario) -> bool:
    """Whether a function maps estimates to a decision, and not an observation to an action."""
    first = next(iter(parameters_of(function)), "")
    if first.startswith(("estimate", "obs")):
        return first.startswith("estimate")
    network = Network(scenario)
    network.reset(0)
    with contextlib.suppress(Exception):
        return isinstance(function(network.sound()), Decision)
    return False


def as_policy(thing: object, stack: Stack, given: bool) -> Policy | Scheme | SteppedAgent:
    """From a policy, its class, a function of estimates, or an agent that maps observations."""
    if isinstance(thing, type):
        thing = thing()
    if all(stage_of(each) and not alters(each, stack) for each in stack.layers):
        thing = getattr(thing, "icn_policy", thing)
    if isinstance(thing, Policy | Scheme | SteppedAgent):
        return thing
    if isinstance(thing, Predicts) or is_a(thing, "Module"):
        return adapt(thing, stack, given)
    if not callable(thing):
        raise InputError(
            f"{thing!r} is not a policy; give a name, a folder, or an object with decide(estimates)"
        )
    if _decides(thing, stack.task.scenario):
        return _Function(thing)  # type: ignore[return-value]
    return adapt(thing, stack, given)
