"""Observation modes: each has a `space`, and turns a batch of estimates into observations."""

from typing import Protocol, runtime_checkable

import numpy as np
from gymnasium import spaces

from icn_env.base import Floats32, InputError, plugins
from icn_env.channel import channel_traits
from icn_env.config import Scenario
from icn_env.core import ChannelMemory, Estimates, Network
from icn_env.task.actions import ActionMode, action_name
from icn_env.task.compact import Compact
from icn_env.task.devices import Devices, Intermittent
from icn_env.task.observations import (
    LOG_PILOTS_PER_UNIT,
    observation_space,
    split_observation,
    to_observation,
)


@runtime_checkable
class View(Protocol):
    space: spaces.Box

    def observe(self, estimates: Estimates) -> Floats32: ...


class Links:
    """Every link's estimates; `to_estimates` unpacks them."""

    def __init__(self, scenario: Scenario) -> None:
        self.space, self._scenario = observation_space(scenario), scenario

    def observe(self, estimates: Estimates) -> Floats32:
        return to_observation(estimates)

    def is_raw(self, observations: Floats32) -> bool:
        """Whether these can be our observations, and not normalised ones: pilots are whole."""
        stored = split_observation(observations, self._scenario).pilots
        pilots = np.expm1(stored.astype(float).clip(-3, 3) * LOG_PILOTS_PER_UNIT)
        whole = abs(pilots - np.rint(pilots)) < 1e-5 * (1 + pilots)
        # Normalising a constant gives zero, which would stand for no pilots.
        may_have_none = channel_traits(self._scenario).is_tracked
        return bool(whole.all()) and (may_have_none or bool(pilots.min() > 0.5))


class Memory(Links):
    """`Links`, and then what the rule `adaptive` remembers of earlier cycles."""

    def __init__(self, scenario: Scenario) -> None:
        self.space, self._scenario = observation_space(scenario, remembers=True), scenario

    def observe(self, estimates: Estimates) -> Floats32:
        return to_observation(estimates, "memory")


OBSERVATIONS = {
    "links": Links,
    "compact": Compact,
    "memory": Memory,
    "devices": Devices,
    "intermittent": Intermittent,
}


def view_name(view: View) -> str | None:
    """None for a user's own observation."""
    return next((name for name, kind in OBSERVATIONS.items() if type(view) is kind), None)


def needs_memory(mode: ActionMode, view: View | None = None) -> bool:
    """Whether either may read the estimates' outlook, as a user's own is free to."""
    in_view = isinstance(view, Memory) or (isinstance(view, _Checked) and view.reads_outlook)
    return in_view or action_name(mode) in ("adaptive", None)


class _Checked:
    """A user's observation, kept away from the network's own arrays."""

    def __init__(self, found: object, scenario: Scenario) -> None:
        self.reads_outlook = getattr(found, "reads_outlook", True)
        if isinstance(found, View):
            self._observe, self.space = found.observe, found.space
        elif callable(found):
            network = Network(scenario)
            network.reset(0)
            shape = np.shape(found(ChannelMemory().update(network.sound())))[1:]
            self._observe, self.space = found, spaces.Box(-np.inf, np.inf, shape, np.float32)
        else:
            raise InputError(
                f"observation={found!r} is not an observation; give a name, a function of "
                "Estimates, or a class that takes a scenario and has space and observe(estimates)"
            )
        if not isinstance(self.space, spaces.Box) or not self.space.shape:
            raise InputError(
                f"the observation's space is {self.space}; use a Box, and return one row of "
                "numbers for each network"
            )

    def observe(self, estimates: Estimates) -> Floats32:
        values: np.ndarray = np.array(self._observe(estimates.copy()), self.space.dtype)
        shape = (len(estimates.pilots), *self.space.shape)
        if values.shape != shape:
            raise InputError(f"the observation has shape {values.shape}; return {shape}")
        if not np.isfinite(values).all():
            raise InputError("the observation holds a NaN or an infinity; return finite numbers")
        return values


def make_view(observation: object, scenario: Scenario) -> View:
    found = plugins.find(
        "observation", "links" if observation is None else observation, OBSERVATIONS
    )
    view = found(scenario) if isinstance(found, type) else found
    return view if view_name(view) else _Checked(view, scenario)
