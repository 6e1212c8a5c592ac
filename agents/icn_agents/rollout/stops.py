"""Importance sampling of stops: one device misses `survival_cycles` + 1 cycles in a row.

Stressing a single cycle cannot find them. So from a moment of a plain episode, a device is picked
and made to miss each of the next cycles, and the weight is multiplied by the chance that it would
have. For each of those cycles several stressed fades are tried, and one is kept by its merit.
Where a first, separate look shows stops to be common, plain cycles do better, and are used.
"""

import numpy as np

from icn_agents.policy import Player
from icn_agents.rollout.episodes import Episodes, other_keys, spread_over
from icn_agents.rollout.loop import live, run_cycle
from icn_agents.rollout.measures import Stops, start_shares, starts_among
from icn_env import Network, Scenario
from icn_env.base import Floats, Ints, Keys
from icn_env.channel import State
from icn_env.core import USUAL_STRESS
from icn_env.numerics import draws
from icn_env.sites import log_fade_odds, pick

_LOOK_CYCLES, _COMMON_RISK = 16, 0.005
_WINDOWS, _TRIES, _EVEN_SHARE = 5, 6, 0.05


def sample_stops(player: Player, episodes: Episodes, scenario: Scenario, cycles: int) -> Stops:
    unscored = max(player.traits.warmup_cycles, episodes.unscored)
    look = episodes.network(False, scenario)
    look.state.keys[:], look.all_device_risks = other_keys(episodes.keys, 0), False
    seen = live(player, look, episodes.unscored, _LOOK_CYCLES)
    common = sum(each.outcome.outage_probability for each in seen) > _COMMON_RISK * _LOOK_CYCLES
    stops = Stops.blank(len(episodes), scenario.devices)
    for rows, sample in ((np.asarray(common), _plain), (~np.asarray(common), _forced)):
        if rows.any():
            network = episodes.network(False, scenario, rows)
            stops.scores[:, rows], stops.blame[rows] = sample(player, network, unscored, cycles)
    return stops


def _plain(player: Player, network: Network, unscored: int, cycles: int) -> Stops:
    scores, blame = Stops.blank(network.size, network.scenario.devices)
    risks, happened = [], []
    network.all_device_risks = player.sees_outcomes
    for _ in live(player, network, unscored, cycles):
        outcome = network.outcome
        scores[:-1] += outcome.outage_probability, outcome.transmission_error, outcome.time_overflow
        risks.append(outcome.outage_probability.copy())
        happened.append(outcome.outage.copy())
        blame += outcome.outage_probability[:, None] * _shares(network)
    scores[-1] = cycles * starts_among(np.array(risks), np.array(happened))
    return Stops(scores / cycles, blame / cycles)


def _shares(network: Network) -> Floats:
    outcome = network.outcome
    certain = outcome.time_overflow[:, None] | ~outcome.served
    chances = np.where(certain, 1.0, outcome.device_risk) * network.estimates.urgent
    return chances / np.maximum(chances.sum(axis=1, keepdims=True), 1e-300)


def _forced(player: Player, network: Network, unscored: int, cycles: int) -> Stops:
    """Windows that end in cycles spread evenly, from a random start, over those to be scored."""
    survival, keys = network.scenario.allowed_misses, network.state.keys.copy()
    starts = spread_over(cycles, _WINDOWS, keys)
    fork = network.fork(0.0 if player.traits.blind else USUAL_STRESS)
    network.all_device_risks, odds = player.sees_outcomes, _target_odds(network)
    scores, blame = Stops.blank(*odds.shape)
    for start, _ in enumerate(live(player, network, unscored - survival - 1, starts[-1] + 1)):
        for number in np.flatnonzero(starts == start):
            fork.state.restore(network.state)
            own = other_keys(keys, 2 + int(number))
            targets = pick(odds, draws.Streams(own, draws.SELECTION).uniform())
            window = _window(player.understudy(), fork, own, targets, odds)
            window[-1] *= start_shares(cycles)[start]
            scores += window
            blame[network.rows, targets] += window[0]
    return Stops(scores / _WINDOWS, blame / _WINDOWS)


def _target_odds(network: Network) -> Floats:
    """Mostly by the chance of a run of deep fades, but never far below an even share."""
    scenario = network.scenario
    logs = log_fade_odds(scenario, network.state.mean_snr * scenario.coding_gap)
    logs -= logs.max(axis=1, keepdims=True)

    def sharpened(power: float) -> Floats:
        odds = np.exp(power * logs)
        return odds / odds.sum(axis=1, keepdims=True)

    return 0.5 * sharpened(scenario.allowed_misses + 1) + 0.3 * sharpened(0.7) + 0.2 * sharpened(0)


def _window(player: Player, network: Network, keys: Keys, targets: Ints, odds: Floats) -> Floats:
    """The scores from one run of forced misses."""
    state, outcome, survival = network.state, network.outcome, network.scenario.allowed_misses
    state.focus[:], tries = targets, _TRIES if network.stress else 1
    weights, scores = np.ones(network.size), np.zeros((4, network.size))
    random = draws.Streams(keys, draws.STRESS)

    def attempt(actor: Player, before: State, salts: Ints | int) -> Floats:
        state.restore(before)
        state.keys[:] = other_keys(keys, salts)
        run_cycle(actor, network)
        return outcome.weight * network.force_misses(targets)

    for stage in range(survival + 1):
        before, merits = state.save(), np.empty((network.size, tries))
        for turn in range(tries):
            network.all_device_risks = stage == 0
            merits[:, turn] = attempt(player.understudy(), before, turn)
            if stage == 0:
                scores[1:3] += outcome.weight * [outcome.error_probability, outcome.time_overflow]
            if stage == survival:  # a stop of several devices could have been reached through any
                scores[0] += (
                    weights * merits[:, turn] / (odds * (outcome.missed > survival)).sum(axis=1)
                )
        if stage < survival:
            merits += 1e-300
            total = merits.sum(axis=1, keepdims=True)
            chances = (1 - _EVEN_SHARE) * merits / total + _EVEN_SHARE / tries
            kept, network.all_device_risks = pick(chances, random.uniform()), player.sees_outcomes
            weights *= attempt(player, before, kept) / (tries * chances[network.rows, kept])
            player.observe(outcome)
            was_out = outcome.outage.copy()
    scores[-1] = scores[0] * ~was_out
    return scores / tries
