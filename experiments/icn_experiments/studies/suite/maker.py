"""What a user's `train` makes its environments with."""

import os
from pathlib import Path
from typing import Any

import gymnasium

from icn_env import InputError
from icn_env.base import flag, missing_extra, whole_number
from icn_env.task import METER, EnvSeeds
from icn_experiments.execution import follow_parent
from icn_experiments.studies.suite.checkpoints import take_checkpoint
from icn_experiments.studies.suite.protocol import task_named

_OPTIONS = ("autoreset_mode", "max_episode_steps", "render_mode", "threads")
follow_parent()  # a trainer's own workers import this module to unpickle their maker


class EnvMaker:
    """The `make_env` that `run_suite` passes to your `train`.

    `make_env()` gives a Gymnasium environment, `make_env(16)` a Gymnasium vector of 16, and
    `make_env(16, sb3=True)` the same as an SB3 `VecEnv`. It also takes `autoreset_mode`,
    `max_episode_steps`, `render_mode` and `threads`, and one of its `channels` as keywords.

    Make one yourself to debug `train` in your own process.

    >>> EnvMaker("paper")(16).action_space.shape
    (16, 2)
    """

    def __init__(self, task: str, seed: int = 0) -> None:
        self._task, self._folder, self._process = task_named(task), METER.folder, os.getpid()
        self._seeds = EnvSeeds(whole_number("seed", seed, 0))

    @property
    def task(self) -> str:
        """The task's name."""
        return self._task.name

    @property
    def env_id(self) -> str:
        """Its ID, for `gymnasium.make` and `make_vec`."""
        return f"icn_env:{self._task.env_id}"

    @property
    def channels(self) -> list[dict[str, Any]]:
        """The settings that may be trained on. Only `transfer` has more than the first, `{}`."""
        return [dict(each) for each in self._task.channels]

    def __call__(self, num_envs: int | None = None, *, sb3: bool = False, **settings: Any) -> Any:
        self._check({name: x for name, x in settings.items() if name not in _OPTIONS})
        self._join_meter()
        if num_envs is not None:
            whole_number("num_envs", num_envs, 1)
        env: Any
        if flag("sb3", sb3):
            try:
                from icn_agents import make_sb3_env
            except ImportError as error:
                raise missing_extra("sb3=True", "train", error) from None
            if settings.pop("autoreset_mode", None) is not None:
                raise InputError("autoreset_mode does not go with sb3=True; leave it out")
            env = make_sb3_env(self.env_id, num_envs or 1, **settings)
            self._seeds.sow(env.env)
        elif num_envs is None:
            self._seeds.sow((env := gymnasium.make(self.env_id, **settings)).unwrapped)
        else:
            self._seeds.sow(env := gymnasium.make_vec(self.env_id, num_envs, **settings))
        return env

    def checkpoint(self, agent: object, env: object = None) -> None:
        """Score the agent as it is now, for the report's learning curves.

        Give `env` too, if `train` will return it. It plays a tenth of the scored episodes, outside
        the budget, and returns nothing, so that training cannot learn from it.
        """
        if isinstance(agent, tuple) and len(agent) == 2:
            agent, env = agent
        self._join_meter()
        take_checkpoint(agent, env, self._task)

    def _check(self, channel: dict[str, Any]) -> None:
        if channel not in self.channels:
            given = ", ".join(f"{name}={value!r}" for name, value in channel.items())
            others = ", or one of make_env.channels" if self.channels[1:] else ""
            raise InputError(
                f"make_env({given}) would change the task {self.task!r}; give only num_envs, sb3, "
                f"{', '.join(_OPTIONS)}{others}. Wrappers are yours to add"
            )

    def _join_meter(self) -> None:
        if self._folder and os.getpid() != self._process:
            if not Path(self._folder).is_dir():
                raise InputError(
                    "make_env cannot count steps here; call it during train, on the same machine"
                )
            METER.attach(self._folder)
