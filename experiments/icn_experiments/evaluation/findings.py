"""From a finished tally to its result, with what a reader should know of it."""

import math

from icn_agents.rollout import SETTLED_CYCLES
from icn_agents.sampling import Effort, Interval
from icn_env import Scenario
from icn_env.base import Record, counted
from icn_env.channel import channel_traits
from icn_env.config import preset_name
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
    if tally.is_contradicted:
        found.append(
            f"a few samples of another kind gave {tally.cross_check.value:.1e}, so the sampler "
            f"may have missed a kind of outage, and the interval reaches up to that; {more}"
        )
    elif tally.few_samples:
        thinnest = min(tally.resolved_means, key=lambda each: each.effective)
        found.append(
            f"a few samples dominate the estimate ({thinnest.effective:.0f} effective episodes, "
            f"the largest holding {thinnest.largest_share:.0%}), so its interval is wide; {more}"
        )
    if tally.unseen > outage.value * max(math.expm1(outage.log_half_width), effort.precision):
        what, fix = "fades", more
        if tally.unseen == tally.unseen_layouts:
            what = "layouts of your site"
            fix = "run more episodes, or set fixed = True if the site is not random"
        elif tally.unseen == tally.unseen_switches:
            what = "interferers or blockages"
        found.append(f"the interval allows for {what} too rare for this run to have met; {fix}")
    wide = [each for each in tally.awaited if each.log_half_width > math.log1p(effort.precision)]
    if wide and not (effort.episodes or tally.was_enough):
        what = "" if wide[0] is outage else " for the stop starts"
        reached = (
            f"at ±{math.expm1(wide[0].log_half_width):.0%}"
            if wide[0].resolved
            else "with too few events"
        )
        found.append(
            f"reached the cap on cycles {reached}{what}, short of ±{effort.precision:.1%}; {more}"
        )
    return found


def _notes(tally: Tally, effort: Effort, scenario: Scenario) -> list[str]:
    notes = list(tally.contender.traits.notes)
    if tally.choice.note:
        notes.append(tally.choice.note)
    if not tally.starts.count:
        notes.append("this scheme's formula knows of one cycle only, so it gives no stop starts")
    if block := tally.outage.block:
        notes.append(f"a fresh copy of the agent began each block of {counted(block, 'episode')}")
    if warmup := tally.traits.warmup_cycles:
        notes.append(
            f"scored on {SETTLED_CYCLES:,} cycles per episode, after a warm-up of {warmup:,}"
        )
        if tally.dominant and channel_traits(scenario).has_memory:
            notes.append("such long episodes play a run of the recording back and forth")
    if tally.dominant:
        notes.append("the interval covers draws from this recording, and not other places")
    if was_trained_on(tally.contender, scenario):
        notes.append(
            "it was trained on some of these runs, and may have memorised them; score it on "
            "others with recording_runs"
        )
    return notes


def _dependability(tally: Tally, outage: Interval, scenario: Scenario) -> Record:
    """Stop starts, and 3GPP's mean time between failures."""
    if not tally.starts.count:
        return {}
    starts = Interval(*map(min, tally.interval(tally.starts), outage))  # each start is an outage
    if not tally.outage.resolved:  # the outages that the run has missed would each have a start
        starts = starts._replace(high=outage.high)
    up_s = [scenario.cycle_ms / 1000 * (1 - each) for each in outage]
    return {
        "stop_starts": starts.value,
        "stop_starts_low": starts.low,
        "stop_starts_high": starts.high,
        "mtbf_s": up_s[0] / starts.value if starts.low else None,
        "mtbf_low_s": up_s[2] / starts.high,
        "mtbf_high_s": up_s[1] / starts.low if starts.low else None,
    }


def _occupancy(tally: Tally) -> Record:
    ratio = tally.occupancy
    found = ratio.interval() or Interval(ratio.top.total / ratio.bottom.total, 0.0, 1.0)
    names = ("occupancy", "occupancy_low", "occupancy_high")
    return {name: min(round(each, 9), 1.0) for name, each in zip(names, found, strict=True)}


def result_of(tally: Tally, first: Tally, env: str, scenario: Scenario, effort: Effort) -> Result:
    outage, error, overflow = map(tally.interval, (tally.outage, tally.error, tally.overflow))
    ratio = (
        Interval(1.0, 1.0, 1.0)
        if tally is first
        else tally.gain.interval(first.unseen, tally.unseen)
    )
    gain = ratio or (None, None, None)
    seconds = [scenario.cycle_ms / 1000 / x if x else None for x in outage]
    warnings = _warnings(tally, effort, scenario) + scenario.warnings
    if thin := tally.dominant and tally.dominant.warning():
        warnings.append(thin)
    return Result(
        policy=tally.name,
        outage=outage.value, ci_low=outage.low, ci_high=outage.high, resolved=tally.outage.resolved,
        transmission_error=error.value,
        transmission_error_low=error.low, transmission_error_high=error.high,
        time_overflow=overflow.value,
        time_overflow_low=overflow.low, time_overflow_high=overflow.high,
        gain=gain[0], gain_low=gain[1], gain_high=gain[2],
        cycles=tally.cycles, episodes=tally.outage.count, method=tally.choice.sampler.method,
        played=tally.traits.played,
        warnings=warnings, notes=_notes(tally, effort, scenario),
        runs=tally.runs.summary(tally.most_weight) if tally.runs else None,
        parameters=tally.traits.parameters, few_samples=tally.few_samples or bool(thin),
        few_outage_samples=tally.is_thin([tally.outage]) or bool(thin),
        mean_time_between_stops_s=seconds[0] if tally.outage.resolved else None,
        mean_time_between_stops_low_s=seconds[2], mean_time_between_stops_high_s=seconds[1],
        **_dependability(tally, outage, scenario), **_occupancy(tally),
        env=preset_name(env), seed=int(effort.seed), scenario=scenario.settings(),
        **scenario.hashes(),
    )  # fmt: skip
