"""From a finished tally to its result, with what a reader should know of it."""

import math

from icn_agents.rollout import SETTLED_CYCLES, SteppedAgent
from icn_env import Scenario
from icn_env.channel import channel_traits
from icn_env.config import preset_name
from icn_experiments.evaluation.effort import Effort
from icn_experiments.evaluation.result import Result
from icn_experiments.evaluation.reuse import was_trained_on
from icn_experiments.evaluation.tally import Tally


def _warnings(tally: Tally, effort: Effort, scenario: Scenario) -> list[str]:
    outage = tally.outage
    more = "run more episodes" if effort.episodes else "raise max_cycles"
    if (
        effort.method != "importance"
        and tally.traits.played != "plain"
        and channel_traits(scenario).has_risk
    ):
        more += ", or use method 'importance'"
    if not outage.resolved:
        return [
            f"too few events in {tally.cycles:,} cycles to give more than an upper bound; {more}"
        ]
    found = []
    if tally.few_samples:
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


def _notes(tally: Tally, effort: Effort, scenario: Scenario) -> list[str]:
    notes = []
    if isinstance(tally.contender, SteppedAgent):
        notes.append(f"{tally.contender.reason}, so the agent was played in the plain loop")
    if tally.method != effort.method:
        notes.append(f"{tally.why}, so the evaluator fell back to method {tally.method!r}")
    notes += tally.contender.traits.notes
    if warmup := tally.traits.warmup_cycles:
        notes.append(
            f"scored on {SETTLED_CYCLES:,} cycles per episode, after a warm-up of {warmup:,}"
        )
        channel = channel_traits(scenario)
        if channel.has_memory and not channel.has_risk:
            notes.append("such long episodes are joined from unrelated pieces of the fading")
    if tally.culprits:
        notes.append("the interval covers draws from this recording, and not other places")
    if was_trained_on(tally.contender, scenario):
        notes.append(
            "it was trained on some of these runs, and may have memorised them; score it on "
            "others with recording_runs"
        )
    return notes


def result_of(
    tally: Tally, first: bool, env: str, scenario: Scenario, effort: Effort, doubts: list[str]
) -> Result:
    outage, error, overflow = map(tally.interval, (tally.outage, tally.error, tally.overflow))
    gain = (1.0, 1.0, 1.0) if first else tally.gain.interval() or (None, None, None)
    seconds = [scenario.cycle_ms / 1000 / x if x else None for x in outage]
    warnings = [*doubts, *tally.traits.warnings, *_warnings(tally, effort, scenario)]
    if thin := tally.culprits and tally.culprits.warning():
        warnings.append(thin)
    return Result(
        policy=tally.name,
        outage=outage.value, ci_low=outage.low, ci_high=outage.high, resolved=tally.outage.resolved,
        transmission_error=error.value,
        transmission_error_low=error.low, transmission_error_high=error.high,
        time_overflow=overflow.value,
        time_overflow_low=overflow.low, time_overflow_high=overflow.high,
        gain=gain[0], gain_low=gain[1], gain_high=gain[2],
        cycles=tally.cycles, episodes=tally.outage.count, method=tally.method,
        played=tally.traits.played,
        warnings=warnings, notes=_notes(tally, effort, scenario),
        runs=tally.runs.summary() if tally.runs else None,
        parameters=tally.traits.parameters, few_samples=tally.few_samples or bool(thin),
        mean_time_between_stops_s=seconds[0] if tally.outage.resolved else None,
        mean_time_between_stops_low_s=seconds[2], mean_time_between_stops_high_s=seconds[1],
        env=preset_name(env), seed=int(effort.seed), scenario=scenario.settings(),
        **scenario.hashes(),
    )  # fmt: skip
