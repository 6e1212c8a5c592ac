"""A network with an action mode and a reward: what the single and vector environments share."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from icn_env.actions import action_name, make_action_mode
from icn_env.actions.validation import ActionChecker
from icn_env.arrays import Floats, Floats32, Ints
from icn_env.checks import unknown
from icn_env.network import Network, checked_decision
from icn_env.observations import observation_size, observation_space, write_observations
from icn_env.registry import default_action, make_scenario
from icn_env.rewards import make_reward
from icn_env.scenario import Scenario, check_setting_names

RENDER_MODES = ["rgb_array", "human", "ansi"]
INFO_FIELDS = ("transmission_error", "time_overflow", "outage", "outage_probability", "airtime")


@dataclass(frozen=True)
class Task:
    """A scenario, and the settings that say how an agent meets it."""

    scenario: Scenario
    action: Any
    reward: Any = "risk"
    te_weight: float = 1.0
    to_weight: float = 1.0
    risk_floor: float = 0.03
    stress: float = 0.0


TASK_SETTINGS = tuple(field.name for field in fields(Task))


def make_task(env_id: str, settings: dict[str, Any], others: tuple[str, ...] = ()) -> Task:
    """`others` are the caller's own arguments, to suggest for a misspelt setting."""
    check_setting_names(settings, TASK_SETTINGS + others)
    own = {name: value for name, value in settings.items() if name in TASK_SETTINGS[1:]}
    scenario = make_scenario(env_id, **{k: v for k, v in settings.items() if k not in own})
    if own.get("action") is None:
        own["action"] = default_action(env_id)
    return Task(scenario, **own)


def check_render_mode(mode: str | None) -> str | None:
    if mode is not None and mode not in RENDER_MODES:
        raise unknown("render_mode", mode, RENDER_MODES)
    return mode


class Batch:
    """`size` episodes of a task, stepped together."""

    def __init__(self, task: Task, size: int) -> None:
        self.network = Network(task.scenario, size, task.stress)
        self.action_mode = make_action_mode(task.action, task.scenario)
        self.check_actions = ActionChecker(self.action_mode.space)
        self.observation_space = observation_space(task.scenario)
        self.info_fields = INFO_FIELDS + (("weight",) if self.network.stress else ())
        self._reward = make_reward(task.reward, task.te_weight, task.to_weight, task.risk_floor)
        self._built_in = action_name(self.action_mode) is not None
        self._shape = (size, observation_size(task.scenario))

    def restart(self, rows: Ints) -> None:
        self.network._restart(rows)
        self.network._sound(rows)

    def act(self, actions: Any) -> Floats:
        """Run the data phase on checked actions, and return the rewards."""
        network = self.network
        if self._built_in:
            decision: Any = self.action_mode.decode(actions, network.estimates)
            network._transmit(decision.rates, decision.pilots)
        else:
            decision = self.action_mode.decode(actions, network.estimates.copy())
            network._transmit(*checked_decision(decision, network.scenario, network.size))
        return self._reward(network.outcome)

    def advance(self) -> None:
        self.network._sound(self.network._rows)

    def observe(self, out: Floats32 | None = None) -> Floats32:
        if out is None:
            out = np.empty(self._shape, np.float32)
        write_observations(self.network._flat_links, self.network._pilots, out)
        return out
