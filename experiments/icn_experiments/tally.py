"""Everything that is added up about one policy while episodes are played."""

from typing import Any

import numpy as np

from icn_agents.episodes import MOST_WEIGHT, Episodes
from icn_env import Outcome
from icn_env.arrays import Flags, Floats
from icn_experiments.intervals import Interval, Mean, Ratio

RISK_ACCURACY = 0.01
RUN_LENGTHS = (1, 2, 3, 5, 10)


class Runs:
    """Runs of consecutive counted outages. An episode's ends cut a run short."""

    def __init__(self) -> None:
        self._rates = {length: Mean() for length in RUN_LENGTHS}
        self._mean_length, self._longest, self._count = Ratio(), 0, 0

    def add(self, outages: Flags) -> None:
        """`outages` is (cycles, episodes)."""
        cycles = np.arange(1, len(outages) + 1)[:, None]
        lengths = cycles - np.maximum.accumulate(cycles * ~outages, axis=0)
        for length, rate in self._rates.items():
            rate.add((lengths == length).mean(axis=0))
        self._mean_length.add(outages.mean(axis=0), (lengths == 1).mean(axis=0))
        self._longest = max(self._longest, int(lengths.max()))
        self._count += int((lengths == 1).sum())

    def summary(self) -> dict[str, Any]:
        mean_length = self._mean_length.interval()
        return {
            "count": self._count,
            "longest": self._longest,
            "mean_length": mean_length and mean_length._asdict(),
            "starts_per_cycle_by_least_length": {
                str(length): rate.interval()._asdict() for length, rate in self._rates.items()
            },
        }


class Tally:
    def __init__(self, name: str, policy: Any, method: str, moving: bool) -> None:
        self.name, self.policy, self.method = name, policy, method
        self.outage, self.error, self.overflow = Mean(), Mean(), Mean()
        self.gain = Ratio()
        self.runs = Runs() if moving and not hasattr(policy, "cycle_risks") else None
        self.cycles = 0

    def play(self, episodes: Episodes) -> Floats:
        """Add a batch of episodes, and return each one's weighted mean outage."""
        sums, outages, cycles = np.zeros((3, len(episodes.keys))), [], 0
        for sample in episodes.play(self.policy, self.method):
            sums += sample[:3]
            cycles += 1
            if self.runs and isinstance(sample.outcome, Outcome):
                outages.append(sample.outcome.outage.copy())
        means = sums * (episodes.weights / cycles)
        for mean, values in zip((self.outage, self.error, self.overflow), means, strict=True):
            mean.add(values)
        if self.runs:
            self.runs.add(np.array(outages))
        self.cycles += cycles * len(episodes.keys)
        return means[0]

    def interval(self, mean: Mean) -> Interval:
        most_weight = MOST_WEIGHT if self.method == "importance" else 1.0
        return mean.interval(most_weight, 0.0 if self.method == "count" else RISK_ACCURACY)
