"""How other people's objects become a policy. docs/evaluation.md has the contract."""

import contextlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace

from icn_agents.adapters.batches import holds_tensors
from icn_agents.adapters.callers import Call, Form, calling, manners, parameters_of
from icn_agents.adapters.copies import reached_by
from icn_agents.adapters.models import check_fit, check_normalisers, training_stack
from icn_agents.adapters.plain import PlainLoop
from icn_agents.adapters.shortcuts import Acting, Crowd, Remembering
from icn_agents.adapters.stack import Stack
from icn_agents.adapters.stages import is_harmless, make_pipeline, stage_of
from icn_agents.adapters.stepping import Stepping, scored_rows, trial_loan
from icn_agents.adapters.trust import (
    BATCHES,
    EPISODIC,
    MEANINGS,
    agent_keeps,
    is_a,
    is_known,
    is_promised,
    is_sb3,
    layer_is_episodic,
    names_of,
    owner_of,
)
from icn_agents.policy import Traits, has_method
from icn_agents.rollout import Playable, Scheme, SteppedAgent
from icn_env import Decision, Estimates, InputError, Network, Scenario
from icn_env.base import plugins

# Rough microseconds, for the default cap on cycles.
_STEP_US, _CALL_US, _NETWORK_CALL_US, _COPY_US = 30, 30, 250, 100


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
    with trial_loan(function, ()).running(), contextlib.suppress(Exception):
        return isinstance(function(network.sound()), Decision)
    return False


def as_policy(thing: object, stack: Stack, given: bool) -> Playable:
    """From a policy, its class, a function of estimates, or an agent that maps observations.

    `given` says that the user passed the environment, and not only an ID.
    """
    thing = thing() if isinstance(thing, type) else thing
    if all(map(is_harmless, stack.layers)) and "icn_policy" in dir(thing):
        thing = vars(thing)["icn_policy"]
    if has_method(thing, "decide") or isinstance(thing, Scheme | SteppedAgent):
        return thing  # type: ignore[return-value]
    if not (has_method(thing, "predict") or is_a(owner_of(thing), "Module")):
        if not callable(thing):
            raise InputError(
                f"{thing!r} is not a policy; give a name, a folder, or an object with "
                "decide(estimates)"
            )
        if _decides(thing, stack.config.scenario):
            return _Function(thing)  # type: ignore[return-value]
    if not given and is_sb3(owner_of(thing)):
        stack = training_stack(owner_of(thing), stack)
    return _adapted(thing, stack)


def _first_call(agent: object, loop: PlainLoop) -> tuple[Call, bool]:
    """The agent after one observation, in the first manner that gives an action of the right
    shape; and whether that observation held tensors."""
    space, unfit, errors = loop.spaces[1], [], []
    with loop.running(), calling(agent):
        observation = loop.reset()
        for manner in manners(agent, space, loop.has_masks):
            tried = Call(agent, manner), holds_tensors(observation)
            try:
                with trial_loan(agent, loop.parts).running():
                    tried[0].reset(loop.size if manner.form is Form.BATCH else 1)
                    action = loop.act(tried[0], observation)
            except Exception as error:  # a user's code may fail in any way on the wrong form
                errors.append(error)
                continue
            if loop.takes(action):
                return tried
            unfit.append(tried)
    if unfit:  # a wrapper may take more than its space says, and otherwise the step will say so
        return unfit[0]
    if not inspect.isroutine(agent):
        raise errors[0]
    raise InputError(
        f"{plugins.describe(agent)} neither returns icn_env.Decision for estimates nor an action "
        f"for an observation ({errors[0]!r}); mend it, or name its argument estimates if it takes "
        "those"
    ) from errors[0]


def _advice(things: list[object], promise: str, gain: str) -> str:
    return f"{promise} = True on {names_of(things)} would {gain}; it promises {MEANINGS[promise]}"


def _why_plainly(agent: object, call: Call, stack: Stack, sees_tensors: bool) -> list[str]:
    """What rules the shortcuts out, and then the promise that would allow them."""
    layers = [each for each in stack.layers if not is_harmless(each)]
    if opaque := [each for each in layers if not stage_of(each)]:
        return [f"a cycle cannot be branched under {names_of(opaque)}"]
    if "action_masks" in call.manner.options:
        return ["the agent's masks come from its environment"]
    if sees_tensors or (call.manner.form is Form.BATCH and not agent_keeps(agent, BATCHES)):
        return ["only the environment itself gives what the agent takes"]
    unknown = [] if agent_keeps(agent, EPISODIC) else [agent]
    if unknown := unknown + [x for x in layers if not layer_is_episodic(x)]:
        advice = _advice(unknown, EPISODIC, "allow importance sampling")
        return [f"{names_of(unknown, ' or ')} may remember earlier episodes", advice]
    return []


def _adapted(agent: object, stack: Stack) -> Acting | Stepping:
    owner, config = owner_of(agent), stack.config
    loop = PlainLoop(stack, [owner, *reached_by(agent)])
    if is_sb3(owner):
        check_fit(owner, stack, *loop.spaces)
    check_normalisers(owner, stack)
    call, sees_tensors = _first_call(agent, loop)
    has_network = any(is_sb3(x) or is_a(x, "Module") for x in (owner, *reached_by(agent)))
    call_us = _NETWORK_CALL_US if has_network else _CALL_US

    def traits(way: str, cycle_us: float, notes: list[str]) -> Traits:
        usual = Traits(played=way, notes=tuple(notes))
        return replace(usual, cost_us=usual.cost_us + cycle_us / config.scenario.devices)

    if not (notes := _why_plainly(agent, call, stack, sees_tensors)):
        crowd, pipeline = Crowd(agent, call.manner, call.state is not None), make_pipeline(stack)
        if not crowd.shares_memory:
            is_ours = is_known(agent) and not any(is_promised(x, EPISODIC) for x in stack.layers)
            if not crowd.batches:
                notes = [_advice([agent], BATCHES, "give it many observations at once")]
            cycle_us = 0.0 if crowd.batches else call_us + _COPY_US * crowd.remembers
            found = traits("known" if is_ours else "promised", cycle_us, notes)
            kind = Remembering if crowd.remembers or pipeline.remembers else Acting
            return kind(crowd, pipeline, config, found)
        notes = [f"{names_of([agent])} has a memory that cannot be copied"]
    notes[0] += ", so the agent was played in the plain loop"
    cycle_us = (call_us + _STEP_US * loop.size) / scored_rows(agent, call.manner, loop.size)
    return Stepping(agent, call.manner, stack, traits("plain", cycle_us, notes))
