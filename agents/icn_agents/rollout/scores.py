"""What a policy or a scheme scores on a batch of episodes."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from icn_agents.policy import Player, Policy
from icn_agents.rollout.episodes import Episodes
from icn_agents.rollout.loop import Sampler, branch, live
from icn_agents.rollout.scheme import Scheme, SteppedAgent
from icn_agents.rollout.scheme_scores import OnOutage, scheme_outages
from icn_agents.rollout.stops import sample_stops
from icn_env import Outcome
from icn_env.base import Floats

SETTLED_CYCLES = 2000  # scored in each episode of a policy that needs a warm-up
Playable = Policy | Scheme | SteppedAgent
Contender = Player | Scheme | SteppedAgent
Watch = Callable[[Outcome], None]


class Scores(NamedTuple):
    """Unbiased estimates per cycle, one for each episode, with all weights applied."""

    outage: Floats
    transmission_error: Floats
    time_overflow: Floats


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
    """`watch` sees a policy's outcome in each scored cycle."""
    if isinstance(contender, Scheme):
        outage, never = (
            scheme_outages(contender, episodes, method, on_outage),
            np.zeros(len(episodes)),
        )
        if episodes.scenario.survival_cycles:  # its misses are then not tallied by cause
            return Scores(outage, never, never)
        return (
            Scores(outage, never, outage) if contender.overflows else Scores(outage, outage, never)
        )
    if isinstance(contender, SteppedAgent):
        return _score_stepped(contender, episodes, method, on_outage)
    if contender.referee:
        contender.referee.rehearse(episodes)
    traits, cycles = contender.traits, scored_cycles(contender, episodes.cycles)
    scenario = episodes.scenario.aged(None) if traits.blind else episodes.scenario
    samples_fades = method == "importance" and episodes.channel.stresses_fades
    if samples_fades and scenario.survival_cycles:
        return Scores(
            *sample_stops(contender, episodes, scenario, cycles).scores * episodes.weights
        )
    stressed = samples_fades and not traits.blind
    sampler: Sampler = branch if stressed and not traits.steady else live
    network = episodes.network(stressed and sampler is live, scenario)
    network.all_device_risks = bool(watch or contender.sees_outcomes or scenario.survival_cycles)
    sums = np.zeros((3, len(episodes)))
    for played in sampler(contender, network, max(traits.warmup_cycles, episodes.unscored), cycles):
        outcome = played.outcome
        chances = outcome.outage_probability, outcome.error_probability
        parts = (outcome.outage, outcome.transmission_error) if method == "count" else chances
        sums += outcome.weight * np.array([*parts, outcome.time_overflow])
        if watch:
            watch(outcome)
        on_outage(outcome.outage.copy())
    return Scores(*sums * (episodes.weights / cycles))


def mean_outage(policy: Policy, episodes: Episodes) -> float:
    counted = episodes.channel.has_memory and episodes.scenario.survival_cycles
    return float(
        score(Player(policy), episodes, "count" if counted else episodes.method).outage.mean()
    )


def _score_stepped(
    agent: SteppedAgent, episodes: Episodes, method: str, on_outage: OnOutage
) -> Scores:
    """An info has no probability of a transmission error, so those are counted."""
    if not agent.is_episodic and episodes.method == "importance":
        episodes = replace(episodes, method="risk")
    outage = "outage" if method == "count" else "outage_probability"
    names = (outage, "transmission_error", "time_overflow")
    means, outages = [], []
    for infos in agent.infos(episodes):
        means.append([np.mean([info[name] for info in infos]) for name in names])
        outages.append([info["outage"] for info in infos])
    for cycle in np.transpose(outages):
        on_outage(cycle)
    return Scores(*np.transpose(means) * episodes.weights)
