"""Measuring outage: all policies on the same episodes, until the result is precise."""

import dataclasses
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from icn_agents.catalog import check_name, load_policy
from icn_agents.episodes import EVALUATION, SETTLED_CYCLES, Episodes
from icn_env import InputError, Scenario, plugins
from icn_env.arrays import Floats
from icn_env.batch import Task, make_task
from icn_env.checks import number, unknown, whole_number
from icn_env.link.draws import seed_keys
from icn_env.registry import EPISODE_CYCLES, preset_name
from icn_experiments.result import Result
from icn_experiments.tally import Tally

METHODS = ("importance", "risk", "count")
_STEADY_CYCLES = {"importance": 32, "risk": 10, "count": 10}
_BUDGET_US = 50e6
_FEWEST_EPISODES = 1000  # fewer can miss the rare layouts that carry the outage
_MOST_SHARE, _WARNING_SHARE, _WARNING_EPISODES = 0.04, 0.1, 50
Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Effort:
    """How to measure, and when to stop. Nothing here depends on a clock."""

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
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole_number(name, getattr(self, name), 2))
        if self.max_cycles and self.episodes:
            raise InputError(f"episodes={self.episodes} conflicts with max_cycles; give one")


def evaluate(policy: Any, env: str = "ICN-v0", **options: Any) -> Result:
    """The outage of one policy. `compare` lists what `policy` and the options may be.

    >>> result = evaluate("fixed-rate", snr_db=10, episodes=10)
    >>> f"{result.outage:.2e}"
    '3.83e-06'
    """
    return compare([policy], env, **options)[0]


def compare(
    policies: Sequence[Any] | Mapping[str, Any],
    env: str = "ICN-v0",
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
    function of `Estimates`, or an SB3 model. A mapping also names them. It runs until every 95%
    interval is within `precision` or `max_cycles` have been scored; or exactly `episodes`.
    `settings` are the environment's.
    """
    effort = Effort(method, precision, max_cycles, episodes, seed)
    others = tuple(field.name for field in dataclasses.fields(Effort))
    return measure(policies, env, make_task(env, settings, others), effort)


def measure(
    policies: Sequence[Any] | Mapping[str, Any],
    env: str,
    task: Task,
    effort: Effort,
    on_progress: Progress = lambda *_: None,
    on_batch: Callable[[list[Floats]], None] = lambda _: None,
) -> list[Result]:
    """`compare`, with hooks for progress and for each batch's per-episode outages."""
    scenario = task.scenario
    method = "risk" if scenario.moving and effort.method == "importance" else effort.method
    tallies = []
    for name, given in _named(policies):
        on_progress(f"Preparing {name}", 0.0)
        policy = load_policy(given, env, scenario, task.action)
        # Acknowledgements tell a policy of errors that persist, which the risk does not know of.
        informed = scenario.moving and hasattr(policy, "observe")
        tallies.append(Tally(name, policy, "count" if informed else method, scenario.moving))

    steady = not scenario.moving and all(
        getattr(t.policy, "steady", False) or _settles(t) for t in tallies
    )
    cycles = _STEADY_CYCLES[method] if steady else EPISODE_CYCLES - 1
    caps = _episode_caps(tallies, scenario, effort, cycles)
    size = max(min(64_000 // (scenario.devices * scenario.aps), 500), 1)
    key, done, next_look = seed_keys([effort.seed], EVALUATION), 0, _FEWEST_EPISODES
    while active := [tally for tally in tallies if done < caps[tally]]:
        numbers = range(done, min(done + size, *(caps[tally] for tally in active)))
        batch = Episodes.draw(scenario, method, cycles, key, numbers, [t.policy for t in tallies])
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
    return [_result(tally, tally is tallies[0], env, scenario, effort) for tally in tallies]


def _named(policies: Sequence[Any] | Mapping[str, Any]) -> list[tuple[str, Any]]:
    if isinstance(policies, Mapping):
        named = list(policies.items())
    elif isinstance(policies, list | tuple):
        named = [
            (str(p) if isinstance(p, os.PathLike) else plugins.describe(p), p) for p in policies
        ]
    else:
        named = []
    if not named:
        raise InputError(f"policies={policies!r} is not allowed; give a list of at least one")
    for _, policy in named:
        check_name(policy)
    return named


def _settles(tally: Tally) -> int:
    return getattr(tally.policy, "warmup_cycles", 0)


def _cycle_us(tally: Tally, scenario: Scenario) -> float:
    """A fixed model of one scored cycle's cost, so that the default cap is the same everywhere."""
    decision = getattr(tally.policy, "cost_us", 0.1 if hasattr(tally.policy, "actions") else 0.3)
    if scenario.mcs_table or scenario.short_packets:
        decision = 3 * decision + 0.1
    per_link = 0.04 if tally.method == "importance" or scenario.moving else 0.015
    twinned = tally.method == "importance" and not getattr(tally.policy, "steady", False)
    return (1 + twinned) * (1 + scenario.devices * (decision + per_link * scenario.aps))


def _episode_caps(
    tallies: list[Tally], scenario: Scenario, effort: Effort, cycles: int
) -> dict[Tally, int]:
    """Policies share one cap, but for those whose long warm-up would starve the others."""

    def cap(tally: Tally) -> int:
        scored = SETTLED_CYCLES if _settles(tally) else cycles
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


def _warnings(tally: Tally, effort: Effort) -> list[str]:
    outage = tally.outage
    more = "run more episodes" if effort.episodes else "raise max_cycles"
    if effort.method != "importance":
        more += ", or use method 'importance'"
    if not outage.resolved:
        return [
            f"too few events in {tally.cycles:,} cycles to give more than an upper bound; {more}"
        ]
    found = []
    if outage.effective < _WARNING_EPISODES or outage.largest_share > _WARNING_SHARE:
        found.append(
            f"a few samples carry the estimate ({outage.effective:.0f} effective episodes, the "
            f"largest holding {outage.largest_share:.0%}), so the interval may be too low; {more}"
        )
    if not effort.episodes and outage.log_half_width > math.log1p(effort.precision):
        found.append(
            f"reached the cap on cycles at ±{math.expm1(outage.log_half_width):.0%}, short of "
            f"±{effort.precision:.1%}; {more}"
        )
    return found


def _notes(tally: Tally, effort: Effort) -> list[str]:
    notes = []
    if tally.method != effort.method:
        reason = "importance sampling does not apply to moving devices"
        if tally.method == "count":
            reason = "with moving devices, the risk is void for a policy that sees acknowledgements"
        notes.append(f"{reason}, so the evaluator fell back to method {tally.method!r}")
    if warmup := _settles(tally):
        notes.append(
            f"scored on {SETTLED_CYCLES:,} cycles an episode, after a warm-up of {warmup:,}"
        )
    return notes


def _result(tally: Tally, first: bool, env: str, scenario: Scenario, effort: Effort) -> Result:
    outage, error, overflow = map(tally.interval, (tally.outage, tally.error, tally.overflow))
    gain = (1.0, 1.0, 1.0) if first else tally.gain.interval() or (None, None, None)
    own = type(tally.policy).__module__ == "icn_agents.rules"
    parameters = dataclasses.asdict(tally.policy) if own else {}
    return Result(
        policy=tally.name,
        outage=outage.value, ci_low=outage.low, ci_high=outage.high, resolved=tally.outage.resolved,
        transmission_error=error.value,
        transmission_error_low=error.low, transmission_error_high=error.high,
        time_overflow=overflow.value,
        time_overflow_low=overflow.low, time_overflow_high=overflow.high,
        gain=gain[0], gain_low=gain[1], gain_high=gain[2],
        cycles=tally.cycles, episodes=tally.outage.count, method=tally.method,
        warnings=_warnings(tally, effort), notes=_notes(tally, effort),
        runs=tally.runs.summary() if tally.runs else None,
        parameters={name: value for name, value in parameters.items() if value},
        env=preset_name(env), seed=int(effort.seed), scenario=scenario.settings(),
        survey_sha256=scenario.links and scenario.links.sha256,
    )  # fmt: skip
