"""What a policy or a scheme scores on a batch of episodes."""

from collections.abc import Callable

import numpy as np

from icn_agents.policy import Player, Policy
from icn_agents.rollout.episodes import Episodes
from icn_agents.rollout.loop import branch, live
from icn_agents.rollout.measures import Scores, starts_among, starts_if_independent
from icn_agents.rollout.paths import sample_paths
from icn_agents.rollout.scheme import Scheme, SteppedAgent
from icn_agents.rollout.scheme_scores import OnOutage, scheme_scores
from icn_agents.rollout.stepped import score_stepped
from icn_agents.rollout.stops import sample_stops
from icn_env import Outcome, Scenario
from icn_env.base import Floats

SETTLED_CYCLES = 2000  # scored in each episode of a policy that needs a warm-up
Playable = Policy | Scheme | SteppedAgent
Contender = Player | Scheme | SteppedAgent
Watch = Callable[[Outcome], None]


def enlist(policy: Playable) -> Contender:
    return policy if isinstance(policy, Scheme | SteppedAgent) else Player(policy)


def scored_cycles(contender: Contender, usual: int) -> int:
    return SETTLED_CYCLES if contender.traits.warmup_cycles else usual


def score(
    contender: Contender,
    episodes: Episodes,
    method: str,
    watch: Watch | None = None,
    on_outage: OnOutage = lambda _: None,
) -> Scores:
    """`method` may also be `paths`. `watch` sees a policy's outcome in each scored cycle."""
    if isinstance(contender, Scheme):
        return scheme_scores(contender, episodes, method, on_outage)
    if isinstance(contender, SteppedAgent):
        return score_stepped(contender, episodes, method, on_outage)[0]
    scenario = scenario_of(contender, episodes)
    if method == "paths":
        return Scores(*sample_paths(contender, episodes, scenario).scores * episodes.weights)
    if method == "importance" and episodes.channel.stresses_fades and scenario.survival_cycles:
        stops = sample_stops(
            contender, episodes, scenario, scored_cycles(contender, episodes.cycles)
        )
        return Scores(*stops.scores * episodes.weights)
    return _score_cycles(contender, episodes, method, watch, on_outage)


def scenario_of(player: Player, episodes: Episodes) -> Scenario:
    """A policy that ignores the estimates has none that could go stale."""
    return episodes.scenario.aged(None) if player.traits.blind else episodes.scenario


def _score_cycles(
    player: Player, episodes: Episodes, method: str, watch: Watch | None, on_outage: OnOutage
) -> Scores:
    traits, channel = player.traits, episodes.channel
    cycles = scored_cycles(player, episodes.cycles)
    stressed = method == "importance" and channel.stresses_fades and not traits.blind
    branches = stressed and not traits.steady
    network = episodes.network(stressed and not branches, scenario_of(player, episodes))
    network.channel.shared_stress = episodes.shared_stress
    network.all_device_risks = bool(
        watch or player.sees_outcomes or network.scenario.survival_cycles
    )
    sums, unscored = np.zeros((3, len(episodes))), max(traits.warmup_cycles, episodes.unscored)
    outages, lived = np.empty((cycles, len(episodes))), np.empty((cycles, len(episodes)), bool)
    sampler = branch if branches else live
    for cycle, played in enumerate(sampler(player, network, unscored, cycles)):
        outcome = played.outcome
        chances = outcome.outage_probability, outcome.error_probability
        parts = (outcome.outage, outcome.transmission_error) if method == "count" else chances
        sums += outcome.weight * np.array([*parts, outcome.time_overflow])
        outages[cycle], lived[cycle] = outcome.weight * parts[0], network.outcome.outage
        if watch:
            watch(outcome)
        on_outage(outcome.outage.copy())
    if branches:  # the plain network is then a cycle behind
        starts = starts_among(outages, np.roll(lived, -1, axis=0))
    elif stressed:
        starts = starts_if_independent(outages)
    else:  # where fades last, an outage tells of the next one, which the risk does not know
        starts = starts_among(lived * 1.0 if channel.has_memory else outages, lived)
    outage, error, overflow = sums * (episodes.weights / cycles)
    return Scores(outage, error, overflow, starts * episodes.weights)


def episode_outages(policy: Policy, episodes: Episodes) -> Floats:
    """On paths if the episodes have an aim, and otherwise by the usual sampler."""
    counted = episodes.channel.has_memory and episodes.scenario.survival_cycles
    method = "paths" if episodes.aim else "count" if counted else episodes.method
    return score(Player(policy), episodes, method).outage


def mean_outage(policy: Policy, episodes: Episodes) -> float:
    return float(episode_outages(policy, episodes).mean())
