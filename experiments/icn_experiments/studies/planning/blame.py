"""Which devices are most at risk under a policy."""

import numpy as np

from icn_agents.policy import Player, Policy
from icn_agents.rollout import EVALUATION, MORE_TO_COUNT, Episodes, Playable
from icn_agents.sampling import Effort, PreliminaryRun, RiskWasRead
from icn_env import Scenario
from icn_env.base import Floats, Record
from icn_env.channel import channel_traits
from icn_env.numerics import seed_keys

_SHOWN, _CYCLES = 10, 32


def riskiest_devices(policy: Playable, scenario: Scenario, seed: int) -> list[Record]:
    """The largest shares of the outage, with 95% intervals; none for schemes off our network.

    Where devices are placed at
    random they have no identity, and are ranked by mean SNR within each layout.
    """
    if not isinstance(policy, Policy):
        return []
    player, links = Player(policy), max(scenario.fades, 250)
    count = max((5_000 if player.traits.warmup_cycles else 250_000) // links, 4)
    if not channel_traits(scenario).has_risk:
        count *= MORE_TO_COUNT
    length, key = _CYCLES + 1 + scenario.allowed_misses, seed_keys([seed], EVALUATION)
    preliminary = PreliminaryRun(scenario, length, Effort(episodes=count, seed=seed))
    try:
        choice = preliminary.choose(player)
        proposal = preliminary.proposal if choice.is_adaptive else None
        episodes = Episodes(
            scenario, "importance", _CYCLES, key, range(count), proposal=proposal, blames=True
        )
        return _ranked(choice.sampler(player, episodes).blame, episodes)
    except RiskWasRead:
        return []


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
