"""`icn evaluate`, `icn compare`, `icn robustness` and `icn plan`."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import tyro

from icn_env import InputError, Scenario
from icn_env.base import seconds_in, unknown
from icn_env.base.progress import progress
from icn_experiments.cli.flags import (
    EffortFlags,
    ScenarioFlags,
    Switch,
    Unset,
    check_one_format,
    given,
    report_inputs,
    setting_flags,
)
from icn_experiments.evaluation import Result
from icn_experiments.reporting import say
from icn_experiments.reporting.tables import Format

if TYPE_CHECKING:
    from icn_env.task import EnvConfig

_AGEINGS_DB = (-40.0, -30.0, -25.0, -20.0, -15.0, -10.0)


@dataclass(kw_only=True)
class _Measuring(ScenarioFlags, EffortFlags):
    seed: int = 0
    """Fixes the result. Evaluation never shares draws with training or tuning."""
    json: Switch = False
    """Print JSON instead of a table."""
    plot: Unset[Path] = None
    """Also draw a plot into this .png, .pdf or .svg file."""

    trust_pickle: Switch = False
    """Allow a policy that is a Stable-Baselines3 .zip. Loading one runs any code in it."""

    def trusted(self, policies: Sequence[str]) -> list[str]:
        from icn_agents.inference import TrustedZip

        return [
            TrustedZip(each) if self.trust_pickle and each.lower().endswith(".zip") else each
            for each in policies
        ]


@dataclass(kw_only=True)
class _Scoring(_Measuring):
    format: Unset[Format] = None
    """Print only the table, with its intervals, for a page, a paper or a spreadsheet."""

    @property
    def _is_for_reading(self) -> bool:
        return not (self.json or self.format)

    def measure(
        self, config: "EnvConfig", policies: Sequence[str], one: bool, is_first_look: bool = False
    ) -> None:
        from icn_experiments.evaluation import measure
        from icn_experiments.reporting import headline, print_results, show_results
        from icn_experiments.studies import ageing_line

        check_one_format(self.format, self.json)
        effort = self.effort(self.seed)
        policies, enough = self.trusted(policies), (lambda _: True) if is_first_look else None
        with progress("Measuring") as update:
            results = measure(policies, self.env, config, effort, update, is_enough=enough)
            if_aged = None if self.json else ageing_line(policies, results, config, update)
        report_inputs(config)
        _remarks(results)
        if self.json:
            values = [result.to_dict() for result in results]
            print(json.dumps(values[0] if one else values, indent=1, allow_nan=False))
        elif self.format:
            print_results(results, self.format)
            for line in filter(None, (headline(results[0]), if_aged)):
                say(line)
        else:
            show_results(results, if_aged)
        if self.plot:
            from icn_experiments.reporting import plot_comparison
            from icn_experiments.studies import plot_frontier

            if config.scenario.outage_limit:
                plot_frontier(results, config, self.plot)
            else:
                plot_comparison(results, self.plot)
            say(f"Wrote {self.plot}")


def _remarks(results: Sequence[Result]) -> None:
    concerning: dict[str, dict[str, None]] = {}
    for result in results:
        for text in [f"Warning: {each}" for each in result.warnings] + [
            f"Note: {each}" for each in result.notes
        ]:
            concerning.setdefault(text, {})[result.policy] = None
    for text, policies in concerning.items():
        say(f"{text} ({', '.join(policies)})")


@dataclass(kw_only=True)
class Evaluate(_Scoring):
    """Measure one policy's outage, with a 95% interval.

    Example: icn evaluate --policy mvr --aps 3 --payload-bytes 100 --ageing-db -25
    """

    policy: str = "vr"
    """A rule: vr, vr-tuned, mvr, mvr-tuned, equal-margin, optimal, optimal-tuned, olla,
    robust-margin, robust, robust-tuned, adaptive-margin, adaptive, interference-aware,
    min-airtime, urgent-first, index or triage (those three also -tuned).
    A benchmark: fixed-rate, cellular, two-hop, limit, random or best-constant.
    An agent: pretrained, pretrained-robust, pretrained-adaptive, a folder from icn train,
    an SB3 .zip, or file.py:Name."""

    def run(self) -> None:
        self.measure(self.config(), [self.policy], one=True)


@dataclass(kw_only=True)
class Compare(_Scoring):
    """Measure several policies on the same draws, with their gains.

    Example: icn compare --env ICN-Motion-v0 --policies mvr pretrained-adaptive --episodes 500
    """

    policies: Unset[list[str]] = None
    """Rules or agents, as in icn evaluate --help. A gain is the first one's outage over another's
    [vr mvr equal-margin adaptive-margin; and adaptive, under time-correlated fading. With an outage
    limit, vr mvr min-airtime]."""

    def run(self) -> None:
        from icn_env.channel import channel_traits

        config = self.config()
        if self.policies is not None:
            return self.measure(config, self.policies, one=False)
        usual = ["vr", "mvr", "equal-margin", "adaptive-margin"]
        usual += ["adaptive"] if channel_traits(config.scenario).has_memory else []
        usual += ["interference-aware"] if config.scenario.interferers else []
        if config.scenario.outage_limit:
            return self.measure(config, ["vr", "mvr", "min-airtime"], one=False)
        is_first_look = self._is_for_reading and given(self, EffortFlags) == {
            "method": "importance"
        }
        self.measure(config, usual, one=False, is_first_look=is_first_look)
        if self._is_for_reading and config.scenario.interferers:
            print("Against interference, we recommend interference-aware.")
        elif self._is_for_reading:
            print("We recommend adaptive, or adaptive-margin, its quick form that needs no tuning.")
        if is_first_look:
            print("This was a first look; for closer figures, give --precision 0.1.")


@dataclass(kw_only=True)
class Robustness(_Measuring):
    """Measure policies against an ageing or a channel that they are not told of.

    Example: icn robustness --aps 3 --payload-bytes 100 --episodes 500 --plot ageing.png
    """

    policies: list[str] = field(default_factory=lambda: ["mvr", "equal-margin", "robust-margin"])
    """Any that icn evaluate takes."""
    across: str = "ageing"
    """ageing, or channels: flat, sub-bands, Rician and smooth fading, and any --recording."""
    ageing_db: Unset[list[float]] = None
    """The true ageings to try, beside none and the scenario's own [-40 -30 -25 -20 -15 -10].
    Across channels, one ageing for those that bring none."""

    if not TYPE_CHECKING:
        groups: Annotated[setting_flags("ageing_db"), tyro.conf.arg(name="")]

    def _channels(self) -> tuple["EnvConfig", dict[str, Scenario]]:
        from icn_experiments.studies import channels_to_try

        if self.ageing_db is None:
            return channels_to_try(self.env, self.settings())
        if len(self.ageing_db) != 1:
            raise InputError(
                f"--ageing-db has {len(self.ageing_db)} values, but --across channels takes one; "
                "give one, or use --across ageing"
            )
        return channels_to_try(self.env, {**self.settings(), "ageing_db": self.ageing_db[0]})

    def run(self) -> None:
        from icn_experiments import studies
        from icn_experiments.reporting import headline, tables

        if self.across == "channels":
            config, scenarios = self._channels()
            made_for = replace(config, scenario=scenarios["flat"])
            key, table, plot = "channel", studies.channel_rows, studies.plot_channels
        elif self.across == "ageing":
            config = made_for = self.config()
            levels_db = _AGEINGS_DB if self.ageing_db is None else self.ageing_db
            scenarios = studies.ageings_to_try(config.scenario, levels_db)
            key, table, plot = "true_ageing", studies.robustness_rows, studies.plot_robustness
        else:
            raise unknown("value of --across", self.across, ("ageing", "channels"))
        policies, effort = self.trusted(self.policies), self.effort(self.seed)
        with progress("Measuring") as update:
            levels = studies.measure_robustness(
                policies, self.env, made_for, scenarios, effort, update
            )
        report_inputs(config)
        _remarks([result for level in levels for result in level.results])
        if self.json:
            rows = [
                {key: level.label, "ageing_db": level.ageing_db} | result.to_dict()
                for level in levels
                for result in level.results
            ]
            print(json.dumps(rows, indent=1, allow_nan=False))
        else:
            title = f"{headline(levels[0].results[0])}\nOutage per cycle [95%]"
            tables.show(table(levels), title)
            if caution := studies.ageing_caution(policies, list(scenarios.values())):
                print(tables.plain(caution))
        if self.plot:
            plot(levels, self.plot)
            say(f"Wrote {self.plot}")


@dataclass(kw_only=True)
class Plan(_Measuring):
    """Find the largest payload or the fewest APs that meet a target, and the margin in dB.

    Unless you describe them, it assumes smooth fading at up to 3 m/s and a noise figure of 9 dB.

    Example: icn plan --find aps --devices 10 --target 1e-6 --policies robust-margin
    """

    target: Unset[float] = None
    """The outage that the upper end of the 95% interval must not exceed [1e-5]."""
    time_between_stops: Unset[str] = None
    """The target as the cycle's length over the outage, such as 8h, 30d or 1y."""
    mtbf: Unset[str] = None
    """The target as 3GPP's mean time between failures, which counts a long stop once: 1y, 10y."""
    find: str = "payload"
    """payload or aps."""
    policies: Unset[list[str]] = None
    """Any that icn evaluate takes [vr mvr robust-margin adaptive-margin; with a survival time,
    triage in place of vr]."""
    max_aps: int = 32
    """The most APs to try on a site that can place more."""
    max_cycles: Unset[int] = None
    """The most cycles for each value tried [200,000, and a minute or two of work if undecided]."""

    def _target(self, cycle_s: float) -> tuple[float, float | None]:
        """Per cycle, and the MTBF if it is one."""
        from icn_experiments.reporting import duration
        from icn_experiments.studies.planning import LEAST_TARGET, MOST_TARGET

        asked = [x for x in ("target", "time_between_stops", "mtbf") if vars(self)[x] is not None]
        if len(asked) > 1:
            flags = " and ".join(f"--{name.replace('_', '-')}" for name in asked)
            raise InputError(f"{flags} each set the target; give one")
        if asked in ([], ["target"]):
            return 1e-5 if self.target is None else self.target, None
        seconds = seconds_in(text := vars(self)[asked[0]], asked[0])
        if not LEAST_TARGET <= cycle_s / seconds <= MOST_TARGET:
            raise InputError(
                f"{asked[0]}={text!r} is out of range for this cycle; give a time from "
                f"{duration(cycle_s / MOST_TARGET)} to {duration(cycle_s / LEAST_TARGET)}"
            )
        return cycle_s / seconds, seconds if self.mtbf else None

    def run(self) -> None:
        from icn_experiments.studies.planning import Question, plot_plan, real_cell, show_plan

        config, assumed = real_cell(self.env, self.settings())
        target, mtbf_s = self._target(config.scenario.cycle_ms / 1000)
        first = "triage" if config.scenario.survival_cycles else "vr"
        usual = [first, "mvr", "robust-margin", "adaptive-margin"]
        policies = self.trusted(usual if self.policies is None else self.policies)
        question = Question(
            self.env_id(), config, self.effort(self.seed), target, self.find, self.max_aps, mtbf_s,
            assumed,
        )  # fmt: skip
        with progress("Planning") as update:
            answers = question.answer_all(policies, update)
        report_inputs(config)
        _remarks([answer.result for answer in answers])
        for assumption in answers[0].assumptions:
            say(f"Note: {assumption}")
        for answer in answers:
            if self.json and answer.verdict == "undecided":  # a table says it itself
                say(f"Warning: {answer.reason}")
            for warning in answer.warnings:
                say(f"Warning: {warning}")
        if self.json:
            print(json.dumps([answer.to_dict() for answer in answers], indent=1, allow_nan=False))
        else:
            show_plan(answers)
        if self.plot:
            plot_plan(answers, self.plot)
            say(f"Wrote {self.plot}")
