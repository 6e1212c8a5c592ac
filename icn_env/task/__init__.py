"""How an agent meets a network: observations, actions and rewards."""

from icn_env.task.game import RENDER_MODES, Game, check_render_mode
from icn_env.task.observations import (
    LOG_PILOTS_PER_UNIT,
    LOG_SNR_PER_UNIT,
    observation_space,
    split_observation,
    to_estimates,
    to_observation,
)
from icn_env.task.settings import TASK_SETTINGS, Task, make_task

__all__ = [
    "LOG_PILOTS_PER_UNIT", "LOG_SNR_PER_UNIT", "RENDER_MODES", "TASK_SETTINGS", "Game", "Task",
    "check_render_mode", "make_task", "observation_space", "split_observation", "to_estimates",
    "to_observation",
]  # fmt: skip
