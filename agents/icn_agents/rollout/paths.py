"""Importance sampling of paths of the channel, which end in trouble.

A path is fixed before the policy plays it, and only its last cycle is scored. So the weight holds
whatever the policy remembers.
"""

import math
from typing import Any, Self

import numpy as np

from icn_agents.policy import Player, Traits
from icn_agents.rollout.episodes import Episodes, other_keys, spread_over
from icn_agents.rollout.loop import live, run_cycle
from icn_agents.rollout.measures import Stops, start_shares
from icn_env import Network, Outcome, Scenario
from icn_env.base import Flags, Floats, Ints
from icn_env.channel import channel_traits
from icn_env.channel.paths import Mixture
from icn_env.core import PathNetwork
from icn_env.numerics import draws

RARE = 1e-3
"""Above this outage, the usual samplers do better than paths."""
_FADES_AT_ONCE = 2**21  # of all the cycles of the paths that are played side by side
_WHOLE_PATHS = 2  # in an episode, which together are as long as it, on average
_BRANCHES = 16


class RiskWasRead(BaseException):
    """A policy read a risk, which paths do not have. It passes the policy's own handlers."""

    player: Player


def _refuse(_: object) -> Any:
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


def sample_paths(player: Player, episodes: Episodes, scenario: Scenario) -> Stops:
    sample = _whole if episodes.channel.has_memory else _branched
    if paths_are_short(player.traits, scenario):
        sample = _short
    try:
        return sample(player, episodes, scenario)
    except RiskWasRead as failure:
        failure.player = player
        raise


def _short(player: Player, episodes: Episodes, scenario: Scenario) -> Stops:
    length, stops = episodes.unscored + 2, Stops.blank(len(episodes), scenario.devices)
    paths, count = _Paths(player, episodes, scenario, length), max(episodes.cycles // length, 1)
    for number in range(count):
        stops.add(paths.play(number, np.full(len(episodes), length - 1)), 1 / count)
    return stops


def _whole(player: Player, episodes: Episodes, scenario: Scenario) -> Stops:
    """Each path runs from the episode's start to a random one of its scored cycles."""
    stops, shares = Stops.blank(len(episodes), scenario.devices), start_shares(episodes.cycles)
    chances = draws.Streams(other_keys(episodes.keys, 1)).uniform(_WHOLE_PATHS).T
    fades = len(episodes) * (episodes.unscored + episodes.cycles) * scenario.fades
    groups = min(math.ceil(fades / _FADES_AT_ONCE), len(episodes))
    for number, scored in enumerate((chances * episodes.cycles).astype(int)):
        for rows in np.array_split(np.argsort(scored, kind="stable"), groups):
            lasts = episodes.unscored + scored[rows]
            paths = _Paths(player, episodes, scenario, lasts.max() + 1, rows)
            stops.add(paths.play(number, lasts, shares[scored[rows]]), 1 / _WHOLE_PATHS, rows)
    return stops


def _branched(player: Player, episodes: Episodes, scenario: Scenario) -> Stops:
    """Where fades do not last, paths branch off plain episodes, each with a copy of the policy."""
    stops, shares = Stops.blank(len(episodes), scenario.devices), start_shares(episodes.cycles)
    scored = spread_over(episodes.cycles, _BRANCHES, episodes.keys)
    lasts = np.full(len(episodes), scenario.allowed_misses)
    paths = _Paths(player, episodes, scenario, episodes.unscored)
    plain = episodes.network(False, scenario)
    plain.all_device_risks = player.sees_outcomes
    for cycle, _ in enumerate(live(player, plain, 0, scored[-1] + 1)):
        for number in np.flatnonzero(scored == cycle):
            stops.add(paths.play(int(number), lasts, shares[cycle], plain), 1 / _BRANCHES)
    return stops


class _Paths:
    """Of some episodes of a batch, with at most so many cycles each."""

    def __init__(
        self,
        player: Player,
        episodes: Episodes,
        scenario: Scenario,
        cycles: int,
        rows: Ints | slice = slice(None),
    ) -> None:
        assert episodes.aim
        self._player, self._aim, self._weights = player, episodes.aim, episodes.weights[rows]
        cue = episodes.cue.only(rows)
        self._keys, self._network = cue.keys, PathNetwork(scenario, len(cue.keys), cycles=cycles)
        self._network.begin(self._network.rows, cue.keys, cue.mean_snr, 1.0, cue.line_of_sight)
        self._mixture = Mixture(scenario, self._network.channel.links, self._aim.path_odds)

    def play(
        self,
        number: int,
        lasts: Ints,
        start_share: Floats | float = 1.0,
        plain: Network | None = None,
    ) -> Stops:
        """One path in each episode: from its start, or from where the `plain` ones stand."""
        network, keys, player = self._network, other_keys(self._keys, 2 + number), self._player
        windows = self._mixture.draw(keys)
        network.load(keys, windows, lasts)
        if plain:
            network.follow(plain)
            player = player.understudy()
        else:
            player.reset(network.size)
        stops = _count_last_cycles(player, network, lasts)
        stops.scores[-1] *= start_share
        if len(rows := np.flatnonzero(stops.scores.any(axis=0))):
            weights, sources = self._mixture.weigh(windows, rows)
            stops.scores[:, rows] *= weights
            stops.blame[rows] *= weights[:, None]
            scores = (stops.scores[0, rows] + stops.scores[-1, rows]) * self._weights[rows]
            self._aim.credit_paths(self._player, scores, sources)  # a start counts twice
        return stops


def _count_last_cycles(player: Player, network: PathNetwork, lasts: Ints) -> Stops:
    stops, outcome = Stops.blank(network.size, network.scenario.devices), network.outcome
    for cycle in range(lasts.max() + 1):
        was_out = outcome.outage.copy()
        run_cycle(player, network)
        if player.sees_outcomes:
            player.observe(_WithoutRisk.of(outcome))
        if len(rows := np.flatnonzero(lasts == cycle)):
            events = outcome.outage, outcome.transmission_error, outcome.time_overflow
            stops.scores[:, rows] = np.array([*events, outcome.outage & ~was_out])[:, rows]
            culprits = _culprits(outcome, network.scenario)[rows]
            stops.blame[rows] = culprits / np.maximum(culprits.sum(axis=1, keepdims=True), 1)
    return stops


def _culprits(outcome: Outcome, scenario: Scenario) -> Flags:
    """Without a survival time, an overflow is put down to the device with the most airtime."""
    if scenario.survival_cycles:
        return outcome.missed > scenario.survival_cycles
    times = outcome.airtimes(scenario)
    longest = times == times.max(axis=1, keepdims=True)
    return np.where(
        outcome.time_overflow[:, None], longest, outcome.device_failed | ~outcome.served
    )
