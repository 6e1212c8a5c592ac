"""Everything that is added up about one policy while episodes are played."""

from dataclasses import replace

import numpy as np

from icn_agents.policy import Player
from icn_agents.rollout import (
    MOST_AIMED_WEIGHT,
    MOST_WEIGHT,
    Contender,
    Episodes,
    Scheme,
    SteppedAgent,
    paths_are_short,
    score,
    scored_cycles,
)
from icn_env import Scenario
from icn_env.base import Flags, Floats, Record
from icn_env.channel import channel_traits
from icn_env.core import USUAL_STRESS
from icn_env.sites import deep_fade_badness
from icn_experiments.evaluation.intervals import Interval, Mean, Ratio
from icn_experiments.evaluation.methods import Method
from icn_experiments.evaluation.reuse import Culprits

_FEW_EPISODES, _LARGE_SHARE = 50, 0.1
_WITNESSED = 1000
RUN_LENGTHS = (1, 2, 3, 5, 10)


class Runs:
    """Runs of consecutive counted outages. An episode's ends cut a run short."""

    def __init__(self) -> None:
        self._rates = {length: Mean() for length in RUN_LENGTHS}
        self._mean_length, self._longest, self._count = Ratio(), 0, 0

    def add(self, outages: Flags, weights: Floats | float = 1.0) -> None:
        """`outages` is (cycles, episodes), and `weights` are the layouts'."""
        cycles = np.arange(1, len(outages) + 1)[:, None]
        lengths = cycles - np.maximum.accumulate(cycles * ~outages, axis=0)
        for length, rate in self._rates.items():
            rate.add(weights * (lengths == length).mean(axis=0))
        self._mean_length.add(weights * outages.mean(axis=0), weights * (lengths == 1).mean(axis=0))
        self._longest = max(self._longest, int(lengths.max()))
        self._count += int((lengths == 1).sum())

    def summary(self, most_weight: float = 1.0) -> Record:
        mean_length = self._mean_length.interval()
        return {
            "count": self._count,
            "longest": self._longest,
            "mean_length": mean_length and mean_length._asdict(),
            "starts_per_cycle_by_least_length": {
                str(length): rate.interval(most_weight)._asdict()
                for length, rate in self._rates.items()
            },
        }


class Tally:
    def __init__(self, name: str, contender: Contender, method: Method, scenario: Scenario) -> None:
        self.name, self.contender, self.method = name, contender, method
        self.traits = contender.traits
        scheme = contender if isinstance(contender, Scheme) else None
        self.badness = scheme.badness if scheme else deep_fade_badness
        self._usual_weight = scheme.most_weight if scheme else MOST_WEIGHT
        if method.sampler == "importance":  # forced runs stress each of their cycles
            self._usual_weight /= (1 - USUAL_STRESS) ** scenario.allowed_misses
        channel, is_player = channel_traits(scenario), isinstance(contender, Player)
        # On flat fading, stress on cycles only now and then meets a strong link's null.
        is_skewed = method.is_aimed and method.sampler != "paths" and channel.is_rayleigh
        means = (Mean(is_heavy_tailed=method.is_aimed, is_skewed=is_skewed) for _ in range(4))
        self.outage, self.error, self.overflow, self.starts = means
        self.gain = Ratio(method.is_aimed)
        self._plays_paths = method.sampler == "paths"
        self.witness = Mean()
        """Of the first episodes, by the usual sampler. It checks an aimed one."""
        self._witnessing = "importance" if channel.stresses_fades else "risk"
        if channel.has_memory and isinstance(contender, Player) and contender.sees_outcomes:
            self._witnessing = "count"
        self.has_short_paths = self._plays_paths and paths_are_short(self.traits, scenario)
        self._accuracy = 0.0 if method.sampler in ("count", "paths") else channel.risk_accuracy
        self.culprits = Culprits(channel.samples) if channel.samples else None
        self.runs = Runs() if channel.has_memory and is_player else None
        self.cycles, self.most_weight = 0, 1.0
        self.was_enough = False
        """Its caller ended the run, and so wants no more precision."""

    def play(self, episodes: Episodes) -> Floats:
        """Add a batch of episodes, and return each one's weighted mean outage."""
        unweighted = isinstance(self.contender, SteppedAgent) and not self.contender.is_episodic
        if episodes.method == "importance" and not unweighted:
            aimed = MOST_AIMED_WEIGHT / MOST_WEIGHT if episodes.aim else 1
            self.most_weight = self._usual_weight * aimed
        outages: list[Flags] = []
        is_refereed = self._plays_paths and self.contender.referee
        if is_refereed or (self.method.is_aimed and episodes.numbers.start < _WITNESSED):
            # Runs and a referee need the same episodes. Otherwise other layouts check more.
            own = episodes if self.runs or is_refereed else replace(episodes, aim=None)
            seen = score(self.contender, own, self._witnessing, on_outage=outages.append)
            self.witness.add(seen.outage)
        scores = score(self.contender, episodes, self.method.sampler, on_outage=outages.append)
        means = self.outage, self.error, self.overflow, self.starts
        for mean, values in zip(means, scores, strict=True):
            if values is not None:
                mean.add(values)
        if episodes.aim and episodes.remote and self.method.is_aimed:
            episodes.aim.credit_layouts(self.contender, scores.outage, episodes.remote)
        if self.runs and outages:
            self.runs.add(np.array(outages), episodes.weights)
        if self.culprits:
            first = max(self.traits.warmup_cycles, episodes.unscored)
            self.culprits.add(episodes, np.array(outages), first)
        self.cycles += scored_cycles(self.contender, episodes.cycles) * len(episodes)
        return scores.outage

    @property
    def awaited(self) -> list[Mean]:
        """What must be precise before the run ends."""
        return [self.outage, self.starts] if self._plays_paths else [self.outage]

    @property
    def is_contradicted(self) -> bool:
        return self.witness.dwarfs(self.outage)

    @property
    def few_samples(self) -> bool:
        outage = self.outage
        thin = outage.effective < _FEW_EPISODES or outage.largest_share > _LARGE_SHARE
        return outage.resolved and (thin or self.is_contradicted)

    def interval(self, mean: Mean) -> Interval:
        found = mean.interval(self.most_weight, self._accuracy)
        if self.is_contradicted and any(mean is each for each in self.awaited):
            return found._replace(high=max(found.high, min(self.witness.value, 1.0)))
        return found
