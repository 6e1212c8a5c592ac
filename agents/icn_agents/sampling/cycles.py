"""Samplers that score every cycle of an episode: plain Monte Carlo, and stressed cycles.

A stressed cycle draws its estimates from a proposal with more deep fades, and has a likelihood
weight that undoes it.
"""

from collections.abc import Iterator

import numpy as np

from icn_agents.policy import Player
from icn_agents.rollout import Episodes, live, run_cycle, scored_cycles
from icn_agents.sampling.sample import (
    OCCUPANCY,
    STARTS,
    WEIGHT,
    Sample,
    device_shares,
    starts_among,
    starts_if_independent,
)
from icn_env.base import Flags, Floats
from icn_env.channel import conditions_in
from icn_env.core import USUAL_STRESS, Simulator


def plain_cycles(
    player: Player, episodes: Episodes, counted: bool = False, rows: Flags | slice = slice(None)
) -> Sample:
    """The mean of each cycle's risk, or of its `counted` outage."""
    network = episodes.network(episodes.met_by(player), rows=rows)
    sample, outages = _mean_of(player, episodes, network, counted)
    assert sample.events is not None
    # Under time-correlated fading an outage tells of the next one, which the risk does not know.
    known = sample.events.astype(float) if episodes.channel.has_memory else outages
    sample.scores[STARTS] = starts_among(known, sample.events)
    return sample.weigh(episodes.weights[rows])


def stressed_cycles(player: Player, episodes: Episodes) -> Sample:
    if player.traits.blind:
        return plain_cycles(player, episodes)
    # Under link conditions, only a plain cycle before each tells well whether a stop starts.
    is_alone = player.traits.steady and not conditions_in(episodes.scenario)
    network = episodes.network(episodes.met_by(player), stressed=is_alone)
    network.channel.shared_stress = episodes.shared_stress
    sample, outages = _mean_of(player, episodes, network, forks=not network.stress)
    assert sample.events is not None
    if network.stress:
        sample.scores[STARTS] = starts_if_independent(outages)
    else:  # the plain network is a cycle behind its fork
        sample.scores[STARTS] = starts_among(outages, np.roll(sample.events, -1, axis=0))
    sample.events = None
    return sample.weigh(episodes.weights)


def _mean_of(
    player: Player,
    episodes: Episodes,
    network: Simulator,
    counted: bool = False,
    forks: bool = False,
) -> tuple[Sample, Floats]:
    """All but the stop starts; and each cycle's weighted outage, (cycles, episodes)."""
    cycles = scored_cycles(player, episodes.cycles)
    unscored = max(player.traits.warmup_cycles, episodes.unscored)
    has_survival = episodes.scenario.allowed_misses > 0
    reads_risks = player.sees_outcomes or not (counted or forks)
    network.decoder.want(episodes.blames or player.sees_outcomes or has_survival, risks=reads_risks)
    sample, outages = Sample.blank(episodes, network.size), np.empty((cycles, network.size))
    sample.events = np.empty(outages.shape, bool)
    for cycle, played in enumerate((_forks if forks else live)(player, network, unscored, cycles)):
        outcome, lived = played.outcome, network.outcome
        chances = outcome.outage_probability, outcome.error_probability
        parts = (outcome.outage, outcome.transmission_error) if counted else chances
        sample.scores[:STARTS] += outcome.weight * np.array([*parts, outcome.time_overflow])
        outages[cycle], sample.events[cycle] = outcome.weight * parts[0], lived.outage
        if cycle or not forks:  # the first plain cycle behind a fork is an unscored one
            sample.scores[OCCUPANCY] += lived.weight * lived.occupancy
            sample.scores[WEIGHT] += lived.weight
        if episodes.blames:
            sample.blame += outages[cycle, :, None] * device_shares(played, counted)
    return sample.weigh(np.full(network.size, 1 / cycles)), outages


def _forks(player: Player, network: Simulator, unscored: int, scored: int) -> Iterator[Simulator]:
    """Live through plain cycles, and score a stressed copy of each, which is then forgotten.

    Stress must not steer a policy's pilots or memory, or its weights would not undo it.
    """
    stressed = network.fork(USUAL_STRESS)
    stressed.channel.shared_stress = network.channel.shared_stress
    for _ in live(player, network, unscored - 1, scored):
        stressed.state.restore(network.state)
        run_cycle(player.clone(), stressed)
        yield stressed
