"""The action modes by name. A mode is built from a scenario."""

from typing import Protocol, runtime_checkable

from gymnasium import Space

from icn_env.base import Actions, Floats, InputError, plugins
from icn_env.config import Scenario
from icn_env.core import Decision, Estimates
from icn_env.task.actions.airtime import Airtime
from icn_env.task.actions.continuous import AdaptiveMargins, Backoff, Margin, Rates, RobustMargins
from icn_env.task.actions.discrete import Grid, Mcs
from icn_env.task.actions.priority import Priority
from icn_env.task.actions.ranked import Ranked
from icn_env.task.actions.shares import Shares


@runtime_checkable
class ActionMode(Protocol):
    space: Space

    def decode(self, actions: Actions, estimates: Estimates) -> Decision: ...


@runtime_checkable
class Encoding(Protocol):
    """A mode that can also turn a decision into actions, as the built-in ones do."""

    def encode(self, rates: Floats, pilots: Floats, estimates: Estimates) -> Actions: ...


ACTIONS = {
    "backoff": Backoff,
    "discrete": Grid,
    "rates": Rates,
    "margin": Margin,
    "mcs": Mcs,
    "robust": RobustMargins,
    "ranked": Ranked,
    "priority": Priority,
    "adaptive": AdaptiveMargins,
    "airtime": Airtime,
    "shares": Shares,
}


def action_name(mode: ActionMode) -> str | None:
    """None for a user's own mode."""
    return next((name for name, kind in ACTIONS.items() if type(mode) is kind), None)


def make_action_mode(action: object, scenario: Scenario) -> ActionMode:
    found = plugins.find("action", action, ACTIONS)
    mode = found(scenario) if isinstance(found, type) else found
    if not isinstance(mode, ActionMode):
        raise InputError(
            f"action={action!r} is not an action mode; give a name, or a class that takes a "
            "scenario and has space and decode(actions, estimates)"
        )
    return mode
