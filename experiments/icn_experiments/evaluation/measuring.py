"""Measuring outage: all policies on the same episodes, until the result is precise."""

import dataclasses
import math
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from icn_agents.adapters import Stack, bypass_warnings, settled, take_apart
from icn_agents.catalog import check_name, load_for
from icn_agents.policy import Player
from icn_agents.rollout import (
    EVALUATION,
    Contender,
    Episodes,
    Scheme,
    ShortcutFailed,
    SteppedAgent,
    enlist,
    scored_cycles,
)
from icn_env import InputError, Network, Scenario
from icn_env.base import Floats, Progress, plugins
from icn_env.channel import channel_traits
from icn_env.config import PRESETS, preset_name
from icn_env.numerics import seed_keys
from icn_env.task import Task, make_task
from icn_experiments.evaluation.effort import Effort
from icn_experiments.evaluation.findings import result_of
from icn_experiments.evaluation.result import Result
from icn_experiments.evaluation.tally import Tally

Policies = Sequence[object] | Mapping[str, object]
_STEADY_CYCLES = {"importance": 32, "risk": 10, "count": 10}
_BUDGET_US = 50e6
_FEWEST_EPISODES = 1000  # fewer can miss the rare layouts that carry the outage
_MOST_SHARE = 0.04


def evaluate(policy: object, env: object = "ICN-v0", **options: Any) -> Result:
    """The outage of one policy. `compare` lists what `policy` and the options may be.

    >>> result = evaluate("fixed-rate", snr_db=10, episodes=10)
    >>> f"{result.outage:.2e}"
    '3.83e-06'
    """
    return compare([policy], env, **options)[0]


def compare(
    policies: Policies,
    env: object = "ICN-v0",
    *,
    method: str = "importance",
    precision: float = 0.1,
    max_cycles: int | None = None,
    episodes: int | None = None,
    seed: int = 0,
    **settings: Any,
) -> list[Result]:
    """The outage of each policy on the same draws, and its gain over the first.

    A policy is a name, a folder from `icn train`, `file.py:Name`, an object with `decide`, a
    function of `Estimates`; or an agent that maps observations: an object with `predict`, a torch
    module or a function. A mapping also names them.

    `env` is an ID, or the environment that the agents were trained on, with its wrappers. It is
    left as it was, and its running statistics are held still. `settings` change its own.

    It runs until every 95% interval is within `precision` or `max_cycles` have been scored; or
    for exactly `episodes`.
    """
    effort = Effort(method, precision, max_cycles, episodes, seed)
    others = tuple(field.name for field in dataclasses.fields(Effort))
    if isinstance(env, str):
        return measure(policies, env, make_task(env, settings, others), effort)
    stack = settled(take_apart(env).changed(settings, others))
    return measure(policies, stack.preset, stack.task, effort, stack=stack)


def measure(
    policies: Policies,
    env: str,
    task: Task,
    effort: Effort,
    on_progress: Progress = lambda *_: None,
    on_batch: Callable[[list[Floats]], None] = lambda _: None,
    stack: Stack | None = None,
) -> list[Result]:
    """`compare`, with hooks for progress and for each batch's per-episode outages."""
    scenario = task.scenario
    length = stack.scored_length if stack else PRESETS[preset_name(env)].cycles
    Network(scenario, cycles=length)  # refuses a channel that is too short, before any tuning
    names, contenders, doubts = [], [], []
    for name, given in _named(policies):
        on_progress(f"Preparing {name}", 0.0)
        names.append(name)
        contenders.append(contender := enlist(load_for(given, env, task, stack)))
        doubts.append([*stack.doubts] if stack else [])
        if stack and not contender.traits.played:
            doubts[-1] += bypass_warnings(name, stack)
    while True:
        tallies = [
            Tally(name, each, *_own_method(each, scenario, effort.method), scenario)
            for name, each in zip(names, contenders, strict=True)
        ]
        # Batches are held back while a failed check could still void them.
        held: list[list[Floats]] = []
        is_checked = any(tally.traits.played == "checked" for tally in tallies)
        on_played = held.append if is_checked else on_batch
        try:
            _run(tallies, scenario, effort, length, on_progress, on_played)
            break
        except ShortcutFailed as failure:
            contenders = [
                failure.plainly if each.referee is failure.referee else each for each in contenders
            ]
    for outages in held:
        on_batch(outages)
    return [
        result_of(tally, tally is tallies[0], env, scenario, effort, own)
        for tally, own in zip(tallies, doubts, strict=True)
    ]


def _run(
    tallies: list[Tally],
    scenario: Scenario,
    effort: Effort,
    length: int,
    on_progress: Progress,
    on_batch: Callable[[list[Floats]], None],
) -> None:
    survival, channel = scenario.allowed_misses, channel_traits(scenario)
    method = _method_of_episodes(scenario, effort.method)
    steady = not channel.has_memory and all(t.traits.steady or _settles(t) for t in tallies)
    cycles = _STEADY_CYCLES[method] if steady else max(length - 1 - survival, 3 * survival)
    caps = _episode_caps(tallies, scenario, effort, cycles)
    size = max(min(64_000 // scenario.fades, 500), 1)
    key, done, next_look = seed_keys([effort.seed], EVALUATION), 0, _FEWEST_EPISODES
    rankings = sorted({tally.badness for tally in tallies}, key=plugins.describe)
    while active := [tally for tally in tallies if done < caps[tally]]:
        numbers = range(done, min(done + size, *(caps[tally] for tally in active)))
        batch = Episodes(scenario, method, cycles, key, numbers, rankings)
        outages = [tally.play(batch) for tally in active]
        if active[0] is tallies[0]:
            for tally, values in zip(active, outages, strict=True):
                tally.gain.add(outages[0], values)
        on_batch(outages)
        done = numbers.stop
        on_progress(*_progress(active, done, max(caps.values()), effort))
        # Looking only as the sample grows by a quarter gives luck few chances to end the run.
        if not effort.episodes and done >= next_look:
            next_look = math.ceil(done * 1.25)
            if all(_is_precise(tally, effort) for tally in active):
                break


def _method_of_episodes(scenario: Scenario, wanted: str) -> str:
    """Without stressed fades, a search for bad layouts pays only under a survival time."""
    channel = channel_traits(scenario)
    if not channel.has_risk:
        return "count"
    if wanted == "importance" and not (channel.stresses_fades or scenario.survival_cycles):
        return "risk"
    return wanted


def _own_method(contender: Contender, scenario: Scenario, wanted: str) -> tuple[str, str]:
    """The nearest method to the one wanted that is valid for a contender, and why."""
    channel = channel_traits(scenario)
    # Acknowledgements tell of errors that persist, which the risk does not know of.
    sees_outcomes = isinstance(contender, SteppedAgent) or (
        isinstance(contender, Player) and contender.sees_outcomes
    )
    if not channel.has_risk:
        return "count", "this channel has no formula for the risk"
    if channel.has_memory and scenario.survival_cycles:
        return "count", "where fades last, a run of misses tells more than the risk knows of"
    if channel.has_memory and sees_outcomes:
        why = "with moving devices, the risk is void for a policy that sees acknowledgements"
        return "count", why
    if isinstance(contender, Scheme) and not contender.has_formula(scenario):
        return "count", f"this scheme has no formula on {scenario.channel_name}"
    if wanted == "importance" and not channel.stresses_fades:
        what = "moving devices" if channel.has_memory else "a steady part"
        return "risk", f"importance sampling does not apply to {what}"
    if wanted == "importance" and isinstance(contender, SteppedAgent):
        return "risk", "the plain loop cannot stress a cycle"
    return wanted, ""


def _named(policies: Policies) -> list[tuple[str, object]]:
    if isinstance(policies, Mapping):
        named = list(policies.items())
    elif isinstance(policies, list | tuple):
        named = [
            (str(p) if isinstance(p, str | os.PathLike) else plugins.describe(p), p)
            for p in policies
        ]
    else:
        named = []
    if not named:
        raise InputError(f"policies={policies!r} is not allowed; give a list of at least one")
    for _, policy in named:
        check_name(policy)
    return named


def _settles(tally: Tally) -> int:
    return tally.traits.warmup_cycles


def _cycle_us(tally: Tally, scenario: Scenario) -> float:
    """A fixed model of one scored cycle's cost, so that the default cap is the same everywhere."""
    decision = tally.traits.cost_us
    if scenario.mcs_table or scenario.short_packets:
        decision = 3 * decision + 0.1
    costly_links = tally.method == "importance" or channel_traits(scenario).has_memory
    per_link = 0.04 if costly_links else 0.015
    if scenario.subband_count > 1:  # its risk costs more
        decision += 0.25 * scenario.subband_count
    twinned = tally.method == "importance" and not tally.traits.steady
    cycle_us = 1 + scenario.devices * (decision + per_link * scenario.aps * scenario.branches)
    if scenario.survival_cycles and tally.method == "importance":  # forced runs, and more layouts
        return cycle_us * (scenario.survival_cycles + (1.5 if twinned else 6))
    return 2 * cycle_us if twinned else cycle_us


def _episode_caps(
    tallies: list[Tally], scenario: Scenario, effort: Effort, cycles: int
) -> dict[Tally, int]:
    """Policies share one cap, but for those whose long warm-up would starve the others."""

    def cap(tally: Tally) -> int:
        scored = scored_cycles(tally.contender, cycles)
        if effort.episodes:
            return effort.episodes
        if effort.max_cycles:
            return max(effort.max_cycles // scored, 2)
        return max(int(_BUDGET_US / _cycle_us(tally, scenario) / (scored + _settles(tally))), 10)

    shared = min((cap(tally) for tally in tallies if not _settles(tally)), default=0)
    return {
        tally: min(cap(tally), shared or cap(tally)) if _settles(tally) else shared
        for tally in tallies
    }


def _is_precise(tally: Tally, effort: Effort) -> bool:
    narrow = tally.outage.log_half_width <= math.log1p(effort.precision)
    return narrow and tally.outage.largest_share <= _MOST_SHARE


def _progress(active: list[Tally], done: int, cap: int, effort: Effort) -> tuple[str, float]:
    widest = max(tally.outage.log_half_width for tally in active)
    needed = max(done * (widest / math.log1p(effort.precision)) ** 2, _FEWEST_EPISODES)
    state = f"±{math.expm1(widest):.0%}" if math.isfinite(widest) else "too few events"
    return f"{done:,} episodes, {state}", min(
        done / (cap if effort.episodes else min(needed, cap)), 1
    )
