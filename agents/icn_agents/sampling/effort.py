"""How much to measure, and what that costs."""

from dataclasses import dataclass

from icn_agents.rollout import Contender, scored_cycles
from icn_agents.sampling.paths import paths_are_short
from icn_agents.sampling.samplers import FORCED_RUNS, PATHS, STRESSED_CYCLES, Sampler
from icn_env import InputError, Scenario
from icn_env.base import number, unknown, whole_number
from icn_env.channel import channel_traits

METHODS = ("importance", "risk", "count")
_BUDGET_US = 80e6
_SHORT_CYCLES = {"importance": 32, "risk": 10, "count": 10}


@dataclass(frozen=True)
class Effort:
    """Nothing here depends on a clock."""

    method: str = "importance"
    precision: float = 0.1
    max_cycles: int | None = None
    episodes: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise unknown("method", self.method, METHODS)
        number("precision", self.precision, 1e-4, 0.99)
        whole_number("seed", self.seed, 0)
        for name in ("max_cycles", "episodes"):
            if vars(self)[name] is not None:
                object.__setattr__(self, name, whole_number(name, vars(self)[name], 2))
        if self.max_cycles and self.episodes:
            raise InputError(f"episodes={self.episodes} conflicts with max_cycles; give one")


def cycles_in_episode(scenario: Scenario, method: str, length: int, is_steady: bool) -> int:
    """To be scored. Where short episodes give the same mean, they show more layouts."""
    survival = scenario.allowed_misses
    return _SHORT_CYCLES[method] if is_steady else max(length - 1 - survival, 3 * survival)


def batch_size(scenario: Scenario) -> int:
    sources = sum(each.count or 1 for each in scenario.interferers or ())
    return max(min(64_000 // max(scenario.fades, scenario.devices * sources // 8), 500), 1)


def most_episodes(
    contender: Contender, sampler: Sampler, scenario: Scenario, effort: Effort, cycles: int
) -> int:
    scored = scored_cycles(contender, cycles)
    if effort.episodes:
        return effort.episodes
    if effort.max_cycles:
        return max(effort.max_cycles // scored, 2)
    played = scored + contender.traits.warmup_cycles
    return max(int(_BUDGET_US / _cycle_us(contender, sampler, scenario) / played), 10)


def _cycle_us(contender: Contender, sampler: Sampler, scenario: Scenario) -> float:
    """A fixed model of one scored cycle's cost, so that the default cap is the same everywhere."""
    traits, stresses = contender.traits, sampler in (STRESSED_CYCLES, FORCED_RUNS)
    decision, has_memory = traits.cost_us, channel_traits(scenario).has_memory
    if scenario.mcs_table or scenario.short_packets:
        decision = 3 * decision + 0.1
    per_link = 0.04 if stresses or has_memory else 0.015
    if sampler is PATHS:
        per_link = 0.06 if has_memory and not paths_are_short(traits, scenario) else 0.15
    elif scenario.subband_count > 1:  # its risk costs more
        decision += 0.25 * scenario.subband_count
    forks = stresses and not (traits.steady and not scenario.sources)
    cost = 1 + scenario.devices * (decision + per_link * scenario.aps * scenario.branches)
    if sampler is FORCED_RUNS:
        return cost * (scenario.allowed_misses + (1.5 if forks else 6))
    return 2 * cost if forks else cost
