"""What a link condition and a channel must offer, and what a channel says that it can do."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from icn_env.base import Flags, Floats, InputError, Ints, Keys
from icn_env.channel.ageing import age, draw_ageing
from icn_env.channel.motion import Motion, markov_motion
from icn_env.channel.pilots import PilotPhase
from icn_env.channel.shared import SharedStress
from icn_env.channel.state import State
from icn_env.config import Scenario
from icn_env.numerics import BranchLaw, Law, Streams


class Condition(ABC):
    """A cause of link conditions, such as blockage. `conditions/stage.py` has their equation.

    Any arrays that it remembers belong in `state.conditions`, which forks of a network copy.
    """

    def __init__(self, scenario: Scenario, state: State) -> None:
        self.scenario, self.state = scenario, state

    @staticmethod
    @abstractmethod
    def suits(scenario: Scenario) -> bool:
        """Whether the scenario's settings ask for it."""

    @abstractmethod
    def change(self, rows: Ints) -> None:
        """Multiply the state's `link_gain`, and add to its `noise`, for the cycle in its `clock`.

        An episode starts with the cycle −1, of which only the report of the noise remains.
        """

    def begin(self, rows: Ints) -> None:  # noqa: B027
        """Draw what lasts for the episodes whose keys are in the state."""


CONDITIONS: list[type[Condition]] = []
"""A scenario has all that suit it."""


def conditions_in(scenario: Scenario) -> list[type[Condition]]:
    return [kind for kind in CONDITIONS if kind.suits(scenario)]


class ChannelTraits(NamedTuple):
    """All that code outside this folder may ask of a channel. The defaults promise nothing."""

    has_risk: bool = False
    """A formula gives the chance of an outage from the estimates. Else outages are counted."""
    stresses_fades: bool = False
    """Stress on one cycle reaches its fades, and not only the layouts."""
    has_paths: bool = False
    """It is Gaussian, and moves as `motion_backwards` says, so its whole paths can be stressed.
    A subclass may fade otherwise, and does not inherit that."""
    can_fuse: bool = False
    """`sound_in_kernel` is its whole pilot phase, so that a step can be one kernel call."""
    is_rayleigh: bool = False
    """In any one cycle each link is one independent Rayleigh fade, as the schemes assume."""
    fades_other_links: bool = False
    """It can also say how the fading of links between devices is correlated in time."""
    has_memory: bool = True
    """A fade can last from one cycle to the next."""
    ages: bool = True
    """It changes between the pilots and the data."""
    is_tracked: bool = False
    """The controller follows it with a filter. Error powers are then part of the observation, and
    a cycle can do without pilots."""
    risk_accuracy: float = 0.01
    """How far a mean of its risks may be off, relatively."""
    samples: int | None = None
    """If its fades come from a finite store, how many that holds. See `Channel.samples_met`."""


class Channel(ABC):
    """It keeps the controller's estimates in the state, and says what the data meet."""

    risk_law: Law | BranchLaw
    """With a risk: the law of the data's SNRs, given the estimates."""
    outcome_law: Law | BranchLaw
    """With a risk: the law that outcomes are drawn from. It may know more than the estimates."""
    data_snr: Floats
    """Without a risk: the SNR that the data meet on each link, (N, K, D, A)."""
    may_wrap = False
    """No policy remembers the channel, so a recorded run may go on from its end to its start."""
    stress_follows_ageing = False
    """The evaluator's proposal follows the true ageing. In training, that would give it away."""
    shared_stress: SharedStress | None = None
    """A channel may take stressed cycles from it, and leave them there."""

    def __init__(self, scenario: Scenario, size: int, stress: float, cycles: int | None) -> None:
        """`cycles` is the length of an episode, where that is known."""
        self._scenario, self._stress = scenario, stress
        self.traits = self.traits_in(scenario)
        self.state = state = State.blank(size, scenario, bool(conditions_in(scenario)))
        arrays = (vars(state)[name] for name in PilotPhase._fields[2:])
        self.pilot_phase = PilotPhase(scenario.coding_gap, scenario.symbols, *arrays)

    @staticmethod
    @abstractmethod
    def suits(scenario: Scenario) -> bool:
        """Whether the scenario's settings ask for this kind of channel."""

    @classmethod
    @abstractmethod
    def traits_in(cls, scenario: Scenario) -> ChannelTraits: ...

    @staticmethod
    def motion_backwards(scenario: Scenario, keys: Keys) -> Motion:
        """With `has_paths`: its motion from one cycle's pilots, through the data of the cycle
        before, to that cycle's pilots."""
        return markov_motion(scenario.fading_correlation, backwards=True)

    def begin(self, rows: Ints, mean_snr: Floats, line_of_sight: Flags) -> None:
        """Set up the links of episodes whose keys are in the state."""
        state, scenario = self.state, self._scenario
        state.mean_snr[rows] = (
            mean_snr / scenario.coding_gap if scenario.coding_gap_db else mean_snr
        )
        if scenario.ages:
            state.ageing[rows] = np.asarray(draw_ageing(scenario, state.keys[rows]))[..., None]

    @abstractmethod
    def sound(self, rows: Ints, twin: State | None = None) -> None:
        """Run the pilot phase of the next cycle, in some networks.

        A `twin` has just run that phase of the same episodes, and may save drawing again.
        """

    @abstractmethod
    def without_pilots(self) -> Iterator[Floats]:
        """Each link's SNR in cycle after cycle, (N, K, D, A), for schemes that estimate nothing."""

    def fade_other_links(self, mean_snr: Floats, random: Streams) -> Iterator[Floats]:
        """The same for flat links outside the network, if `fades_other_links`."""
        raise InputError(f"{self._scenario.channel_name} has no links between devices to fade")

    def samples_met(self, rows: Ints, cycles: Ints) -> Ints:
        """With `samples`: those that the data meet, for each pair of a network and a cycle."""
        raise NotImplementedError

    def _after_ageing(self, law: Law) -> Law:
        """Arrays for `_age` to write to; the law itself without channel ageing."""
        return Law(law.signal.copy(), law.noise.copy()) if self._scenario.ages else law

    def _age(self, rows: Ints, law: Law, aged: Law) -> None:
        if aged is not law:
            age(rows, law, self.state.mean_snr, self.state.ageing, aged)
