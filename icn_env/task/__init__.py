"""How an agent meets a network: observations, actions and rewards."""

from icn_env.task.game import RENDER_MODES, Game, check_render_mode
from icn_env.task.observations import (
    observation_size,
    observation_space,
    split_observation,
    to_estimates,
    to_observation,
)
from icn_env.task.settings import TASK_SETTINGS, Task, make_task

__all__ = [
    "RENDER_MODES", "TASK_SETTINGS", "Game", "Task", "check_render_mode", "make_task",
    "observation_size", "observation_space", "split_observation", "to_estimates", "to_observation",
]  # fmt: skip
