"""Which channel a scenario has. A new kind is one file, and its name in `KINDS`."""

from icn_env.base import InputError
from icn_env.channel.contract import Channel, ChannelTraits, conditions_in
from icn_env.channel.drawn.recorded import RecordedFading
from icn_env.channel.drawn.users import UsersFading
from icn_env.channel.models.block import BlockFading
from icn_env.channel.models.correlated import TrackedBranches
from icn_env.channel.models.independent import IndependentBranches
from icn_env.channel.models.smooth import SmoothFading
from icn_env.channel.models.tracking import Tracking
from icn_env.config import Scenario

KINDS: list[type[Channel]] = [
    RecordedFading,
    UsersFading,
    SmoothFading,
    TrackedBranches,
    IndependentBranches,
    Tracking,
    BlockFading,
]
"""A scenario has the first that suits it."""


def kind_of(scenario: Scenario) -> type[Channel]:
    return next(kind for kind in KINDS if kind.suits(scenario))


def channel_traits(scenario: Scenario) -> ChannelTraits:
    traits = kind_of(scenario).traits_in(scenario)
    # Formulas for schemes know nothing of link conditions.
    return traits._replace(is_rayleigh=False) if conditions_in(scenario) else traits


def check_stress(scenario: Scenario, stress: object) -> None:
    if stress and not channel_traits(scenario).has_risk:
        raise InputError(
            f"stress={stress!r} needs a formula for the fades, which {scenario.channel_name} does "
            "not have; leave it out"
        )


def make_channel(scenario: Scenario, size: int, stress: float, cycles: int | None) -> Channel:
    check_stress(scenario, stress)
    return kind_of(scenario)(scenario, size, stress, cycles)
