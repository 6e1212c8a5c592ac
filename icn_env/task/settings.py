"""What an ID and a user's settings come to."""

import contextlib
from dataclasses import dataclass, fields

from icn_env.base import InputError, Settings
from icn_env.channel import check_stress
from icn_env.config import (
    PRESETS,
    Scenario,
    base_of,
    check_setting_names,
    layered_scenario,
    preset_name,
    updated,
)


@dataclass(frozen=True)
class EnvConfig:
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
_FILES = ("links", "recording", "interferers")
CONFIG_SETTINGS = tuple(field.name for field in fields(EnvConfig))


@dataclass(frozen=True)
class Request:
    """What an environment was asked for, and the task that came of it.

    A change is made to what was asked for, so that every default which follows from it follows.
    """

    env_id: str
    base: Scenario | Settings
    """The setting `scenario`: an object, or what a file held."""
    settings: Settings
    """The others. Files among them have been read."""
    config: EnvConfig

    def changed(self, settings: Settings, others: tuple[str, ...] = ()) -> "Request":
        check_setting_names(settings, CONFIG_SETTINGS + others)
        own = {name: value for name, value in self.settings.items() if name in CONFIG_SETTINGS}
        if "scenario" in settings:
            return make_request(self.env_id, own | dict(settings))
        with contextlib.suppress(InputError):
            return _fulfilled(self.env_id, self.base, updated(self.settings, settings))
        # Earlier settings that conflict with the new ones give way, such as another site.
        return _fulfilled(self.env_id, self.config.scenario, own | dict(settings))


def make_request(env_id: str, settings: Settings, others: tuple[str, ...] = ()) -> Request:
    """`others` are the caller's own arguments, to suggest for a misspelt setting."""
    check_setting_names(settings, CONFIG_SETTINGS + others)
    rest = {name: value for name, value in settings.items() if name != "scenario"}
    return _fulfilled(env_id, base_of(settings.get("scenario")), rest)


def make_config(env_id: str, settings: Settings, others: tuple[str, ...] = ()) -> EnvConfig:
    return make_request(env_id, settings, others).config


def _fulfilled(env_id: str, base: Scenario | Settings, settings: Settings) -> Request:
    own = {name: value for name, value in settings.items() if name in CONFIG_SETTINGS}
    asked = {name: value for name, value in settings.items() if name not in own}
    scenario = layered_scenario(env_id, base, asked)
    preset, filled = PRESETS[preset_name(env_id)], dict(own)
    for name, usual in {"action": preset.action, **preset.config}.items():
        filled[name] = usual if own.get(name) is None else own[name]
    if filled.get("reward") == "relative":
        filled.setdefault("risk_floor", RELATIVE_FLOOR)
    check_stress(scenario, filled.get("stress"))
    # Settled values are copies, and spare a later change from needing the files.
    settled = {name: None if x is None else vars(scenario)[name] for name, x in asked.items()}
    if not isinstance(base, Scenario):
        read = {name: vars(scenario)[name] for name in _FILES if name in base and name not in asked}
        base = {**base, **{name: value for name, value in read.items() if value is not None}}
    return Request(env_id, base, own | settled, EnvConfig(scenario, **filled))
