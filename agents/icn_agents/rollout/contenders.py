"""What can be scored: a policy, a scheme with a network of its own, or an agent in its own loop."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from icn_agents.policy import HasTraits, Player, Policy, Traits
from icn_agents.rollout.episodes import Episodes
from icn_env import Layout, Scenario
from icn_env.base import Flags, Floats, Record
from icn_env.channel import channel_traits
from icn_env.core import USUAL_STRESS
from icn_env.sites import EVEN_SHARE, Badness, deep_fade_badness

MOST_WEIGHT = 1 / (EVEN_SHARE * (1 - USUAL_STRESS))
SETTLED_CYCLES = 2000  # scored in each episode of a policy that needs a warm-up


class Misses(NamedTuple):
    """One cycle of a scheme. Given what was drawn for it, devices miss independently."""

    weight: Floats
    """The likelihood weight of what was drawn, (episodes,)."""
    chances: Floats
    """Of a miss, (episodes, devices); or (episodes, 1) where all miss together."""


class Scheme(HasTraits):
    overflows = False
    """Whether its misses are time overflows, and not transmission errors."""
    fails_by_weakest = False
    """Whether its outages come from layouts with one device far from every AP."""
    most_weight = MOST_WEIGHT
    """The largest likelihood weight of a layout and a cycle together."""

    @property
    def traits(self) -> Traits:
        return Traits(steady=True, actions=(), cost_us=0.1)

    @property
    def badness(self) -> Badness:
        return deep_fade_badness

    def has_formula(self, scenario: Scenario) -> bool:
        """Whether `misses` holds on this channel. Otherwise outages are counted."""
        channel = channel_traits(scenario)
        return channel.is_rayleigh and not (channel.has_memory and scenario.survival_cycles)

    def layouts(self, episodes: Episodes) -> tuple[Layout, Floats]:
        return episodes.layouts.layout, episodes.weights

    def occupancy(self, episodes: Episodes) -> Floats | float:
        """In each episode."""
        return 1.0

    @abstractmethod
    def misses(self, episodes: Episodes, layout: Layout, cycles: int) -> Iterator[Misses]:
        """At least so many cycles, each with Rayleigh fades of its own."""

    @abstractmethod
    def counted_misses(self, episodes: Episodes, layout: Layout) -> Iterator[Flags]:
        """Who misses, cycle after cycle, on the channel itself. Shaped like `chances`."""


class SteppedAgent(HasTraits):
    """An agent that can only be played in its own environment, one plain cycle after another."""

    cycles: int
    """The length of a typical episode."""
    sees_outcomes: bool
    """Whether a wrapper could show it the acknowledgements."""

    @abstractmethod
    def infos(self, episodes: Episodes) -> Iterator[list[Record]]:
        """For each episode, the environment's info in each scored cycle."""


Playable = Policy | Scheme | SteppedAgent
Contender = Player | Scheme | SteppedAgent


def enlist(policy: Playable) -> Contender:
    return policy if isinstance(policy, Scheme | SteppedAgent) else Player(policy)


def scored_cycles(contender: Contender, usual: int) -> int:
    return SETTLED_CYCLES if contender.traits.warmup_cycles else usual
