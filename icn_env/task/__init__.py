"""How an agent meets a network: observations, actions and rewards."""

from icn_env.task.compact import LEAST_MEAN_SNR, Compact
from icn_env.task.curriculum import Configurable, check_same_spaces, task_spaces
from icn_env.task.game import RENDER_MODES, Cue, Game, check_render_mode
from icn_env.task.meter import METER, EnvSeeds
from icn_env.task.observations import (
    device_parts,
    observation_size,
    observation_space,
    split_observation,
    to_estimates,
    to_observation,
)
from icn_env.task.rival import modified_vr
from icn_env.task.settings import TASK_SETTINGS, Order, Task, make_order, make_task
from icn_env.task.views import OBSERVATIONS, Links, make_view, needs_memory, view_name

__all__ = [
    "LEAST_MEAN_SNR",
    "METER",
    "OBSERVATIONS",
    "RENDER_MODES",
    "TASK_SETTINGS",
    "Compact",
    "Configurable",
    "Cue",
    "EnvSeeds",
    "Game",
    "Links",
    "Order",
    "Task",
    "check_render_mode",
    "check_same_spaces",
    "device_parts",
    "make_order",
    "make_task",
    "make_view",
    "modified_vr",
    "needs_memory",
    "observation_size",
    "observation_space",
    "split_observation",
    "task_spaces",
    "to_estimates",
    "to_observation",
    "view_name",
]  # fmt: skip
