"""Fading and its estimates: what the controller believes, and what is true."""

from icn_env.channel.ageing import age_evenly
from icn_env.channel.fading import estimate, spend_pilots
from icn_env.channel.kinds import make_channel
from icn_env.channel.state import State

__all__ = [
    "State", "age_evenly", "estimate", "make_channel", "spend_pilots",
]  # fmt: skip
