"""Which method measures a contender on a channel, and what it costs."""

from typing import NamedTuple

from icn_agents.rollout import Contender, Scheme, SteppedAgent, paths_are_short, scored_cycles
from icn_env import Scenario
from icn_env.channel import channel_traits
from icn_experiments.evaluation.effort import Effort

_BUDGET_US = 50e6
_STEADY_CYCLES = {"importance": 32, "risk": 10, "count": 10}


class Method(NamedTuple):
    name: str
    """As results give it: `importance`, `risk` or `count`."""
    sampler: str
    """What `score` does in each episode: one of those, or `paths`."""
    note: str = ""
    is_aimed: bool = False
    """Outages are so rare that the run needs an `Aim`."""


def _fallback(name: str, why: str, wanted: str) -> Method:
    note = f"{why}, so the evaluator fell back to method {name!r}"
    return Method(name, name, note if name != wanted else "")


def plain_method(contender: Contender, scenario: Scenario, wanted: str, why: str = "") -> Method:
    """The nearest to the one wanted, without stressed paths. `why` says why they will not do."""
    channel = channel_traits(scenario)
    # Acknowledgements tell of errors that persist, which the risk does not know of.
    sees_outcomes = not isinstance(contender, Scheme) and contender.sees_outcomes
    if not channel.has_risk:
        return _fallback("count", "this channel has no formula for the risk", wanted)
    if channel.has_memory and (scenario.survival_cycles or sees_outcomes):
        void = "with moving devices, the risk is void for a policy that sees acknowledgements"
        if scenario.survival_cycles:
            void = "where fades last, a run of misses tells more than the risk knows of"
        return _fallback("count", f"{why}, and {void}" if why else void, wanted)
    if isinstance(contender, Scheme) and not contender.has_formula(scenario):
        return _fallback("count", f"this scheme has no formula on {scenario.channel_name}", wanted)
    if wanted == "importance" and (
        isinstance(contender, SteppedAgent) or not channel.stresses_fades
    ):
        return _fallback("risk", why, wanted)
    return Method(wanted, wanted)


def usual_method(contender: Contender, scenario: Scenario, wanted: str) -> Method:
    """The one for outages that are not rare."""
    if wanted != "importance":
        return plain_method(contender, scenario, wanted)
    if why := _why_no_paths(contender):
        return plain_method(contender, scenario, wanted, why)
    method = plain_method(contender, scenario, wanted)
    if method.name == wanted or not channel_traits(scenario).has_paths:
        return method
    return method._replace(note=f"outages are common here, so method {method.name!r} was used")


def _why_no_paths(contender: Contender) -> str:
    if isinstance(contender, SteppedAgent):
        return "the plain loop cannot stress a cycle"
    if isinstance(contender, Scheme):
        return "a scheme cannot play stressed paths"
    return "each stressed path would need a warm-up" if contender.traits.warmup_cycles else ""


def can_be_aimed(contender: Contender, scenario: Scenario, wanted: str) -> bool:
    return (
        wanted == "importance"
        and channel_traits(scenario).has_paths
        and not _why_no_paths(contender)
    )


def cycles_in_episode(scenario: Scenario, method: str, length: int, is_steady: bool) -> int:
    """To be scored. Where short episodes give the same mean, they show more layouts."""
    survival = scenario.allowed_misses
    return _STEADY_CYCLES[method] if is_steady else max(length - 1 - survival, 3 * survival)


def batch_size(scenario: Scenario) -> int:
    return max(min(64_000 // scenario.fades, 500), 1)


def method_of_episodes(scenario: Scenario, wanted: str, is_aimed: bool) -> str:
    """Without stressed fades, a search for bad layouts pays only under a survival time."""
    channel = channel_traits(scenario)
    if not channel.has_risk:
        return "count"
    if wanted == "importance" and not (
        is_aimed or channel.stresses_fades or scenario.survival_cycles
    ):
        return "risk"
    return wanted


def most_episodes(
    contender: Contender, method: Method, scenario: Scenario, effort: Effort, cycles: int
) -> int:
    scored = scored_cycles(contender, cycles)
    if effort.episodes:
        return effort.episodes
    if effort.max_cycles:
        return max(effort.max_cycles // scored, 2)
    played = scored + contender.traits.warmup_cycles
    return max(int(_BUDGET_US / _cycle_us(contender, method, scenario) / played), 10)


def _cycle_us(contender: Contender, method: Method, scenario: Scenario) -> float:
    """A fixed model of one scored cycle's cost, so that the default cap is the same everywhere."""
    traits, stresses = contender.traits, method.sampler == "importance"
    decision = traits.cost_us
    if scenario.mcs_table or scenario.short_packets:
        decision = 3 * decision + 0.1
    per_link = 0.04 if stresses or channel_traits(scenario).has_memory else 0.015
    if method.sampler == "paths":
        is_whole = channel_traits(scenario).has_memory and not paths_are_short(traits, scenario)
        per_link = 0.06 if is_whole else 0.15
    elif scenario.subband_count > 1:  # its risk costs more
        decision += 0.25 * scenario.subband_count
    twinned = stresses and not traits.steady
    cost = 1 + scenario.devices * (decision + per_link * scenario.aps * scenario.branches)
    if scenario.survival_cycles and stresses:  # forced runs, and more layouts
        return cost * (scenario.survival_cycles + (1.5 if twinned else 6))
    return 2 * cost if twinned else cost
