"""The scenario, its checks, its file and the presets behind the IDs."""

from icn_env.base.settings import GROUPS, SETTINGS, SURVEY_OPTIONS
from icn_env.config.aps import fixed_aps, most_aps, with_aps
from icn_env.config.conditions import Blockage, Interferer, Source
from icn_env.config.mcs import mcs_efficiencies
from icn_env.config.own_channel import brings_time
from icn_env.config.presets import (
    EPISODE_CYCLES,
    MAIN_IDS,
    PRESETS,
    base_of,
    layered_scenario,
    make_scenario,
    preset_name,
)
from icn_env.config.scenario import Scenario, check_setting_names
from icn_env.config.values import shown, updated
