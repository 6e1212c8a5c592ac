"""Measuring outage: all policies on the same episodes, until the result is precise."""

import dataclasses
import math
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from icn_agents.adapters import Stack, refuse_skipped_wrappers, settled, take_apart
from icn_agents.catalog import check_name, load_for
from icn_agents.policy import Player
from icn_agents.rollout import (
    EVALUATION,
    Contender,
    Episodes,
    SteppedAgent,
    enlist,
)
from icn_agents.sampling import (
    Effort,
    PreliminaryRun,
    RiskWasRead,
    batch_size,
    block_length,
    cycles_in_episode,
    most_episodes,
)
from icn_env import InputError, Network, Scenario
from icn_env.base import Floats, Progress, plugins
from icn_env.base.progress import progress
from icn_env.channel import channel_traits
from icn_env.config import PRESETS, preset_name
from icn_env.numerics import seed_keys
from icn_env.task import METER, EnvConfig, make_config
from icn_experiments.evaluation.findings import result_of
from icn_experiments.evaluation.result import Result
from icn_experiments.evaluation.tally import Tally
from icn_experiments.evaluation.verdicts import judged

Policies = Sequence[object] | Mapping[str, object]
_FEWEST_EPISODES = 1000  # fewer can miss the rare layouts that carry the outage
_MOST_SHARE = 0.04
_FEWEST_STEPPED = 50  # in a batch, whose mean over cycles would otherwise be biased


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
    **settings: object,
) -> list[Result]:
    """The outage of each policy on the same draws, and its gain over the first.

    A policy is a name, a folder from `icn train`, `file.py:Name`, an object with `decide`, a
    function of `Estimates`; or an agent that maps observations: an object with `predict`, a torch
    module or a function. A mapping also names them.

    `env` is an ID, or the environment that the agents were trained on, with its wrappers. It is
    left as it was, and its running statistics are held still. `settings` change its own.

    It runs until every 95% interval is within `precision` or `max_cycles` have been scored; or
    for exactly `episodes`. With an `outage_limit`, each result has a `verdict` and a `rank`.
    """
    effort = Effort(method, precision, max_cycles, episodes, seed)
    others = tuple(field.name for field in dataclasses.fields(Effort))
    with progress("Measuring outages") as update:
        if isinstance(env, str):
            return measure(policies, env, make_config(env, settings, others), effort, update)
        stack = settled(take_apart(env).changed(settings, others))
        return measure(policies, stack.preset, stack.config, effort, update, stack=stack)


def measure(
    policies: Policies,
    env: str,
    config: EnvConfig,
    effort: Effort,
    on_progress: Progress = lambda *_: None,
    on_batch: Callable[[list[Floats]], None] = lambda _: None,
    stack: Stack | None = None,
    is_enough: Callable[[Result], bool] | None = None,
) -> list[Result]:
    """`compare`, with hooks for progress and for each batch's per-episode outages.

    `is_enough` takes the place of the precision: it is asked of the result so far.
    """
    scenario = config.scenario
    length = stack.scored_length if stack else PRESETS[preset_name(env)].cycles
    Network(scenario, cycles=length)  # refuses a channel that is too short, before any tuning
    names, contenders = [], []
    for name, given in _named(policies):
        on_progress(f"preparing {name}", 0.0)
        names.append(name)
        contenders.append(contender := enlist(load_for(given, env, config, stack)))
        if stack and not contender.traits.played:
            refuse_skipped_wrappers(stack, name)
    stepped = [each.cycles for each in contenders if isinstance(each, SteppedAgent)]
    length, block = max(stepped, default=length), None
    if stepped:
        planned = (effort.max_cycles or _FEWEST_EPISODES * length) // length
        block = block_length(effort.episodes or planned)

    def is_done(tally: Tally, cap: int) -> bool:
        if not is_enough:
            return _is_precise(tally, effort, cap)
        tally.was_enough = is_enough(result_of(tally, tally, env, scenario, effort))
        return tally.was_enough

    reads_risks: set[Contender] = set()
    while True:
        # Batches are held back while a policy that reads a risk could still void them.
        held: list[list[Floats]] = []
        try:
            preliminary, tallies = PreliminaryRun(scenario, length, effort), []
            for name, each in zip(names, contenders, strict=True):
                on_progress(f"preliminary run of {name}", 0.0)
                choice = preliminary.choose(each, each in reads_risks)
                tallies.append(Tally(name, each, choice, scenario, block))
            on_played = held.append if any(map(_observes, contenders)) else on_batch
            _run(tallies, scenario, effort, preliminary, block, is_done, on_progress, on_played)
            break
        except RiskWasRead as failure:
            reads_risks.add(failure.player)
    # An evaluation during training spends its budget. The plain loop's steps have counted already.
    METER.add(config, sum(each.cycles for each in tallies if each.traits.played != "plain"))
    for outages in held:
        on_batch(outages)
    results = [result_of(tally, tallies[0], env, scenario, effort) for tally in tallies]
    return judged(results, scenario.outage_limit)


def _observes(contender: Contender) -> bool:
    return (
        isinstance(contender, Player)
        and contender.sees_outcomes
        and not contender.traits.warmup_cycles
    )


def _may_remember(contender: Contender) -> bool:
    """An agent counts as such, since it must score as in its own environment."""
    is_agent = contender.traits.played is not None
    return is_agent or (isinstance(contender, Player) and contender.remembers)


def _run(
    tallies: list[Tally],
    scenario: Scenario,
    effort: Effort,
    preliminary: PreliminaryRun,
    block: int | None,
    is_done: Callable[[Tally, int], bool],
    on_progress: Progress,
    on_batch: Callable[[list[Floats]], None],
) -> None:
    channel = channel_traits(scenario)
    proposal = preliminary.proposal if any(tally.choice.is_adaptive for tally in tallies) else None
    method = preliminary.method_of_episodes(bool(proposal))
    steady = not channel.has_memory and all(t.traits.steady or _settles(t) for t in tallies)
    steady |= all(tally.has_short_paths for tally in tallies)
    cycles = cycles_in_episode(scenario, method, preliminary.length, steady)
    caps = _episode_caps(tallies, scenario, effort, cycles)
    size = batch_size(scenario)
    if all(isinstance(tally.contender, SteppedAgent) for tally in tallies):
        size = max(size, _FEWEST_STEPPED)
    key, done, next_look = seed_keys([effort.seed], EVALUATION), 0, _FEWEST_EPISODES
    rankings = sorted({tally.badness for tally in tallies}, key=plugins.describe)
    forget = not any(_may_remember(tally.contender) for tally in tallies)
    while active := [tally for tally in tallies if done < caps[tally]]:
        numbers = range(done, min(done + size, *(caps[tally] for tally in active)))
        batch = Episodes(
            scenario, method, cycles, key, numbers, rankings, proposal, block or 1, forget
        )
        if len(active) > 1:
            batch.share_stress()
        outages = [tally.play(batch) for tally in active]
        if active[0] is tallies[0]:
            for tally, values in zip(active, outages, strict=True):
                tally.gain.add(outages[0], values)
        on_batch(outages)
        if proposal:
            proposal.adjust()
        done = numbers.stop
        on_progress(*_progress(active, done, max(caps.values()), effort))
        # Looking only as the sample grows by a quarter gives luck few chances to end the run.
        if not effort.episodes and done >= next_look:
            next_look = math.ceil(done * 1.25)
            if all(is_done(tally, caps[tally]) for tally in active):
                break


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


def _episode_caps(
    tallies: list[Tally], scenario: Scenario, effort: Effort, cycles: int
) -> dict[Tally, int]:
    """Policies share one cap, but for those whose long warm-up would starve the others."""

    def cap(tally: Tally) -> int:
        return most_episodes(tally.contender, tally.choice.sampler, scenario, effort, cycles)

    shared = min((cap(tally) for tally in tallies if not _settles(tally)), default=0)
    return {
        tally: min(cap(tally), shared or cap(tally)) if _settles(tally) else shared
        for tally in tallies
    }


def _is_precise(tally: Tally, effort: Effort, cap: int) -> bool:
    """It waits for the allowance for unseen events only if that can become small by the cap."""
    tolerated = effort.precision * tally.outage.value
    if tally.unseen * tally.outage.count / cap <= tolerated < tally.unseen:
        return False
    return not tally.is_contradicted and all(
        mean.log_half_width <= math.log1p(effort.precision) and mean.largest_share <= _MOST_SHARE
        for mean in tally.awaited
    )


def _progress(active: list[Tally], done: int, cap: int, effort: Effort) -> tuple[str, float]:
    widest = max(mean.log_half_width for tally in active for mean in tally.awaited)
    needed = max(done * (widest / math.log1p(effort.precision)) ** 2, _FEWEST_EPISODES)
    state = f"±{math.expm1(widest):.0%}" if math.isfinite(widest) else "too few events"
    return f"{done:,} episodes, {state}", min(
        done / (cap if effort.episodes else min(needed, cap)), 1
    )
