"""The scenario, its checks, its file and the presets behind the IDs."""

from icn_env.config.mcs import mcs_efficiencies
from icn_env.config.presets import (
    EPISODE_CYCLES,
    PRESETS,
    default_action,
    make_scenario,
    preset_name,
)
from icn_env.config.scenario import Scenario, check_setting_names

__all__ = [
    "EPISODE_CYCLES", "PRESETS", "Scenario", "check_setting_names", "default_action",
    "make_scenario", "mcs_efficiencies", "preset_name",
]  # fmt: skip
