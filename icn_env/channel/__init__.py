"""Fading and its estimates: what the controller believes, and what the data meet."""

from icn_env.channel.ageing import age_evenly, amplitude_change, draw_speeds_mps
from icn_env.channel.block import sound_in_kernel
from icn_env.channel.branches import usual_error_power
from icn_env.channel.contract import Channel, ChannelTraits
from icn_env.channel.kinds import channel_traits, check_stress, make_channel
from icn_env.channel.pilots import PilotPhase
from icn_env.channel.shared import SharedStress
from icn_env.channel.smooth import speeds_behind
from icn_env.channel.state import State

__all__ = [
    "Channel", "ChannelTraits", "PilotPhase", "SharedStress", "State", "age_evenly",
    "amplitude_change", "channel_traits", "check_stress", "draw_speeds_mps", "make_channel",
    "sound_in_kernel", "speeds_behind", "usual_error_power",
]  # fmt: skip
