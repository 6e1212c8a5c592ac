"""A batch of independent networks: `sound()` gives estimates, `transmit()` takes a decision."""

from collections.abc import Sequence

import numpy as np

from icn_env.base import InputError, whole_number
from icn_env.core.cycle import Decision, Estimates, Outcome, checked_decision
from icn_env.core.engine import Engine


def per_row_seeds(seed: object, size: int) -> list[int | None]:
    """An int s gives row i the seed s + i. A list has a seed, or None, for each row."""
    if seed is None:
        return [None] * size
    if not isinstance(seed, Sequence | np.ndarray):
        return [whole_number("seed", seed, 0) + row for row in range(size)]
    if len(seed) != size:
        raise InputError(f"got {len(seed)} seeds for {size} environments; give one each, or an int")
    return [None if each is None else whole_number("seed", each, 0) for each in seed]


class Network(Engine):
    """`size` networks of one scenario, each with its own random stream.

    With `stress`, that share of cycles comes from the importance sampler, on layouts that are
    more often bad, and `Outcome.weight` undoes the bias. Fades that last, or have
    a steady part, get only the layouts; the evaluator stresses their whole paths instead.
    `cycles` is the length of an episode, for a recording or a user's fading to cover.

    >>> from icn_env import Scenario
    >>> network = Network(Scenario(), size=2)
    >>> network.reset(seed=0)
    >>> estimates = network.sound()
    >>> network.transmit(Decision(0.5 * np.log2(1 + estimates.estimated_snr.sum(-1)))).outage
    array([False, False])
    """

    def reset(self, seed: int | Sequence[int | None] | None = None) -> None:
        """Start an episode in every network. An int s gives network i the seed s + i."""
        self.reseed(per_row_seeds(seed, self.size))
        self.begin(self.rows, *self.next_starts(self.rows))

    def sound(self) -> Estimates:
        """Run the pilot phase of the next cycle."""
        if not self.begun:
            raise RuntimeError("call reset() before sound()")
        self.advance(self.rows)
        return self.estimates.copy()

    def transmit(self, decision: Decision) -> Outcome:
        """Run the data phase of the cycle that was last sounded."""
        if self.state.cycles.min() < 0:
            raise RuntimeError("call sound() before transmit()")
        self.deliver(*checked_decision(decision, self.scenario, self.size))
        return self.outcome.copy()
