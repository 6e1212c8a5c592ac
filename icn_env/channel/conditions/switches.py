"""Things that switch on and off, each as one or more independent chains.

A chain is on for `duration` and off for `every − duration`: exactly if it is periodic, and
otherwise for geometric numbers of cycles with those means, which makes it a Markov chain. Either
way it is on for the share π = duration/every of the time, and episodes start in that steady state.
"""

from typing import NamedTuple, Self

import numpy as np

from icn_env.base import Flags, Floats, Ints, Keys
from icn_env.config import Blockage, Scenario, Source
from icn_env.numerics import draws, kernel_in_place


def covered_by(blockage: Blockage, scenario: Scenario) -> Ints:
    """The device and the AP of each of its chains, (chains, 2), with −1 for all that it may."""
    devices = [-1] if blockage.covers == "ap" else blockage.numbers("devices", scenario)
    aps = [-1] if blockage.covers == "device" else blockage.numbers("aps", scenario)
    return np.stack(np.meshgrid(devices, aps, indexing="ij"), axis=2).reshape(-1, 2)


def _chain_count(source: Source, scenario: Scenario) -> int:
    if isinstance(source, Blockage):
        return len(covered_by(source, scenario))
    return vars(source)["count"] or 1


class Chains(NamedTuple):
    """Of a scenario's `sources`, in their order. Times are in cycles."""

    source: Ints
    is_periodic: Flags
    lengths: Floats
    """(2, chains) The mean time off, and the mean time on."""
    scales: Floats
    """(2, chains) Of the exponential times that, rounded up, are the geometric ones."""
    share_on: Floats

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        sources = scenario.sources
        source = np.arange(len(sources)).repeat(
            np.array([_chain_count(x, scenario) for x in sources], int)
        )
        on, off = np.array([x.lengths(scenario.cycle_ms) for x in sources]).reshape(-1, 2)[source].T
        lengths = np.array([off, on])
        with np.errstate(divide="ignore"):
            scales = 1 / abs(np.log1p(-1 / np.maximum(lengths, 1)))
        is_periodic = np.array([bool(each.periodic) for each in sources], bool)[source]
        return cls(source, is_periodic, lengths, scales, 1 / (1 + off / on))

    def first_switches(self, keys: Keys) -> Floats:
        """Each chain's time from the cycle −1 to its first switch, (episodes, chains). It has a
        minus sign if the chain is on until then."""
        random = draws.Streams(keys, draws.FIRST_SWITCHES)
        is_on = random.uniform(len(self.source)) < self.share_on
        return self.times_left(is_on, random.uniform(len(self.source)))

    def times_left(self, is_on: Flags, chances: Floats) -> Floats:
        length, scale = (np.where(is_on, each[1], each[0]) for each in (self.lengths, self.scales))
        left = np.where(self.is_periodic, length * chances, -scale * np.log(chances))
        return np.where(is_on, -1.0, 1.0) * np.maximum(left, 1e-9)


@kernel_in_place
def switch(key: np.uint64, cycle: int, chains: Chains, is_on: Flags, until: Floats) -> None:
    """Move one network's chains on to a cycle. `until` has the times of their next switches."""
    for chain in range(len(until)):
        if cycle > until[chain]:
            is_on[chain] = not is_on[chain]
            now = 1 if is_on[chain] else 0
            if chains.is_periodic[chain]:
                until[chain] += chains.lengths[now, chain]
            else:
                held = draws.exponential(draws.stream(key, cycle, draws.SWITCHES), chain)
                until[chain] = cycle + chains.scales[now, chain] * held
