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
    Scores,
    SteppedAgent,
    paths_are_short,
    score,
    score_stepped,
    scored_cycles,
)
from icn_env import Scenario
from icn_env.base import Flags, Floats, Record
from icn_env.channel import channel_traits
from icn_env.core import USUAL_STRESS
from icn_env.sites import deep_fade_badness, may_hide_layouts
from icn_experiments.evaluation.intervals import UNSEEN_EVENTS, Interval, Mean, Ratio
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
    """`block` is for a comparison that has an agent in the plain loop."""

    def __init__(
        self, name: str, contender: Contender, method: Method, scenario: Scenario, block: int | None
    ) -> None:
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
        own_block = block if isinstance(contender, SteppedAgent) else None
        means = (
            Mean(is_heavy_tailed=method.is_aimed, is_skewed=is_skewed, block=own_block)
            for _ in range(4)
        )
        self.outage, self.error, self.overflow, self.starts = means
        self.gain = Ratio(method.is_aimed, block)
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
        self.cycles, self.most_weight, self._least_weight = 0, 1.0, 1.0
        self._hides_layouts = may_hide_layouts(scenario)
        self._hides_cycles = method.name != "importance" and not (scheme or self.traits.blind)
        self.was_enough = False
        """Its caller ended the run, and so wants no more precision."""

    def play(self, episodes: Episodes) -> Floats:
        """Add a batch of episodes, and return each one's weighted mean outage."""
        outages: list[Flags] = []
        if isinstance(self.contender, SteppedAgent):
            sampler = self.method.sampler
            scores, lengths = score_stepped(self.contender, episodes, sampler, outages.append)
            self.cycles += int(lengths.sum())
        else:
            scores = self._sample(episodes, outages)
            self.cycles += scored_cycles(self.contender, episodes.cycles) * len(episodes)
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
        return scores.outage

    def _sample(self, episodes: Episodes, outages: list[Flags]) -> Scores:
        if episodes.method == "importance":
            aimed = MOST_AIMED_WEIGHT / MOST_WEIGHT if episodes.aim else 1
            self.most_weight = self._usual_weight * aimed
        if self._hides_layouts:
            self._least_weight = min(self._least_weight, float(episodes.weights.min()))
        if self.method.is_aimed and episodes.numbers.start < _WITNESSED:
            # Runs need the same episodes. Otherwise other layouts check more.
            own = episodes if self.runs else replace(episodes, aim=None)
            seen = score(self.contender, own, self._witnessing, on_outage=outages.append)
            self.witness.add(seen.outage)
        return score(self.contender, episodes, self.method.sampler, on_outage=outages.append)

    @property
    def unseen_layouts(self) -> float:
        """The outage that layouts of a user's site could add, and yet not have come up.

        One far worse than all that were seen would be picked as the worst of its candidates, and
        so have their least weight.
        """
        return self._hides_layouts * UNSEEN_EVENTS * self._least_weight / self.outage.count

    @property
    def unseen(self) -> float:
        """The same with fades, where no cycle is drawn by importance."""
        return max(self.unseen_layouts, self._hides_cycles * UNSEEN_EVENTS / self.cycles)

    @property
    def awaited(self) -> list[Mean]:
        """What must be precise before the run ends."""
        return [self.outage, self.starts] if self._plays_paths else [self.outage]

    @property
    def is_contradicted(self) -> bool:
        return self.witness.dwarfs(self.outage)

    @property
    def resolved_means(self) -> list[Mean]:
        return [each for each in self.awaited if each.resolved]

    @property
    def few_samples(self) -> bool:
        thin = any(
            each.effective < _FEW_EPISODES or each.largest_share > _LARGE_SHARE
            for each in self.resolved_means
        )
        return self.outage.resolved and (thin or self.is_contradicted)

    def interval(self, mean: Mean) -> Interval:
        found = mean.interval(self.most_weight, self._accuracy)
        high = max(found.high, found.value + self.unseen)
        if self.is_contradicted and any(mean is each for each in self.awaited):
            high = max(high, self.witness.value)
        return found._replace(high=min(high, 1.0))
