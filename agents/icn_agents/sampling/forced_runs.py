"""Importance sampling of stops: one device misses `survival_cycles` + 1 cycles in a row.

Stressing a single cycle cannot find them. So from a moment of a plain episode, a device is picked
and made to miss each of the next cycles, and the weight is multiplied by the chance that it would
have. For each of those cycles several stressed fades are tried, and one is kept by its merit.
Where a first, separate look shows stops to be common, plain cycles do better, and are used.
"""

import numpy as np

from icn_agents.policy import Player
from icn_agents.rollout import Episodes, live, other_keys, run_cycle, scored_cycles
from icn_agents.sampling.cycles import plain_cycles
from icn_agents.sampling.sample import (
    ERROR,
    MEASURES,
    OCCUPANCY,
    OUTAGE,
    OVERFLOW,
    STARTS,
    Sample,
    start_shares,
)
from icn_env.base import Flags, Floats, Ints, Keys
from icn_env.channel import State
from icn_env.core import USUAL_STRESS, Simulator
from icn_env.numerics import draws
from icn_env.sites import log_fade_odds, pick

_LOOK_CYCLES, _COMMON_RISK = 16, 0.005
_WINDOWS, _TRIES, _EVEN_SHARE = 5, 6, 0.05


def forced_runs(player: Player, episodes: Episodes) -> Sample:
    look = episodes.network(episodes.met_by(player))
    look.state.keys[:] = other_keys(episodes.keys, 0)
    look.decoder.want(False)
    seen = live(player, look, episodes.unscored, _LOOK_CYCLES)
    risks = np.sum([each.outcome.outage_probability.copy() for each in seen], axis=0)
    common, sample = risks > _COMMON_RISK * _LOOK_CYCLES, Sample.blank(episodes)
    if common.any():
        sample.add(plain_cycles(player, episodes, rows=common), rows=np.flatnonzero(common))
    if not common.all():
        sample.add(_forced(player, episodes, ~common), rows=np.flatnonzero(~common))
    sample.scores[OCCUPANCY:] = 0  # only the plain episodes have told of it
    return sample


def _forced(player: Player, episodes: Episodes, rows: Flags) -> Sample:
    """Windows that end in cycles spread evenly, from a random start, over those to be scored."""
    network, cycles = (
        episodes.network(episodes.met_by(player), rows=rows),
        scored_cycles(player, episodes.cycles),
    )
    keys, sample = episodes.keys[rows], Sample.blank(episodes, network.size)
    starts, odds = episodes.spread_over(cycles, _WINDOWS), _target_odds(network)
    fork = network.fork(0.0 if player.traits.blind else USUAL_STRESS)
    network.decoder.want(player.sees_outcomes)
    unscored = max(player.traits.warmup_cycles - episodes.unscored, 0)
    for start, _ in enumerate(live(player, network, unscored, starts[-1] + 1)):
        for number in np.flatnonzero(starts == start):
            fork.state.restore(network.state)
            own = other_keys(keys, 2 + int(number))
            targets = pick(odds, draws.Streams(own, draws.SELECTION).uniform())
            window = _window(player.clone(), fork, own, targets, odds)
            window[STARTS] *= start_shares(cycles)[start]
            sample.scores += window
            if episodes.blames:
                sample.blame[network.rows, targets] += window[OUTAGE]
    return sample.weigh(episodes.weights[rows] / _WINDOWS)


def _target_odds(network: Simulator) -> Floats:
    """Mostly by the chance of a run of deep fades, but never far below an even share."""
    scenario = network.scenario
    logs = log_fade_odds(scenario, network.state.mean_snr * scenario.coding_gap)
    logs -= logs.max(axis=1, keepdims=True)

    def sharpened(power: float) -> Floats:
        odds = np.exp(power * logs)
        return odds / odds.sum(axis=1, keepdims=True)

    return 0.5 * sharpened(scenario.allowed_misses + 1) + 0.3 * sharpened(0.7) + 0.2 * sharpened(0)


def _window(player: Player, network: Simulator, keys: Keys, targets: Ints, odds: Floats) -> Floats:
    """The scores from one run of forced misses."""
    state, outcome, survival = network.state, network.outcome, network.scenario.allowed_misses
    state.focus[:], tries = targets, _TRIES if network.stress else 1
    weights, scores = np.ones(network.size), np.zeros((len(MEASURES), network.size))
    random = draws.Streams(keys, draws.STRESS)

    def attempt(actor: Player, before: State, salts: Ints | int) -> Floats:
        state.restore(before)
        state.keys[:] = other_keys(keys, salts)
        run_cycle(actor, network)
        return outcome.weight * network.force_misses(targets)

    for stage in range(survival + 1):
        before, merits = state.save(), np.empty((network.size, tries))
        for turn in range(tries):
            network.decoder.want(stage == 0)
            merits[:, turn] = attempt(player.clone(), before, turn)
            if stage == 0:
                scores[ERROR] += outcome.weight * outcome.error_probability
                scores[OVERFLOW] += outcome.weight * outcome.time_overflow
            if stage == survival:  # a stop of several devices could have been reached through any
                scores[OUTAGE] += (
                    weights * merits[:, turn] / (odds * (outcome.missed > survival)).sum(axis=1)
                )
        if stage < survival:
            merits += 1e-300
            total = merits.sum(axis=1, keepdims=True)
            chances = (1 - _EVEN_SHARE) * merits / total + _EVEN_SHARE / tries
            kept = pick(chances, random.uniform())
            network.decoder.want(player.sees_outcomes)
            weights *= attempt(player, before, kept) / (tries * chances[network.rows, kept])
            player.observe(outcome)
            was_out = outcome.outage.copy()
    scores[STARTS] = scores[OUTAGE] * ~was_out
    return scores / tries
