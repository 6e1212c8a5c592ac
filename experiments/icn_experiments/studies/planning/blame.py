"""Which devices carry a policy's risk."""

import numpy as np

from icn_agents.policy import Player, Policy
from icn_agents.rollout import (
    EVALUATION,
    MORE_TO_COUNT,
    Episodes,
    Playable,
    RiskWasRead,
    sample_paths,
    sample_stops,
    scenario_of,
    score,
)
from icn_env import Outcome, Scenario
from icn_env.base import Floats, Record
from icn_env.channel import channel_traits
from icn_env.numerics import seed_keys
from icn_experiments.evaluation import Effort, Scout

_SHOWN, _CYCLES = 10, 32


def riskiest_devices(policy: Playable, scenario: Scenario, seed: int) -> list[Record]:
    """The largest shares of the outage, with 95% intervals; none for schemes off our network.

    An overflow is put down to the device with the most airtime. Where devices are placed at
    random they have no identity, and are ranked by mean SNR within each layout.
    """
    if not isinstance(policy, Policy):
        return []
    player, links = Player(policy), max(scenario.fades, 250)
    count = max((5_000 if player.traits.warmup_cycles else 250_000) // links, 4)
    if not channel_traits(scenario).has_risk:
        count *= MORE_TO_COUNT
    scout = Scout(
        scenario, _CYCLES + 1 + scenario.allowed_misses, Effort(episodes=count, seed=seed)
    )
    try:
        return _ranked(*_blame(player, scenario, scout, count, seed))
    except RiskWasRead:
        return []


def _blame(
    player: Player, scenario: Scenario, scout: Scout, count: int, seed: int
) -> tuple[Floats, Episodes]:
    method, key = scout.method_for(player), seed_keys([seed], EVALUATION)
    episodes = Episodes(
        scenario,
        "importance",
        _CYCLES,
        key,
        range(count),
        aim=scout.aim if method.is_aimed else None,
    )
    blame, rows = np.zeros((count, scenario.devices)), np.arange(count)

    def watch(outcome: Outcome) -> None:
        shares = outcome.device_risk / np.maximum(
            outcome.device_risk.sum(axis=1, keepdims=True), 1e-300
        )
        shares[outcome.time_overflow] = 0
        shares[rows, outcome.airtimes(scenario).argmax(axis=1)] += outcome.time_overflow
        if scenario.survival_cycles:  # only where stops are counted
            blame[:] += (outcome.missed > scenario.survival_cycles) * episodes.weights[:, None]
            return
        risks = outcome.outage_probability * outcome.weight * episodes.weights
        blame[:] += shares * risks[:, None]

    if method.sampler == "paths":
        blame += (
            sample_paths(player, episodes, scenario_of(player, episodes)).blame
            * episodes.weights[:, None]
        )
    elif scenario.survival_cycles and channel_traits(scenario).stresses_fades:
        blame += sample_stops(player, episodes, scenario, _CYCLES).blame * episodes.weights[:, None]
    else:
        score(player, episodes, "importance", watch)
    return blame, episodes


def _ranked(blame: Floats, episodes: Episodes) -> list[Record]:
    scenario = episodes.scenario
    if not blame.any():
        return []

    names = [f"device {index + 1}" for index in range(scenario.devices)]
    if scenario.links:
        names = list(scenario.links.devices)
    elif not (
        scenario.site_traits.fixed or scenario.device_positions_m or np.ptp(scenario.payload_bits)
    ):
        blame = np.take_along_axis(blame, episodes.mean_snr.sum(axis=2).argsort(axis=1), axis=1)
        names = [f"weakest #{rank + 1}" for rank in range(scenario.devices)]
    blame /= blame.sum()
    shares = blame.sum(axis=0)
    halves = 1.96 * np.sqrt(
        np.square(blame - shares * blame.sum(axis=1, keepdims=True)).sum(axis=0)
    )
    return [
        {
            "device": names[d],
            "share": shares[d],
            "low": max(shares[d] - halves[d], 0),
            "high": min(shares[d] + halves[d], 1),
        }
        for d in np.argsort(-shares)[:_SHOWN]
        if shares[d] > 0.001
    ]
