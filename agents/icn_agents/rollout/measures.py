"""What is measured in each episode."""

from typing import NamedTuple

import numpy as np

from icn_env.base import Floats, Ints


class Scores(NamedTuple):
    """Unbiased estimates per cycle, one for each episode, with all weights applied."""

    outage: Floats
    transmission_error: Floats
    time_overflow: Floats
    stop_starts: Floats | None
    """Outages that follow a cycle without one. None if the method cannot tell."""


class Stops(NamedTuple):
    scores: Floats
    """Those of `Scores`, (4, episodes), before the layouts' weights."""
    blame: Floats
    """Each device's part in the outage, (episodes, devices)."""

    @classmethod
    def blank(cls, episodes: int, devices: int) -> "Stops":
        return cls(np.zeros((len(Scores._fields), episodes)), np.zeros((episodes, devices)))

    def add(self, part: "Stops", share: float, rows: Ints | slice = slice(None)) -> None:
        self.scores[:, rows] += share * part.scores
        self.blame[rows] += share * part.blame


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
