"""Finding out how rare a policy's outages are, and where they lie, before it is scored.

Scouting has episodes of its own, and none of them enters a result.
"""

import itertools
from collections.abc import Iterator
from functools import cached_property

from icn_agents.policy import Player
from icn_agents.rollout import (
    RARE,
    TUNING,
    Aim,
    Contender,
    Episodes,
    Scheme,
    paths_are_short,
    score,
)
from icn_env import Scenario
from icn_env.channel import channel_traits
from icn_env.numerics import seed_keys
from icn_env.sites import HALLS, has_remote_layouts
from icn_experiments.evaluation.effort import Effort
from icn_experiments.evaluation.intervals import Mean
from icn_experiments.evaluation.methods import (
    Method,
    batch_size,
    can_be_aimed,
    cycles_in_episode,
    most_episodes,
    plain_method,
    usual_method,
)

PATHS = Method("importance", "paths", is_aimed=True)
_RARE_IF_FLAT = 1e-6  # down to here, stress on flat fading is trusted if the first look resolves
# Below these, outages come from layouts that no pick among whole ones finds.
_REMOTE_IN_HALL, _REMOTE_ON_FLOOR = 1e-11, 1e-19
_LOOK_EPISODES, _LOOK_CYCLES = 128, 16
_ROUNDS, _ROUND_EPISODES, _FORGOTTEN = 3, 1000, 0.5
_WORKABLE, _AMPLE = 0.015, 0.1  # shares of episodes that are effective


class Scout:
    """For one comparison, whose policies then share its `aim`."""

    def __init__(self, scenario: Scenario, length: int, effort: Effort) -> None:
        self._scenario, self.length, self._channel = scenario, length, channel_traits(scenario)
        self._effort, self._numbers = effort, itertools.count()
        self._key = seed_keys([3 + effort.seed], TUNING)

    @cached_property
    def aim(self) -> Aim:
        return Aim(self._scenario)

    def method_for(self, contender: Contender, reads_risks: bool = False) -> Method:
        scenario, wanted = self._scenario, self._effort.method
        if reads_risks:
            why = "the policy reads a risk from its outcomes, which stressed paths do not have"
            return plain_method(contender, scenario, wanted, why)
        usual = usual_method(contender, scenario, wanted)
        if isinstance(contender, Scheme):
            return self._for_scheme(contender, usual)
        if not (isinstance(contender, Player) and can_be_aimed(contender, scenario, wanted)):
            return usual
        return self._best_method(contender, usual) if self._finds_rare(contender, usual) else usual

    def _for_scheme(self, scheme: Scheme, usual: Method) -> Method:
        """It plays no paths, but may gain from remote layouts."""
        may_gain = scheme.fails_by_weakest and has_remote_layouts(self._scenario)
        if usual.name != "importance" or not may_gain:
            return usual
        look = self._first_look(scheme, usual)
        if not (self._is_remote(look) or (look.value < RARE and not self._channel.is_rayleigh)):
            return usual
        self._train(scheme, aimed := usual._replace(is_aimed=True))
        return aimed

    def _first_look(self, contender: Contender, usual: Method) -> Mean:
        """It is the same for every seed."""
        count = min(max(batch_size(self._scenario), 4), _LOOK_EPISODES)
        key, look = seed_keys([2], TUNING), Mean()
        episodes = Episodes(self._scenario, "importance", _LOOK_CYCLES, key, range(count))
        look.add(score(contender, episodes, usual.sampler).outage)
        return look

    def _finds_rare(self, player: Player, usual: Method) -> bool:
        channel = self._channel
        is_papers = channel.is_rayleigh and not (channel.ages or channel.has_memory)
        if is_papers and not has_remote_layouts(self._scenario):
            return False
        look = self._first_look(player, usual)
        if is_papers:  # the weakest devices carry the risk, as stress on cycles assumes
            return self._is_remote(look)
        is_trusted = channel.stresses_fades and channel.is_rayleigh and look.resolved
        return look.value < (_RARE_IF_FLAT if is_trusted else RARE)

    def _is_remote(self, outage: Mean) -> bool:
        in_hall = self._scenario.site_model in HALLS.values()
        return outage.value < (_REMOTE_IN_HALL if in_hall else _REMOTE_ON_FLOOR)

    def _best_method(self, player: Player, usual: Method) -> Method:
        """For rare outages."""
        paths = self._train(player, PATHS)
        if not self._channel.stresses_fades:
            return PATHS
        # Forced runs on flat fading do better on picked layouts, until those run out.
        is_forced = self._scenario.survival_cycles and self._channel.is_rayleigh
        method = usual._replace(is_aimed=self._is_remote(paths) or not is_forced)
        cycles = self._try(player, method, paths.count)
        if method.is_aimed and (unaimed := self._try(player, usual, paths.count)).dwarfs(cycles):
            method, cycles = usual, unaimed
        return method if cycles.dwarfs(paths) or _does_as_well(cycles, paths) else PATHS

    def _train(self, contender: Contender, method: Method) -> Mean:
        """Teach the aim, in rounds that are no longer than the run. It gives the last round."""
        asked, usual = (
            most_episodes(contender, method, self._scenario, effort, self._cycles(contender))
            for effort in (self._effort, Effort())
        )
        count = max(min(asked, usual // (2 * _ROUNDS), _ROUND_EPISODES), 1)
        for _ in range(_ROUNDS):
            self.aim.forget(contender, _FORGOTTEN)
            found = self._try(contender, method, count)
        return found

    def _try(self, contender: Contender, method: Method, count: int) -> Mean:
        found = Mean()
        for episodes in self._batches(contender, count, self.aim if method.is_aimed else None):
            found.add(outages := score(contender, episodes, method.sampler).outage)
            if episodes.remote:
                self.aim.credit_layouts(contender, outages, episodes.remote)
            self.aim.adjust()
        return found

    def _cycles(self, contender: Contender) -> int:
        is_short = paths_are_short(contender.traits, self._scenario)
        return cycles_in_episode(self._scenario, "importance", self.length, is_short)

    def _batches(self, contender: Contender, count: int, aim: Aim | None) -> Iterator[Episodes]:
        scenario, size = self._scenario, batch_size(self._scenario)
        for done in range(0, count, size):
            first = size * next(self._numbers)
            numbers = range(first, first + min(size, count - done))
            yield Episodes(
                scenario, "importance", self._cycles(contender), self._key, numbers, aim=aim
            )


def _does_as_well(cycles: Mean, paths: Mean) -> bool:
    """Whether stress on single cycles is as precise as paths, and misses nothing that they find."""
    share = cycles.effective / cycles.count
    if share < min(max(paths.effective / paths.count / 2, _WORKABLE), _AMPLE):
        return False
    return paths.value < 5 * cycles.value and paths.interval().low <= cycles.interval().high
