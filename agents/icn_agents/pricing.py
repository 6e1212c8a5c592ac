"""The price of risk at which `min-airtime` has the outage that a scenario allows."""

import functools
import math

import numpy as np
from scipy.optimize import brentq

from icn_agents.policy import Player
from icn_agents.rollout import TUNING, Episodes
from icn_agents.rules import MinAirtime
from icn_agents.sampling import (
    Effort,
    Mean,
    PreliminaryRun,
    batch_size,
    cycles_in_episode,
    most_episodes,
)
from icn_env import InputError, Scenario
from icn_env.base.progress import progress
from icn_env.channel import channel_traits
from icn_env.config import EPISODE_CYCLES
from icn_env.numerics import seed_keys

_LEAST_PRICE, _MOST_COST = 0.01, 1e3  # the highest price makes the limit cost so many cycles
_ROUGH_EPISODES, _FINE_EPISODES, _SHARE_OF_CAP = 400, 12_000, 0.4
_PRECISION, _SPAN = 0.004, 0.5  # of the outage; and in ln price, for its slope


class _Outages:
    """Of the rule at any ln price, always on the same episodes."""

    def __init__(self, scenario: Scenario, log_price: float) -> None:
        player, effort = Player(MinAirtime(math.exp(log_price))), Effort(episodes=_ROUGH_EPISODES)
        preliminary = PreliminaryRun(scenario, EPISODE_CYCLES, effort)
        self._scenario, self._choice = scenario, preliminary.choose(player)
        self._proposal = preliminary.proposal if self._choice.is_adaptive else None
        self._method = preliminary.method_of_episodes(self._choice.is_adaptive)
        is_steady = not channel_traits(scenario).has_memory
        self._cycles = cycles_in_episode(scenario, self._method, EPISODE_CYCLES, is_steady)
        cap = most_episodes(player, self._choice.sampler, scenario, Effort(), self._cycles)
        self.most = max(min(int(_SHARE_OF_CAP * cap), _FINE_EPISODES), 8)

    def at(self, log_price: float, count: int) -> Mean:
        mean, size, key = Mean(), batch_size(self._scenario), seed_keys([0], TUNING)
        for first in range(0, count, size):
            numbers = range(first, min(first + size, count))
            episodes = Episodes(
                self._scenario, self._method, self._cycles, key, numbers, proposal=self._proposal
            )
            mean.add(self._choice.sampler(Player(MinAirtime(math.exp(log_price))), episodes).outage)
            if mean.log_half_width < _PRECISION:
                break
        return mean


@progress("Tuning the price of risk")
def tune_price(scenario: Scenario) -> MinAirtime:
    """A root search on a few episodes, and then Newton steps on many.

    If no price meets the limit, it gives the highest, whose result then says so.
    """
    if (limit := scenario.outage_limit) is None:
        raise InputError("min-airtime needs a limit to tune to; set outage_limit, such as 1e-4")
    low, high = math.log(_LEAST_PRICE), math.log(_MOST_COST / limit)
    outages = _Outages(scenario, math.log(0.02 / limit))

    @functools.cache
    def excess(log_price: float) -> float:
        rough = outages.at(log_price, min(_ROUGH_EPISODES, outages.most // 8 + 1))
        return math.log(rough.value / limit + 1e-9)

    if excess(low) <= 0:
        return MinAirtime(_LEAST_PRICE)
    found = high if excess(high) >= 0 else brentq(excess, low, high, xtol=0.05)
    for _ in range(3):
        slope = min((excess(found + _SPAN) - excess(found - _SPAN)) / (2 * _SPAN), -0.02)
        if not (fine := outages.at(found, outages.most)).resolved:
            raise InputError(
                f"tuning saw too few outages in {fine.count:,} episodes to find the price for "
                f"outage_limit={limit:g}; give a higher limit"
            )
        step = float(np.clip(math.log(limit / fine.value) / slope, -3, 3))
        before, found = found, min(max(found + step, low), high)
        if abs(found - before) < _SPAN / 2:
            break
    return MinAirtime(math.exp(found))
