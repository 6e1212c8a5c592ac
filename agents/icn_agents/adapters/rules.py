"""Our own kind of policy in a user's environment. It decides from estimates, past all wrappers."""

from dataclasses import replace

from icn_agents.adapters.plain import PlainLoop
from icn_agents.adapters.stack import Layer, Stack
from icn_agents.adapters.stages import stage_of
from icn_agents.adapters.trust import library_name, names_of
from icn_env import InputError

_RESETS_TRIED = 200


def _in_control(stack: Stack) -> list[Layer]:
    """The user's layers that step or reset, and so may do anything."""
    return [each for each in stack.layers if not (stage_of(each) or library_name(each))]


def settled(stack: Stack) -> Stack:
    """With the settings that the environment has once it is reset."""
    if stack.out_of_reach or not _in_control(stack):
        return stack
    return replace(stack, order=PlainLoop(stack, {}).orders(1)[0])


def bypass_warnings(name: str, stack: Stack) -> list[str]:
    """Refuses an environment whose settings a rule cannot follow."""
    if not (passed := ", ".join(stack.out_of_reach) or names_of(_in_control(stack))):
        return []
    fix = "to play it through the environment, pass make_policy(name, env)"
    if not stack.out_of_reach:
        loop = PlainLoop(stack, {})
        loop.orders(_RESETS_TRIED)
        if loop.varied:
            raise InputError(
                f"{passed} changes {', '.join(sorted(loop.varied))} between episodes, which "
                f"{name} cannot follow; {fix}, or else compare on an ID with fixed settings"
            )
    return [f"{name} acts on the network directly, so {passed} had no part in its cycles; {fix}"]
