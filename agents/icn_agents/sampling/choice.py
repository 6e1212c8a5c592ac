"""The one place that chooses a sampler: among those that are valid, by measured efficiency.

A preliminary run, on episodes that enter no result, finds how rare a policy's outages are. For
rare ones it trains an adaptive proposal, and keeps the sampler with the most effective episodes.
"""

import itertools
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from icn_agents.policy import Player
from icn_agents.rollout import TUNING, AdaptiveProposal, Contender, Episodes, Scheme, SteppedAgent
from icn_agents.sampling.effort import Effort, batch_size, cycles_in_episode, most_episodes
from icn_agents.sampling.intervals import Mean
from icn_agents.sampling.paths import paths_are_short
from icn_agents.sampling.samplers import COUNT, FORCED_RUNS, PATHS, RISK, STRESSED_CYCLES, Sampler
from icn_env import Scenario
from icn_env.channel import channel_traits, has_rare_switches
from icn_env.numerics import seed_keys
from icn_env.sites import has_remote_layouts

RARE = 1e-3
"""Above this outage, a fixed proposal does as well as an adaptive one."""

# Below this, ageing causes outages on strong links, which stressed cycles seldom meet.
_RARE_IF_FLAT = 1e-6
_LOOK_EPISODES, _LOOK_CYCLES = 128, 16
_ROUNDS, _ROUND_EPISODES, _FORGOTTEN = 3, 1000, 0.5
_WORKABLE, _AMPLE, _PLENTY = 0.015, 0.1, 0.15  # shares of episodes that are effective


class Choice(NamedTuple):
    sampler: Sampler
    note: str = ""
    is_adaptive: bool = False
    """Outages are so rare that the run needs an `AdaptiveProposal`."""


def usual_choice(contender: Contender, scenario: Scenario, wanted: str, why: str = "") -> Choice:
    """The valid sampler that is nearest to the wanted method, and needs no adaptive proposal.

    `why` is a reason that paths cannot be used.
    """
    channel, why = channel_traits(scenario), why or _why_no_paths(contender)

    def instead(sampler: Sampler, reason: str) -> Choice:
        note = f"{reason}, so the evaluator fell back to method {sampler.method!r}"
        if wanted == "importance" and channel.has_paths and not why:
            note = f"outages are common here, so method {sampler.method!r} was used"
        return Choice(sampler, note if sampler.method != wanted else "")

    if not channel.has_risk:
        return instead(COUNT, "this channel has no formula for the risk")
    # Acknowledgements tell of errors that persist, which the risk does not know of.
    sees_outcomes = not isinstance(contender, Scheme) and contender.sees_outcomes
    if channel.has_memory and (scenario.survival_cycles or sees_outcomes):
        what = "runs of misses" if scenario.survival_cycles else "acknowledgements"
        void = f"under time-correlated fading, {what} tell more than the risk knows of"
        return instead(COUNT, f"{why}, and {void}" if why and wanted == "importance" else void)
    if isinstance(contender, Scheme) and not contender.has_formula(scenario):
        return instead(COUNT, f"this scheme has no formula on {scenario.channel_name}")
    if wanted != "importance":
        return Choice(COUNT if wanted == "count" else RISK)
    if isinstance(contender, SteppedAgent) or not channel.stresses_fades:
        return instead(RISK, why)
    return Choice(FORCED_RUNS if scenario.survival_cycles else STRESSED_CYCLES)


def _why_no_paths(contender: Contender) -> str:
    if isinstance(contender, SteppedAgent):
        return "the plain loop has no importance sampling"
    if isinstance(contender, Scheme):
        return "a scheme cannot play importance-sampled paths"
    has_warmup = contender.traits.warmup_cycles
    return "each importance-sampled path would need a warm-up" if has_warmup else ""


class PreliminaryRun:
    """For one comparison, whose policies then share its `proposal`."""

    def __init__(self, scenario: Scenario, length: int, effort: Effort) -> None:
        self._scenario, self.length, self._channel = scenario, length, channel_traits(scenario)
        self._effort, self._numbers = effort, itertools.count()
        self._key = seed_keys([3 + effort.seed], TUNING)

    @cached_property
    def proposal(self) -> AdaptiveProposal:
        return AdaptiveProposal(self._scenario)

    def method_of_episodes(self, is_adaptive: bool) -> str:
        """Without importance-sampled fades, bad layouts pay only under a survival time."""
        if self._effort.method == "importance" and has_rare_switches(self._scenario, self.length):
            return "importance"
        if not self._channel.has_risk:
            return "count"
        pays = is_adaptive or self._channel.stresses_fades or self._scenario.survival_cycles
        return "risk" if self._effort.method == "importance" and not pays else self._effort.method

    def choose(self, contender: Contender, reads_risks: bool = False) -> Choice:
        wanted = self._effort.method
        why = "the policy reads a risk from its outcomes, which importance-sampled paths lack"
        usual = usual_choice(contender, self._scenario, wanted, why if reads_risks else "")
        if isinstance(contender, Scheme):  # it plays no paths, but may gain from remote layouts
            may_gain = contender.fails_by_weakest and has_remote_layouts(self._scenario)
            may_gain &= usual.sampler.method == "importance"
            if may_gain and self._is_rare(contender, usual, self._channel.is_rayleigh):
                self.train(contender, usual := usual._replace(is_adaptive=True))
            return usual
        may_adapt = wanted == "importance" and self._channel.has_paths and not reads_risks
        if not (may_adapt and isinstance(contender, Player)) or _why_no_paths(contender):
            return usual
        channel = self._channel
        is_papers = channel.is_rayleigh and not (channel.ages or channel.has_memory)
        if self._is_rare(contender, usual, is_papers):
            return self._most_efficient(contender, usual, is_papers)
        return usual

    def _is_rare(self, contender: Contender, usual: Choice, is_papers: bool) -> bool:
        """Whether an adaptive proposal may do better. The answer is the same for every seed."""
        if is_papers and not has_remote_layouts(self._scenario):
            return False
        count = min(max(batch_size(self._scenario), 4), _LOOK_EPISODES)
        episodes = Episodes(
            self._scenario, "importance", _LOOK_CYCLES, seed_keys([2], TUNING), range(count)
        )
        look, channel = Mean.of(usual.sampler(contender, episodes).outage), self._channel
        if not is_papers:
            is_trusted = channel.stresses_fades and channel.is_rayleigh and look.resolved
            return look.value < (_RARE_IF_FLAT if is_trusted else RARE)
        # The weakest device carries the risk here, so only the choice of layouts is open.
        if look.value > _RARE_IF_FLAT or look.effective >= _PLENTY * count:
            return False
        remote = replace(episodes, proposal=AdaptiveProposal(self._scenario))
        other = Mean.of(usual.sampler(contender, remote).outage)
        return not look.value or other.effective > look.effective or other.dwarfs(look)

    def _most_efficient(self, player: Player, usual: Choice, is_papers: bool) -> Choice:
        with_paths, best = Choice(PATHS, is_adaptive=True), usual._replace(is_adaptive=True)
        if usual.sampler is STRESSED_CYCLES and self._scenario.branches > 1:
            # Here an outage is seldom one deep fade, so counted paths see far less than the risk.
            cycles = self.train(player, best)
            if not self._try(player, with_paths, cycles.count // 2 + 1).dwarfs(cycles):
                return best
        paths = self.train(player, with_paths)
        if not self._channel.stresses_fades:
            return with_paths
        cycles, fixed = (self._try(player, each, paths.count) for each in (best, usual))
        # Elsewhere the fixed proposal may look precise because it misses a kind of layout.
        is_complete = is_papers or (usual.sampler is FORCED_RUNS and self._channel.is_rayleigh)
        is_closer = is_complete and fixed.effective > cycles.effective and not cycles.dwarfs(fixed)
        if is_closer or fixed.dwarfs(cycles):
            best, cycles = usual, fixed
        return best if cycles.dwarfs(paths) or _does_as_well(cycles, paths) else with_paths

    def train(self, contender: Contender, choice: Choice) -> Mean:
        """Fit the proposal, in rounds that are no longer than the run. It gives the last round."""
        cycles = self._cycles(contender, choice)
        asked, usual = (
            most_episodes(contender, choice.sampler, self._scenario, effort, cycles)
            for effort in (self._effort, Effort())
        )
        count = max(min(asked, usual // (2 * _ROUNDS), _ROUND_EPISODES), 1)
        for _ in range(_ROUNDS):
            self.proposal.forget(contender, _FORGOTTEN)
            found = self._try(contender, choice, count)
        return found

    def _try(self, contender: Contender, choice: Choice, count: int) -> Mean:
        found, size, cycles = Mean(), batch_size(self._scenario), self._cycles(contender, choice)
        proposal = self.proposal if choice.is_adaptive else None
        for done in range(0, count, size):
            first = size * next(self._numbers)
            numbers = range(first, first + min(size, count - done))
            episodes = Episodes(
                self._scenario, "importance", cycles, self._key, numbers, proposal=proposal
            )
            found.add(outages := choice.sampler(contender, episodes).outage)
            self.proposal.credit_layouts(contender, outages, episodes.layouts)
            self.proposal.adjust()
        return found

    def _cycles(self, contender: Contender, choice: Choice) -> int:
        if choice.sampler is STRESSED_CYCLES and self._scenario.branches > 1:
            return _LOOK_CYCLES  # only layouts are to be learned
        is_short = paths_are_short(contender.traits, self._scenario)
        return cycles_in_episode(self._scenario, "importance", self.length, is_short)


def _does_as_well(cycles: Mean, paths: Mean) -> bool:
    """Whether single cycles are as precise as paths, and miss nothing that those find."""
    share = cycles.effective / cycles.count
    if share < min(max(paths.effective / paths.count / 2, _WORKABLE), _AMPLE):
        return False
    return paths.value < 5 * cycles.value and paths.interval().low <= cycles.interval().high
