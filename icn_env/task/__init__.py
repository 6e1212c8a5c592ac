"""How an agent meets a network: observations, actions and rewards."""

from icn_env.task.compact import LEAST_MEAN_SNR, Compact
from icn_env.task.core import RENDER_MODES, EnvCore, check_render_mode
from icn_env.task.curriculum import Configurable, check_same_spaces, spaces_in
from icn_env.task.devices import Devices
from icn_env.task.meter import METER, EnvSeeds
from icn_env.task.observations import (
    device_parts,
    observation_size,
    observation_space,
    split_observation,
    to_estimates,
    to_observation,
)
from icn_env.task.rewards import OUTAGE_PRICE
from icn_env.task.settings import CONFIG_SETTINGS, EnvConfig, Request, make_config, make_request
from icn_env.task.views import OBSERVATIONS, Links, Memory, make_view, needs_memory, view_name
