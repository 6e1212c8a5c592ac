"""Changing an environment's settings between episodes."""

import warnings

import cloudpickle
import gymnasium

from icn_env.base import InputError, Settings, near_miss, unknown
from icn_env.config import SETTINGS, Scenario, shown
from icn_env.task.core import EnvCore
from icn_env.task.settings import CONFIG_SETTINGS, EnvConfig, Request


def spaces_in(
    config: EnvConfig, cycles: int | None = None
) -> tuple[gymnasium.Space, gymnasium.Space]:
    """Of one environment's observations and actions. A task that cannot be played is refused."""
    core = EnvCore(config, 1, cycles=cycles)
    return core.view.space, core.action_mode.space


def check_same_spaces(
    old: EnvConfig, new: EnvConfig, settings: Settings, cycles: int | None = None
) -> None:
    """`settings` are what made the new task of the old one."""
    before, after = spaces_in(old), spaces_in(new, cycles)
    for kind, was, would_be in zip(("observation", "action"), before, after, strict=True):
        if was != would_be:
            given = ", ".join(f"{name}={shown(value)}" for name, value in settings.items())
            kept = [
                f", or add {name}={vars(old.scenario)[name]}"
                for name in ("aps", "devices")
                if name not in settings and vars(old.scenario)[name] != vars(new.scenario)[name]
            ]
            raise InputError(
                f"{given} would change the {kind} space from {was} to {would_be}; "
                f"make a new environment for it{''.join(kept)}"
            )


class Configurable:
    """An environment whose settings change from its next episode on, by `configure`, by
    `reset(options=...)`, or by assigning `scenario` or one of the scenario's settings."""

    preset: str
    config: EnvConfig
    """Of the running episode."""
    next_config: EnvConfig
    request: Request
    _episode_cycles: int
    _reward_space: tuple[EnvConfig, gymnasium.spaces.Box] | None = None

    def configure(self, **settings: object) -> None:
        """Change settings from the next episode on. A change of a space is refused."""
        self._change(settings)

    def _change(self, settings: Settings) -> None:
        request = self.request.changed(settings)
        check_same_spaces(self.config, request.config, settings, self._episode_cycles)
        self._check_config(request.config)
        self.request, self.next_config = request, request.config

    def _check_config(self, config: EnvConfig) -> None:
        """For a form of the environment that cannot play every task."""

    def rehearse(self, cycles: int, settings: Settings) -> None:
        """For the evaluator: episodes of this length under these settings, from the next reset."""
        self._episode_cycles = cycles
        self._change(settings)

    def pickled_request(self) -> bytes:
        """For a process that holds this environment in a worker."""
        return cloudpickle.dumps(self.request)

    @property
    def scenario(self) -> Scenario:
        """With any change that waits for the next episode."""
        return self.next_config.scenario

    @scenario.setter
    def scenario(self, scenario: object) -> None:
        self.configure(scenario=scenario)

    @property
    def reward_space(self) -> gymnasium.spaces.Box:
        """Of a reward with several objectives, for MO-Gymnasium."""
        if self._reward_space is None or self._reward_space[0] is not self.next_config:
            self._reward_space = self.next_config, EnvCore(self.next_config, 1).reward_space()
        return self._reward_space[1]

    @property
    def reward_dim(self) -> int:
        return self.reward_space.shape[0]

    def _take_options(self, options: Settings | None) -> None:
        """Wrappers and other libraries pass their own options, so only a near miss is refused."""
        known = (*SETTINGS, *CONFIG_SETTINGS)
        for name in (options or {}).keys() - set(known):
            if near_miss(name, known):
                raise unknown("reset option", name, known)
            warnings.warn(f"unknown reset option {name!r}, which is ignored", stacklevel=3)
        if settings := {name: value for name, value in (options or {}).items() if name in known}:
            self._change(settings)


def _setting(name: str) -> property:
    return property(
        lambda env: vars(env.scenario)[name], lambda env, value: env.configure(**{name: value})
    )


# Gymnasium's set_attr and set_wrapper_attr reach an environment only where it has the attribute.
for _name in SETTINGS:
    setattr(Configurable, _name, _setting(_name))
