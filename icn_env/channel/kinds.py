"""Which channel a scenario has. A new kind is one file, and its name in `KINDS`."""

from icn_env.channel.block import BlockFading
from icn_env.channel.contract import Channel, ChannelTraits
from icn_env.channel.tracking import Tracking
from icn_env.config import Scenario

KINDS: list[type[Channel]] = [Tracking, BlockFading]
"""A scenario has the first that suits it."""


def _kind(scenario: Scenario) -> type[Channel]:
    return next(kind for kind in KINDS if kind.suits(scenario))


def channel_traits(scenario: Scenario) -> ChannelTraits:
    return _kind(scenario).traits_in(scenario)


def make_channel(scenario: Scenario, size: int, stress: float) -> Channel:
    return _kind(scenario)(scenario, size, stress)
