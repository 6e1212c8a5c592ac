"""What a sampler finds in a batch of episodes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from icn_agents.rollout import Episodes
from icn_env.base import Flags, Floats, Ints
from icn_env.channel.paths import Odds
from icn_env.core import Simulator

OUTAGE, ERROR, OVERFLOW, STARTS, OCCUPANCY, WEIGHT = MEASURES = range(6)
"""Rows of `Sample.scores`. A stop start is an outage that follows a cycle without one. The mean
weight is 1, but the occupancy is far less noisy as its ratio to that of the same cycles. Both are 0
for a sampler that cannot tell."""


@dataclass
class Sample:
    """Unbiased estimates per cycle, one for each episode."""

    scores: Floats
    """(measures, episodes). A measure that the sampler cannot tell is NaN."""
    blame: Floats
    """Each device's part in the outage, (episodes, devices), where the episodes ask for it."""
    events: Flags | None = None
    """The outages of consecutive cycles, (cycles, episodes), where the sampler played such."""
    lengths: Ints | None = None
    """The scored cycles of each episode, where those differ from what was asked for."""
    causes: list[tuple[Floats, Odds]] = field(default_factory=list)
    """For an adaptive proposal: the scores of paths that failed, and what probably made them."""

    @classmethod
    def joined(cls, parts: Sequence["Sample"]) -> Self:
        """From the samples of a batch's parts."""
        events = [each.events for each in parts if each.events is not None]
        return cls(
            np.hstack([each.scores for each in parts]),
            np.vstack([each.blame for each in parts]),
            np.hstack(events) if events else None,
            causes=[cause for each in parts for cause in each.causes],
        )

    @classmethod
    def blank(cls, episodes: Episodes, count: int | None = None) -> Self:
        count, devices = count or len(episodes), episodes.scenario.devices * episodes.blames
        return cls(np.zeros((len(MEASURES), count)), np.zeros((count, devices)))

    @property
    def outage(self) -> Floats:
        return self.scores[OUTAGE]

    def add(self, part: "Sample", share: float = 1.0, rows: Ints | slice = slice(None)) -> None:
        self.scores[:, rows] += share * part.scores
        self.blame[rows] += share * part.blame
        self.causes += part.causes

    def weigh(self, weights: Floats) -> Self:
        self.scores *= weights
        self.blame *= weights[:, None]
        return self


def device_shares(network: Simulator, counted: bool) -> Floats:
    """Each device's share of the last cycle's risk, or of its `counted` outage.

    Without a survival time, an overflow is put down to the device with the most airtime.
    """
    outcome, scenario = network.outcome, network.scenario
    chances = np.where(outcome.served, outcome.device_failed if counted else outcome.device_risk, 1)
    times = outcome.airtimes(scenario)
    late = scenario.allowed_misses > 0 or times == times.max(axis=1, keepdims=True)
    chances = np.where(outcome.time_overflow[:, None], late, chances) * network.estimates.urgent
    return chances / np.maximum(chances.sum(axis=1, keepdims=True), 1e-300)


def start_shares(cycles: int) -> Floats:
    """What each scored cycle counts for in the mean of stop starts, with 1 on average.

    The first counts for nothing, since the outage before it rests on pilots that no policy chose.
    """
    if cycles == 1:
        return np.ones(1)
    return np.where(np.arange(cycles), cycles / (cycles - 1), 0.0)


def starts_among(outages: Floats, happened: np.ndarray) -> Floats:
    """From each scored cycle's outage or risk, and from what happened, both (cycles, episodes)."""
    before = np.concatenate([np.zeros_like(happened[:1]), happened[:-1]])
    return start_shares(len(outages)) @ (outages * (1.0 - before)) / len(outages)


def starts_if_independent(outages: Floats) -> Floats:
    """p·(1 − p), without bias, from independent estimates of p, (cycles, episodes)."""
    count, total = len(outages), outages.sum(axis=0)
    return (total - (total**2 - np.square(outages).sum(axis=0)) / max(count - 1, 1)) / count
