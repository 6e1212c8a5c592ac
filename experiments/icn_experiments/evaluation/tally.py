"""Everything that is added up about one policy while episodes are played."""

from dataclasses import replace

import numpy as np

from icn_agents.policy import Player
from icn_agents.rollout import (
    MOST_WEIGHT,
    Contender,
    Episodes,
    Scheme,
    SteppedAgent,
    scored_cycles,
)
from icn_agents.sampling import (
    OCCUPANCY,
    PATHS,
    RISK,
    UNSEEN_EVENTS,
    WEIGHT,
    Choice,
    Interval,
    Mean,
    Ratio,
    Sample,
    paths_are_short,
    usual_choice,
)
from icn_env import Scenario
from icn_env.base import Flags, Floats, Record
from icn_env.channel import MOST_SWITCH_WEIGHT, channel_traits, unseen_switches
from icn_env.core import USUAL_STRESS
from icn_env.sites import deep_fade_badness, may_hide_layouts
from icn_experiments.evaluation.reuse import DominantSamples

_FEW_EPISODES, _LARGE_SHARE = 50, 0.1
_CROSS_CHECKED, _MOST_UNSEEN = 1000, 10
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
        self, name: str, contender: Contender, choice: Choice, scenario: Scenario, block: int | None
    ) -> None:
        self.name, self.contender, self.choice = name, contender, choice
        self.traits, self._plays_paths = contender.traits, choice.sampler is PATHS
        scheme = contender if isinstance(contender, Scheme) else None
        self.badness = scheme.badness if scheme else deep_fade_badness
        self._usual_weight = scheme.most_weight if scheme else MOST_WEIGHT
        if (
            choice.sampler.method == "importance" and not self._plays_paths
        ):  # forced runs stress each of their cycles
            self._usual_weight /= (1 - USUAL_STRESS) ** scenario.allowed_misses
        channel, is_player = channel_traits(scenario), isinstance(contender, Player)
        # On flat fading, stress on cycles only now and then meets a strong link's null.
        is_skewed = choice.is_adaptive and not self._plays_paths and channel.is_rayleigh
        own_block = block if isinstance(contender, SteppedAgent) else None
        means = (
            Mean(is_heavy_tailed=choice.is_adaptive, is_skewed=is_skewed, block=own_block)
            for _ in range(4)
        )
        self.outage, self.error, self.overflow, self.starts = means
        self.occupancy = Ratio(block=own_block)
        self.gain = Ratio(choice.is_adaptive, block)
        self.cross_check = Mean()
        """Of the first episodes, by the usual sampler. It checks an adaptive one."""
        self._usual_sampler = usual_choice(contender, scenario, "importance").sampler
        self.has_short_paths = self._plays_paths and paths_are_short(self.traits, scenario)
        self._accuracy = channel.risk_accuracy * choice.sampler.reads_risks
        self.dominant = DominantSamples(channel.samples) if channel.samples else None
        self.runs = Runs() if channel.has_memory and is_player else None
        self.cycles, self.most_weight, self._least_weight = 0, 1.0, 1.0
        self._hides_layouts = may_hide_layouts(scenario)
        self._hides_cycles = choice.sampler.method != "importance"
        self._hides_cycles &= not (scheme or self.traits.blind)
        self._scenario, self._hides_switches = scenario, True
        self.was_enough = False
        """Its caller ended the run, and so wants no more precision."""

    def play(self, episodes: Episodes) -> Floats:
        """Add a batch of episodes, and return each one's weighted mean outage."""
        sample, usual = self.choice.sampler(self.contender, episodes), None
        length = scored_cycles(self.contender, episodes.cycles)
        self.cycles += (
            length * len(episodes) if sample.lengths is None else int(sample.lengths.sum())
        )
        means = self.outage, self.error, self.overflow, self.starts
        for mean, values in zip(means, sample.scores, strict=False):
            if not np.isnan(values).all():
                mean.add(values)
        if not isinstance(self.contender, SteppedAgent):
            self._note_weights(episodes)
        if self.choice.is_adaptive and episodes.numbers.start < _CROSS_CHECKED:
            # Runs need the same episodes. Otherwise other layouts check more.
            own = episodes if self.runs else replace(episodes, proposal=None)
            usual = self._usual_sampler(self.contender, own)
            self.cross_check.add(usual.outage)
        self._add_occupancy(episodes, (self._plays_paths and usual) or sample)
        if episodes.proposal and self.choice.is_adaptive:
            episodes.proposal.credit_layouts(self.contender, sample.outage, episodes.layouts)
        if (events := (usual or sample).events) is not None:
            if self.runs:
                self.runs.add(events, episodes.weights)
            if self.dominant:
                first = max(self.traits.warmup_cycles, episodes.unscored)
                self.dominant.add(episodes, events, first)
        return sample.outage

    def _add_occupancy(self, episodes: Episodes, sample: Sample) -> None:
        """Where the sampler cannot tell it, the first episodes are also played plainly."""
        if not sample.scores[WEIGHT].any():
            if episodes.numbers.start >= _CROSS_CHECKED:
                return
            sample = RISK(self.contender, episodes)
        self.occupancy.add(sample.scores[OCCUPANCY], sample.scores[WEIGHT])

    def _note_weights(self, episodes: Episodes) -> None:
        if episodes.method == "importance":
            adaptive = episodes.proposal.most_weight / MOST_WEIGHT if episodes.proposal else 1
            self.most_weight = self._usual_weight * adaptive
            if episodes.spec.first_switches is not None:
                self.most_weight *= MOST_SWITCH_WEIGHT
                self._hides_switches = bool(self.traits.warmup_cycles)
        if self._hides_layouts:
            self._least_weight = min(self._least_weight, float(episodes.weights.min()))

    @property
    def unseen_layouts(self) -> float:
        """The outage that layouts of a user's site could add, and yet not have come up.

        One far worse than all that were seen would be picked as the worst of its candidates, and
        so have their least weight.
        """
        return self._hides_layouts * UNSEEN_EVENTS * self._least_weight / self.outage.count

    @property
    def unseen_switches(self) -> float:
        """The same with interferers and blockages, where their switches are drawn plainly."""
        if not self._hides_switches:
            return 0.0
        count = self.outage.count
        return min(
            unseen_switches(self._scenario, self.cycles // count, count), UNSEEN_EVENTS / count
        )

    @property
    def unseen(self) -> float:
        """Those, or the same with fades, where no cycle is drawn by importance."""
        fades = self._hides_cycles * UNSEEN_EVENTS / self.cycles
        return max(self.unseen_layouts, self.unseen_switches, fades)

    @property
    def awaited(self) -> list[Mean]:
        """What must be precise before the run ends."""
        has_both = self._plays_paths or (not self._hides_switches and self.starts.count)
        return [self.outage, self.starts] if has_both else [self.outage]

    @property
    def is_contradicted(self) -> bool:
        return self.cross_check.dwarfs(self.outage)

    @property
    def resolved_means(self) -> list[Mean]:
        return [each for each in self.awaited if each.resolved]

    @property
    def few_samples(self) -> bool:
        return self.is_thin(self.resolved_means)

    def is_thin(self, means: list[Mean]) -> bool:
        thin = any(x.effective < _FEW_EPISODES or x.largest_share > _LARGE_SHARE for x in means)
        return self.outage.resolved and (thin or self.is_contradicted)

    def interval(self, mean: Mean) -> Interval:
        found = mean.interval(self.most_weight, self._accuracy)
        high = max(found.high, found.value + self.unseen)
        if self.is_contradicted and any(mean is each for each in self.awaited):
            high = max(high, self.cross_check.value)
        if mean is self.starts and self._plays_paths and self.is_thin([mean]):
            # Any of the paths that make up the outage could have been a start. A few starts of
            # another, lighter kind do not rule that out.
            unseen = UNSEEN_EVENTS * self.outage.value / max(self.outage.effective, 1)
            high = max(high, found.value + unseen)
            if unseen > _MOST_UNSEEN * found.value:  # then only the outage bounds them
                return found._replace(low=0.0, high=self.interval(self.outage).high)
        return found._replace(high=min(high, 1.0))
