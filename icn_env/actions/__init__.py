"""Action modes: each has a `space` and turns a batch of actions into a `Decision`.

A mode is built from a scenario. The built-in ones also `encode` a decision as actions.
"""

from typing import Any, Protocol

from gymnasium import Space

from icn_env import plugins
from icn_env.actions.continuous import Backoff, Margin, Rates
from icn_env.actions.discrete import Grid, Mcs
from icn_env.checks import InputError
from icn_env.cycle import Decision, Estimates
from icn_env.scenario import Scenario


class ActionMode(Protocol):
    space: Space

    def decode(self, actions: Any, estimates: Estimates) -> Decision: ...


ACTIONS = {"backoff": Backoff, "discrete": Grid, "rates": Rates, "margin": Margin, "mcs": Mcs}


def action_name(mode: ActionMode) -> str | None:
    """None for a user's own mode."""
    return next((name for name, kind in ACTIONS.items() if type(mode) is kind), None)


def make_action_mode(action: Any, scenario: Scenario) -> ActionMode:
    found = plugins.find("action", action, ACTIONS)
    mode = found(scenario) if isinstance(found, type) else found
    if not (hasattr(mode, "space") and hasattr(mode, "decode")):
        raise InputError(
            f"action={action!r} is not an action mode; give a name, or a class that takes a "
            "scenario and has space and decode(actions, estimates)"
        )
    return mode
