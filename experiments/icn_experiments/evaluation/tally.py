"""Everything that is added up about one policy while episodes are played."""

import numpy as np

from icn_agents.policy import Player
from icn_agents.rollout import (
    MOST_WEIGHT,
    Contender,
    Episodes,
    Scheme,
    SteppedAgent,
    score,
    scored_cycles,
)
from icn_env import Scenario
from icn_env.base import Flags, Floats, Record
from icn_env.channel import channel_traits
from icn_env.core import USUAL_STRESS
from icn_env.sites import deep_fade_badness
from icn_experiments.evaluation.intervals import Interval, Mean, Ratio
from icn_experiments.evaluation.reuse import Culprits

_FEW_EPISODES, _LARGE_SHARE = 50, 0.1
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

    def summary(self) -> Record:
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
    def __init__(
        self, name: str, contender: Contender, method: str, why: str, scenario: Scenario
    ) -> None:
        """`why` explains a method other than the one asked for."""
        self.why = why
        self.name, self.contender, self.method = name, contender, method
        self.traits = contender.traits
        scheme = contender if isinstance(contender, Scheme) else None
        self.badness = scheme.badness if scheme else deep_fade_badness
        self._most_weight = scheme.most_weight if scheme else MOST_WEIGHT
        self._most_weight /= (1 - USUAL_STRESS) ** scenario.allowed_misses
        self.outage, self.error, self.overflow = Mean(), Mean(), Mean()
        self.gain = Ratio()
        channel = channel_traits(scenario)
        self._accuracy = 0.0 if method == "count" else channel.risk_accuracy
        self.culprits = Culprits(channel.samples) if channel.samples else None
        has_runs = channel.has_memory and isinstance(contender, Player)
        self.runs = Runs() if has_runs else None
        self.cycles, self._weighted = 0, False

    def play(self, episodes: Episodes) -> Floats:
        """Add a batch of episodes, and return each one's weighted mean outage."""
        unweighted = isinstance(self.contender, SteppedAgent) and not self.contender.is_episodic
        self._weighted = episodes.method == "importance" and not unweighted
        outages: list[Flags] = []

        scores = score(self.contender, episodes, self.method, on_outage=outages.append)
        for mean, values in zip((self.outage, self.error, self.overflow), scores, strict=True):
            mean.add(values)
        if self.runs:
            self.runs.add(np.array(outages))
        if self.culprits:
            first = max(self.traits.warmup_cycles, episodes.unscored)
            self.culprits.add(episodes, np.array(outages), first)
        self.cycles += scored_cycles(self.contender, episodes.cycles) * len(episodes)
        return scores.outage

    @property
    def few_samples(self) -> bool:
        outage = self.outage
        thin = outage.effective < _FEW_EPISODES or outage.largest_share > _LARGE_SHARE
        return outage.resolved and thin

    def interval(self, mean: Mean) -> Interval:
        most_weight = self._most_weight if self._weighted else 1.0
        return mean.interval(most_weight, self._accuracy)
