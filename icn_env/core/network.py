"""The cycle for users' own loops, with checks on what goes in and copies of what comes out."""

from collections.abc import Sequence

import numpy as np

from icn_env.base import InputError, whole_number
from icn_env.config import Scenario
from icn_env.core.cycle import Simulator
from icn_env.core.records import Decision, Estimates, Outcome, checked_decision


def per_row_seeds(seed: object, size: int) -> list[int | None]:
    """An int s gives row i the seed s + i. A list has a seed, or None, for each row."""
    if seed is None:
        return [None] * size
    if not isinstance(seed, Sequence | np.ndarray):
        return [whole_number("seed", seed, 0) + row for row in range(size)]
    if len(seed) != size:
        raise InputError(f"got {len(seed)} seeds for {size} environments; give one each, or an int")
    return [None if each is None else whole_number("seed", each, 0) for each in seed]


class Network:
    """`size` networks of one scenario, each with its own random stream.

    With `stress`, that share of cycles is importance-sampled, on layouts that are more often bad,
    and `Outcome.weight` undoes the bias. Time-correlated or Rician fading gets only the layouts.
    `cycles` is the length of an episode, for a recording or a user's fading to cover.

    >>> from icn_env import Scenario
    >>> network = Network(Scenario(), size=2)
    >>> network.reset(seed=0)
    >>> estimates = network.sound()
    >>> network.transmit(Decision(0.5 * np.log2(1 + estimates.estimated_snr.sum(-1)))).outage
    array([False, False])
    """

    def __init__(
        self, scenario: Scenario, size: int = 1, stress: float = 0.0, cycles: int | None = None
    ) -> None:
        self._simulator = Simulator(scenario, size, stress, cycles)
        self.scenario, self.size = scenario, size

    def reset(self, seed: int | Sequence[int | None] | None = None) -> None:
        """Start an episode in every network. An int s gives network i the seed s + i."""
        simulator = self._simulator
        simulator.reseed(per_row_seeds(seed, self.size))
        simulator.begin(simulator.rows, simulator.next_episodes(simulator.rows))

    def sound(self) -> Estimates:
        """Run the pilot phase of the next cycle."""
        if not self._simulator.has_begun:
            raise RuntimeError("call reset() before sound()")
        self._simulator.sound(self._simulator.rows)
        return self._simulator.estimates.copy()

    def transmit(self, decision: Decision) -> Outcome:
        """Run the data phase of the cycle that was last sounded."""
        if self._simulator.state.cycles.min() < 0:
            raise RuntimeError("call sound() before transmit()")
        self._simulator.transmit(*checked_decision(decision, self.scenario, self.size))
        return self._simulator.outcome.copy()
