"""What an ID and a user's settings come to."""

from dataclasses import dataclass, fields

from icn_env.base import Settings
from icn_env.channel import check_stress
from icn_env.config import PRESETS, Scenario, check_setting_names, make_scenario, preset_name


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


RELATIVE_FLOOR = 0.01
TASK_SETTINGS = tuple(field.name for field in fields(Task))


def make_task(env_id: str, settings: Settings, others: tuple[str, ...] = ()) -> Task:
    """`others` are the caller's own arguments, to suggest for a misspelt setting."""
    check_setting_names(settings, TASK_SETTINGS + others)
    own = {name: value for name, value in settings.items() if name in TASK_SETTINGS[1:]}
    scenario = make_scenario(env_id, **{k: v for k, v in settings.items() if k not in own})
    preset = PRESETS[preset_name(env_id)]
    for name, usual in {"action": preset.action, **preset.task}.items():
        own[name] = usual if own.get(name) is None else own[name]
    if own.get("reward") == "relative":
        own.setdefault("risk_floor", RELATIVE_FLOOR)
    check_stress(scenario, own.get("stress"))
    return Task(scenario, **own)


def changed_task(env_id: str, task: Task, settings: Settings) -> Task:
    return make_task(env_id, vars(task) | settings)
