"""Importance sampling of whole paths of the channel, by a proposal that ends in deep fades.

A path is fixed before the policy plays it, and only its last cycle is scored. So the weight holds
whatever the policy remembers.
"""

import math
from typing import NoReturn, Self

import numpy as np

from icn_agents.policy import Player, Traits
from icn_agents.rollout import Episodes, live, other_keys, run_cycle
from icn_agents.sampling.sample import OUTAGE, STARTS, Sample, device_shares, start_shares
from icn_env import Outcome, Scenario
from icn_env.base import Floats, Ints
from icn_env.channel import channel_traits, draw_rare_switches
from icn_env.channel.paths import Mixture
from icn_env.core import PathSimulator, Simulator
from icn_env.numerics import draws

_FADES_AT_ONCE = 2**21  # of all the cycles of the paths that are played side by side
_WHOLE_PATHS = 2  # in an episode, which together are as long as it, on average
_FORKS = 16


class RiskWasRead(BaseException):
    """A policy read a risk, which paths do not have. It passes the policy's own handlers."""

    player: Player


def _refuse(_: object) -> NoReturn:
    raise RiskWasRead


class _WithoutRisk(Outcome):
    error_probability = outage_probability = device_risk = soft_outage = property(_refuse)  # type: ignore[assignment]

    @classmethod
    def of(cls, outcome: Outcome) -> Self:
        made = object.__new__(cls)
        vars(made).update({name: array.copy() for name, array in vars(outcome).items()})
        return made

    def copy(self) -> Self:
        return self.of(self)


def paths_are_short(traits: Traits, scenario: Scenario) -> bool:
    """Whether no more of the past matters than a stop and the cycle before it."""
    return traits.steady and not channel_traits(scenario).is_tracked


def sample_paths(player: Player, episodes: Episodes) -> Sample:
    draw = _whole if episodes.channel.has_memory else _forked
    if paths_are_short(player.traits, episodes.scenario):
        draw = _short
    try:
        return draw(player, episodes)
    except RiskWasRead as failure:
        failure.player = player
        raise


def _short(player: Player, episodes: Episodes) -> Sample:
    length, sample = episodes.unscored + 2, Sample.blank(episodes)
    paths, count = _Paths(player, episodes, length), max(episodes.cycles // length, 1)
    for number in range(count):
        sample.add(paths.play(number, np.full(len(episodes), length - 1)), 1 / count)
    return sample


def _whole(player: Player, episodes: Episodes) -> Sample:
    """Each path runs from the episode's start to a random one of its scored cycles."""
    sample, shares = Sample.blank(episodes), start_shares(episodes.cycles)
    chances = draws.Streams(other_keys(episodes.keys, 1)).uniform(_WHOLE_PATHS).T
    fades = len(episodes) * (episodes.unscored + episodes.cycles) * episodes.scenario.fades
    groups = min(math.ceil(fades / _FADES_AT_ONCE), len(episodes))
    for number, scored in enumerate((chances * episodes.cycles).astype(int)):
        for rows in np.array_split(np.argsort(scored, kind="stable"), groups):
            lasts = episodes.unscored + scored[rows]
            paths = _Paths(player, episodes, lasts.max() + 1, rows)
            sample.add(paths.play(number, lasts, shares[scored[rows]]), 1 / _WHOLE_PATHS, rows)
    return sample


def _forked(player: Player, episodes: Episodes) -> Sample:
    """Under block fading, paths fork off plain episodes, each with a copy of the policy."""
    sample, shares = Sample.blank(episodes), start_shares(episodes.cycles)
    scored = episodes.spread_over(episodes.cycles, _FORKS)
    lasts = np.full(len(episodes), episodes.scenario.allowed_misses)
    paths = _Paths(player, episodes, episodes.unscored)
    plain = episodes.network(episodes.met_by(player))
    plain.decoder.want(player.sees_outcomes, risks=player.sees_outcomes)
    for cycle, _ in enumerate(live(player, plain, 0, scored[-1] + 1)):
        for number in np.flatnonzero(scored == cycle):
            sample.add(paths.play(int(number), lasts, shares[cycle], plain), 1 / _FORKS)
    return sample


class _Paths:
    """Of some episodes of a batch, with at most so many cycles each."""

    def __init__(
        self, player: Player, episodes: Episodes, cycles: int, rows: Ints | slice = slice(None)
    ) -> None:
        assert episodes.proposal
        self._player, self._episodes, self._proposal = player, episodes, episodes.proposal
        scenario, spec = episodes.met_by(player), episodes.spec.only(rows)
        self._spec, self._rows, self._cycles = spec, rows, cycles
        self._network = PathSimulator(scenario, len(spec.keys), cycles=cycles)
        self._network.begin(self._network.rows, spec)
        self._mixture: Mixture | None = None

    def play(
        self,
        number: int,
        lasts: Ints,
        start_share: Floats | float = 1.0,
        plain: Simulator | None = None,
    ) -> Sample:
        """One path in each episode: from its start, or from where the `plain` ones stand."""
        network, keys, player = self._network, other_keys(self._spec.keys, 2 + number), self._player
        scenario, episodes = network.scenario, self._episodes
        switches, weights = None, episodes.weights[self._rows]
        if not plain:  # the path has switches of its own, and not its episode's
            switches, own = draw_rare_switches(
                scenario, keys, self._spec.mean_snr, self._cycles, lasts
            )
            weights = own * episodes.layouts.weights[self._rows]
        links = network.rewind(keys, lasts, switches, plain)
        if self._mixture is None or network.conditions:
            self._mixture = Mixture(scenario, links, self._proposal.path_odds)
        network.load(windows := self._mixture.draw(keys))
        if plain:
            player = player.clone()
        else:
            player.reset(network.size)
        sample = self._count_last_cycles(player, lasts)
        sample.scores[STARTS] *= start_share
        if len(rows := np.flatnonzero(sample.scores.any(axis=0))):
            of_paths, sources = self._mixture.weigh(windows, rows)
            weights[rows] *= of_paths
            scores = sample.weigh(weights).scores[[OUTAGE, STARTS]].sum(axis=0)
            sample.causes.append((scores[rows], sources))
        return sample

    def _count_last_cycles(self, player: Player, lasts: Ints) -> Sample:
        network = self._network
        sample, outcome = Sample.blank(self._episodes, network.size), network.outcome
        for cycle in range(lasts.max() + 1):
            was_out = outcome.outage.copy()
            run_cycle(player, network)
            if player.sees_outcomes:
                player.observe(_WithoutRisk.of(outcome))
            if len(rows := np.flatnonzero(lasts == cycle)):
                events = outcome.outage, outcome.transmission_error, outcome.time_overflow
                sample.scores[: STARTS + 1, rows] = np.array([*events, outcome.outage & ~was_out])[
                    :, rows
                ]
                if self._episodes.blames:
                    shares = device_shares(network, counted=True) * outcome.outage[:, None]
                    sample.blame[rows] = shares[rows]
        return sample
