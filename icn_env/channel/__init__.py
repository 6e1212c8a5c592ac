"""Fading and its estimates: what the controller believes, and what is true."""

from icn_env.channel.kinds import make_channel

__all__ = ["make_channel"]
