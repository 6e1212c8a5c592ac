"""The native vector environment: all sub-environments step in one compiled batch."""

import itertools
from typing import Any, cast

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from icn_env.base import (
    Actions,
    Flags,
    Floats,
    Floats32,
    InputError,
    Record,
    Settings,
    unknown,
    whole_number,
)
from icn_env.config import PRESETS, SETTINGS, preset_name, shown
from icn_env.core import EpisodeSpec, check_batch, per_row_seeds
from icn_env.numerics import Team
from icn_env.render import Viewer
from icn_env.task import (
    CONFIG_SETTINGS,
    METER,
    RENDER_MODES,
    Configurable,
    EnvCore,
    check_render_mode,
    make_request,
)

_SETTINGS = {*SETTINGS, *CONFIG_SETTINGS}
_LEAST_LINKS_PER_THREAD = 30_000  # a smaller part takes less time than handing it over
_OWN_ARGUMENTS = ("num_envs", "max_episode_steps", "autoreset_mode", "threads", "render_mode")


class IcnVectorEnv(Configurable, VectorEnv):
    """Sub-environment `i`, seeded with `s`, is the single environment seeded with `s + i`.

    It truncates by itself and supports all three autoreset modes. `threads` splits the batch over
    at most that many threads, which changes no result.
    """

    metadata = {  # noqa: RUF012
        "render_modes": RENDER_MODES,
        "render_fps": 5,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        num_envs: int = 1,
        max_episode_steps: int | None = None,
        preset: str = "ICN-v0",
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int = 1,
        render_mode: str | None = None,
        **settings: object,
    ) -> None:
        self._team, self._viewers = Team(1), list[Viewer]()  # Gymnasium closes failures too
        self.render_mode = check_render_mode(render_mode)
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.request = make_request(preset, settings, _OWN_ARGUMENTS)
        config = self.request.config
        check_batch(config.scenario, num_envs)
        self.num_envs = num_envs = int(num_envs)
        self._episode_cycles = PRESETS[preset_name(preset)].cycles
        if max_episode_steps is None:
            max_episode_steps = self._episode_cycles
        self.max_episode_steps = np.iinfo(np.int64).max
        if max_episode_steps != -1:
            self.max_episode_steps = whole_number("max_episode_steps", max_episode_steps, 1)
            # No fewer than the single environment, which is not told its limit, so that they agree.
            self._episode_cycles = max(self.max_episode_steps, self._episode_cycles)

        useful = num_envs * config.scenario.fades // _LEAST_LINKS_PER_THREAD
        threads = max(min(whole_number("threads", threads, 1, 1024), num_envs, useful), 1)
        edges = [num_envs * part // threads for part in range(threads + 1)]
        self._parts = [slice(start, stop) for start, stop in itertools.pairwise(edges)]
        if render_mode is not None:
            count = 1 if render_mode == "human" else num_envs
            self._viewers = [Viewer(render_mode, self.metadata["render_fps"]) for _ in range(count)]
        self.preset, self.next_config, self._team = preset, config, Team(threads)
        self._make_cores()
        self.single_action_space = self.action_mode.space
        self.single_observation_space = self._cores[0].view.space
        self._seeded_by: np.random.Generator | None = None
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self._shape = (num_envs, *self._cores[0].view.space.shape)
        self._steps = np.full(num_envs, -1)
        METER.sow(self)

    def reset(
        self, *, seed: object = None, options: Settings | None = None
    ) -> tuple[Floats32, Record]:
        """`options` change settings, from this episode on. With `{"reset_mask": mask}`, only the
        sub-environments in the mask are reset."""
        options = dict(options or {})
        seeds = per_row_seeds(seed, self.num_envs)
        mask = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, bool)))
        if mask.dtype != bool or mask.shape != (self.num_envs,):
            raise InputError(f"reset_mask={mask!r} is not allowed; give {self.num_envs} booleans")
        if (self._steps[~mask] < 0).any():
            raise ResetNeeded("reset every sub-environment once before using reset_mask")
        if not mask.all() and (self.next_config is not self.config or options.keys() & _SETTINGS):
            raise InputError(
                "all sub-environments share their settings, so a change needs a reset of them all; "
                "leave reset_mask out"
            )
        self._take_options(options)
        if self.np_random is not self._seeded_by:  # the first episode, or an assigned generator
            drawn = self.np_random.integers(2**63, size=self.num_envs).tolist()
            seeds = [new if own is None else own for own, new in zip(seeds, drawn, strict=True)]
        super().reset(seed=per_row_seeds(seed, self.num_envs)[0])
        self._seeded_by = self.np_random
        self._adopt_next_config()
        seeds = [each if chosen else None for each, chosen in zip(seeds, mask, strict=True)]
        observations = np.empty(self._shape, self.single_observation_space.dtype)
        for core, part in zip(self._cores, self._parts, strict=True):
            core.reseed(seeds[part])
        self._restart(mask, observations)
        METER.add(self.config, resets=int(mask.sum()))
        return observations, {}

    def step(self, actions: object) -> tuple[Floats32, Floats, Flags, Flags, Record]:
        checked = self._cores[0].check_actions(actions, (self.num_envs,))
        over, never = self._steps >= self.max_episode_steps, np.zeros(self.num_envs, bool)
        any_over = over.any()
        if any_over or self._steps[0] < 0:
            self._check_may_step(over)
        if any_over and self.next_config is not self.config:  # then all have ended together
            return self.reset()[0], np.zeros(self._reward_shape), never, never.copy(), {}
        observations, rewards, values = self._play(checked, ~over if any_over else None)
        self._steps += 1
        if any_over:  # the step after an episode's end only resets it
            self._restart(over, observations)
            for array in (rewards, *values.values()):
                array[over] = 0
        truncated = self._steps >= self.max_episode_steps
        info = {} if any_over and over.all() else _masked(values, ~over)
        if self.autoreset_mode is AutoresetMode.SAME_STEP and truncated.any():
            info = self._reset_at_once(truncated, observations, values)
        return observations, rewards, never, truncated, info

    def _check_may_step(self, over: Flags) -> None:
        if self._steps[0] < 0:
            raise ResetNeeded("call reset() before step()")
        if self.autoreset_mode is AutoresetMode.DISABLED:
            raise ResetNeeded(
                f"sub-environments {np.flatnonzero(over).tolist()} have ended and autoreset is "
                "disabled; call reset(options={'reset_mask': truncated})"
            )

    def _play(self, actions: Actions, going_on: Flags | None) -> tuple[Floats32, Floats, Record]:
        """One cycle of every part, each in its thread: observations, rewards and the info."""
        if METER.folder:
            METER.add(self.config, self.num_envs if going_on is None else int(going_on.sum()))
        observations = np.empty(self._shape, self.single_observation_space.dtype)
        parts, info = [np.empty(0)] * len(self._cores), self._cores[0].info
        values = {name: np.empty(self.num_envs, array.dtype) for name, array in info.items()}

        def play_part(index: int) -> None:
            core, part = self._cores[index], self._parts[index]
            rows = None if going_on is None else np.flatnonzero(going_on[part])
            parts[index] = core.step(actions[part], observations[part], rows)
            for name, array in values.items():
                array[part] = core.info[name]

        self._team.run(play_part)
        rewards = np.concatenate(parts)
        self._reward_shape = rewards.shape
        return observations, rewards, values

    def _restart(self, mask: Flags, observations: Floats32) -> None:
        for core, part in zip(self._cores, self._parts, strict=True):
            if len(rows := np.flatnonzero(mask[part])):
                core.restart(rows)
            core.observe(observations[part])
        self._steps[mask] = 0

    def _reset_at_once(self, ended: Flags, observations: Floats32, values: Record) -> Record:
        finals = np.full(self.num_envs, None, object)
        for row in np.flatnonzero(ended):
            finals[row] = observations[row].copy()
        self._adopt_next_config()
        self._restart(ended, observations)

        def only(mask: Flags) -> Record:
            return _masked({name: array * mask for name, array in values.items()}, mask)

        info = {} if ended.all() else only(~ended)
        return info | _masked({"final_obs": finals, "final_info": only(ended)}, ended)

    def configure(self, **settings: object) -> None:
        if np.ptp(self._steps):
            raise InputError(
                "after a reset_mask, episodes no longer end together; change "
                f"{', '.join(settings)} with reset(options=...)"
            )
        super().configure(**settings)

    def start_with(self, spec: EpisodeSpec) -> None:
        """For the evaluator: what the next reset starts, unless it is given a seed."""
        for core, part in zip(self._cores, self._parts, strict=True):
            core.next_episodes = spec.only(part)

    def set_attr(self, name: str, values: object) -> None:
        """Change a setting from the next episode on. A list has one equal value for each."""
        if isinstance(values, list | tuple) and len(values) == self.num_envs:
            if not all(np.array_equal(each, values[0]) for each in values):
                raise InputError(
                    f"{name}={shown(values)} differs between sub-environments, which share their "
                    "settings; give one value, or use vectorization_mode='sync'"
                )
            values = values[0]
        self.configure(**{name: values})

    def get_attr(self, name: str) -> tuple[object, ...]:
        """An attribute or a setting, once for each sub-environment."""
        own = f"single_{name}" if name in ("observation_space", "action_space") else name
        value = vars(self.next_config)[name] if name in CONFIG_SETTINGS else getattr(self, own)
        return (value,) * self.num_envs

    def call(self, name: str, *args: object, **kwargs: object) -> tuple[object, ...]:
        """As in Gymnasium's own vectors. A method runs once, since all share one object."""
        if name in ("reset", "step"):
            raise InputError(f"call({name!r}) would act on one shared batch; use {name}() itself")
        if name == "render":
            frames = self.render() or ()
            return (*frames, *[None] * (self.num_envs - len(frames)))
        value = self.get_attr(name)[0]
        is_method = callable(value) and name not in _SETTINGS
        return (cast(Any, value)(*args, **kwargs) if is_method else value,) * self.num_envs

    def _make_cores(self) -> None:
        self.config, viewers = self.next_config, self._viewers
        self._cores = [
            EnvCore(self.config, part.stop - part.start, viewers[part], self._episode_cycles)
            for part in self._parts
        ]
        self.action_mode = self._cores[0].action_mode

    def _adopt_next_config(self) -> None:
        if self.next_config is not self.config:
            old = self._cores
            self._make_cores()
            for core, before in zip(self._cores, old, strict=True):
                core.inherit_seeds(before)

    def render(self) -> Any:
        return tuple(viewer.render() for viewer in self._viewers) or None

    def close_extras(self, **kwargs: object) -> None:
        self._team.close()
        for viewer in self._viewers:
            viewer.close()


def _masked(values: Record, mask: Flags) -> Record:
    return values | {f"_{name}": mask.copy() for name in values}


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    if isinstance(mode, AutoresetMode):
        return mode
    for each in AutoresetMode:
        if str(mode).replace("_", "").replace("-", "").lower() == each.value.lower():
            return each
    raise unknown("autoreset_mode", mode, (each.value for each in AutoresetMode))
