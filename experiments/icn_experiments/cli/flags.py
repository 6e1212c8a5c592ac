"""Flags that several commands share."""

import dataclasses
import json
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, make_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias, TypeVar

import tyro

from icn_env import InputError, Scenario
from icn_env.base import Progress, Record
from icn_env.base.progress import progress
from icn_env.base.settings import TABLE_SETTINGS
from icn_env.config import GROUPS, SETTINGS, preset_name
from icn_experiments.reporting import say

if TYPE_CHECKING:
    from icn_agents.sampling import Effort
    from icn_env.task import EnvConfig
    from icn_experiments.execution import Runner

Switch = Annotated[bool, tyro.conf.FlagCreatePairsOff]
_Value = TypeVar("_Value")
Unset: TypeAlias = Annotated[_Value | None, tyro.conf.arg(help_behavior_hint="")]
"""A flag whose default is settled later; its help gives that in brackets."""


class Command(ABC):
    @abstractmethod
    def run(self) -> None: ...

    def outputs(self) -> list[Path]:
        """The files that it will write, which are claimed before it runs."""
        if plot := vars(self).get("plot"):
            from icn_experiments.reporting import check_picture

            check_picture(plot)
        return [plot] if plot else []

    def inputs(self) -> list[object]:
        """What its flags name, among which are the files that it reads."""
        flags = [x for name, x in vars(self).items() if name not in ("out", "plot", "curves")]
        return [each for x in flags for each in (x if isinstance(x, list) else [x])]


def given(flags: object, group: type) -> Record:
    """The flags of one group that were set."""
    values = {each.name: vars(flags)[each.name] for each in dataclasses.fields(group)}
    return {name: value for name, value in values.items() if value is not None}


def _flag(name: str) -> tuple[str, object, object]:
    setting = SETTINGS[name]
    described = tyro.conf.arg(help=setting.help(getattr(Scenario, name)), help_behavior_hint="")
    if name in TABLE_SETTINGS:
        appended = Annotated[setting.flag, described, tyro.conf.UseAppendAction]  # type: ignore[name-defined]
        return name, appended, field(default_factory=list)
    return name, Annotated[setting.flag | None, described], None


def setting_flags(*left_out: str) -> type:
    """A flag for each setting of a scenario, in groups."""
    groups = []
    for group in GROUPS:
        names = [x for x, setting in SETTINGS.items() if setting.group == group]
        kind = make_dataclass(group, [_flag(name) for name in names if name not in left_out])
        groups.append(
            (group, Annotated[kind, tyro.conf.OmitArgPrefixes], field(default_factory=kind))
        )
    return make_dataclass("SettingFlags", groups)


if TYPE_CHECKING:
    SettingFlags: TypeAlias = object
else:
    SettingFlags = Annotated[setting_flags(), tyro.conf.arg(name="")]


@dataclass(kw_only=True)
class ScenarioFlags(Command):
    env: str = "ICN-v0"
    """The ID, which sets the other defaults, such as ICN-Motion-v0."""
    scenario: Unset[str] = None
    """A TOML file of settings. Flags override it."""
    action: Unset[str] = None
    """The agent's action: backoff, discrete, rates, margin, mcs, robust, ranked,
    priority, adaptive, airtime, shares or file.py:Name [the ID's]."""
    observation: Unset[str] = None
    """The agent's observation: links, compact, memory, devices, intermittent or file.py:Name
    [the ID's]."""
    groups: SettingFlags

    def env_id(self) -> str:
        return preset_name(self.env)

    def inputs(self) -> list[object]:
        return [*super().inputs(), *self.settings().values()]

    def settings(self) -> Record:
        settings = given(self, ScenarioFlags)
        del settings["env"]
        for group in vars(settings.pop("groups")).values():
            settings |= given(group, type(group))
        for name in TABLE_SETTINGS:
            if repeats := settings.pop(name):
                settings[name] = [table for tables in repeats for table in tables]
        if len(settings.get("payload_bytes", ())) == 1:
            settings["payload_bytes"] = settings["payload_bytes"][0]
        for name in {"ap_positions_m", "device_positions_m"} & set(settings):
            try:
                settings[name] = json.loads(settings[name])
            except ValueError:
                raise InputError(
                    f"{name}={settings[name]!r} is not a list; write '[[10,20],[50,20]]'"
                ) from None
        return settings

    def config(self, **more: object) -> "EnvConfig":
        from icn_env.task import make_config

        with progress("Reading the scenario"):
            return make_config(self.env, self.settings() | more)


def report_inputs(config: "EnvConfig") -> None:
    scenario = config.scenario
    if scenario.links:
        from icn_experiments.reporting import survey_summary

        say(survey_summary(scenario))
    if report := scenario.recording_report():
        say(report)
    for warning in scenario.warnings:
        say(f"Warning: {warning}")


@dataclass(kw_only=True)
class RewardFlags:
    reward: Unset[str] = None
    """risk, outage, soft_outage, log_risk, relative, spare, priced, vector, or file.py:name
    [the ID's]."""
    te_weight: Unset[float] = None
    """The reward's weight on transmission errors [1]."""
    to_weight: Unset[float] = None
    """The reward's weight on time overflow [1]."""
    risk_floor: Unset[float] = None
    """Where log_risk and relative turn from linear to logarithmic [0.03; 0.01 for relative]."""


@dataclass(kw_only=True)
class EffortFlags:
    method: str = "importance"
    """importance: sample deep fades on purpose.
    risk: average each cycle's outage probability.
    count: count outages."""
    precision: Unset[float] = None
    """Stop when the 95% interval is within this share of the outage [0.1]."""
    max_cycles: Unset[int] = None
    """Stop at this many cycles at the latest [about a minute's worth]."""
    episodes: Unset[int] = None
    """Run exactly this many episodes, whatever the precision."""

    def effort(self, seed: int = 0) -> "Effort":
        from icn_agents.sampling import Effort

        return Effort(**given(self, EffortFlags), seed=seed)


def check_one_format(style: str | None, json: bool) -> None:
    if style and json:
        raise InputError(f"--format {style} and --json each choose the output; give one")


@dataclass(kw_only=True)
class RunnerFlags(Command):
    workers: Unset[int] = None
    """Local processes [one per core]."""
    scheduler: Unset[str] = None
    """The address of a Dask scheduler to use instead, such as tcp://127.0.0.1:8786."""
    overwrite: Switch = False
    """Compute finished points again. The old ones stay on disk."""

    def runner(self, out: Path, on_progress: Progress) -> "Runner":
        from icn_experiments.execution import Runner

        return Runner(out / "points", self.workers, self.scheduler, on_progress, not self.overwrite)
