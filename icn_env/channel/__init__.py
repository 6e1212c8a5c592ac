"""Link conditions, fading and estimation: what the controller believes, and what the data meet."""

from icn_env.channel.ageing import age_by_device, age_evenly, amplitude_change, draw_speeds_mps
from icn_env.channel.branches import usual_error_power
from icn_env.channel.conditions import (
    MOST_SWITCH_WEIGHT,
    LinkConditions,
    draw_rare_switches,
    has_rare_switches,
    unseen_switches,
)
from icn_env.channel.contract import CONDITIONS, Channel, ChannelTraits, Condition, conditions_in
from icn_env.channel.kinds import channel_traits, check_stress, make_channel
from icn_env.channel.models.block import sound_in_kernel
from icn_env.channel.models.smooth import speeds_behind
from icn_env.channel.pilots import PilotPhase
from icn_env.channel.shared import SharedStress
from icn_env.channel.state import State
from icn_env.channel.subband_ageing import MOST_AGEING, equivalent_ageing
