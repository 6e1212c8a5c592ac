"""What an ID and a user's settings come to."""

from dataclasses import dataclass, fields

from icn_env.base import Settings
from icn_env.config import Scenario, check_setting_names, default_action, make_scenario


@dataclass(frozen=True)
class Task:
    """A scenario, and the settings that say how an agent meets it."""

    scenario: Scenario
    action: object
    reward: object = "risk"
    te_weight: float = 1.0
    to_weight: float = 1.0
    risk_floor: float = 0.03
    stress: float = 0.0
    observation: object = None
    """None is `links`."""


TASK_SETTINGS = tuple(field.name for field in fields(Task))


def make_task(env_id: str, settings: Settings, others: tuple[str, ...] = ()) -> Task:
    """`others` are the caller's own arguments, to suggest for a misspelt setting."""
    check_setting_names(settings, TASK_SETTINGS + others)
    own = {name: value for name, value in settings.items() if name in TASK_SETTINGS[1:]}
    scenario = make_scenario(env_id, **{k: v for k, v in settings.items() if k not in own})
    if own.get("action") is None:
        own["action"] = default_action(env_id)
    return Task(scenario, **own)
