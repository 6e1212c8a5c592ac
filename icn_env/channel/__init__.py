"""Fading and its estimates: what the controller believes, and what is true."""

from icn_env.channel.ageing import age_evenly
from icn_env.channel.kinds import make_channel

__all__ = ["age_evenly", "make_channel"]
