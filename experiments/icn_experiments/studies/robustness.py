"""Outage against the true ageing, or any other change that policies are not told of."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from icn_agents.catalog import check_name, load_for
from icn_agents.sampling import Effort
from icn_env import Scenario
from icn_env.base import Progress, Record
from icn_env.channel import channel_traits
from icn_env.task import EnvConfig
from icn_experiments.evaluation import Result, measure
from icn_experiments.reporting import headline, tables

TEST_AGEING_DB = -25.0
"""The ageing that leaderboards try a policy under: a device at about 2 m/s."""


@dataclass(frozen=True)
class Level:
    """All policies' results under one true ageing, or on one channel."""

    label: str
    ageing_db: float | None
    results: list[Result]


def ageings_to_try(own: Scenario, levels_db: Sequence[float]) -> dict[str, Scenario]:
    scenarios = {"none added" if channel_traits(own.aged(None)).ages else "none": own.aged(None)}
    if own.top_speed_mps and own.aged(own.ageing_db) != own:  # the speeds are all its ageing
        scenarios[f"up to {own.top_speed_mps:g} m/s"] = own
    for level in sorted({*levels_db, *([] if own.ageing_db is None else [own.ageing_db])}):
        scenarios[f"{level:g} dB"] = own.aged(level)
    return scenarios


def measure_robustness(
    names: Sequence[str],
    env: str,
    config: EnvConfig,
    scenarios: Mapping[str, Scenario],
    effort: Effort,
    on_progress: Progress,
) -> list[Level]:
    """Each policy is made once, for the task's scenario, so that none is tuned to a level."""
    for name in names:
        check_name(name)
    policies = {name: load_for(name, env, config) for name in names}
    levels: list[Level] = []
    for label, scenario in scenarios.items():

        def report(text: str, share: float, label: str = label) -> None:
            on_progress(f"{label}: {text}", (len(levels) + share) / len(scenarios))

        results = measure(policies, env, replace(config, scenario=scenario), effort, report)
        levels.append(Level(label, scenario.ageing_db, results))
    return levels


def robustness_rows(levels: Sequence[Level]) -> list[Record]:
    return [
        {"true ageing": level.label}
        | {r.policy: tables.estimate(r.outage, r.ci_low, r.ci_high) for r in level.results}
        for level in levels
    ]


def plot_robustness(levels: Sequence[Level], path: Path) -> None:
    """Levels in dB lie on a line, and the others stand apart to its left."""
    from icn_experiments.reporting import COLOURS, curve, literal, picture  # slow to import

    scale = [level.ageing_db for level in levels if level.ageing_db is not None]
    apart = len(levels) - len(scale)
    gap = max(np.ptp(scale or [0]) / 5, 4)
    x = [min(scale, default=0) - gap * (apart - index) for index in range(apart)] + scale
    with picture(path, size=(8, 4.5)) as [axes]:
        for index, results in enumerate(zip(*(level.results for level in levels), strict=True)):
            values = [(each.outage, each.ci_low, each.ci_high) for each in results]
            colour = COLOURS[index % len(COLOURS)]
            curve(axes, x[:apart], values[:apart], color=colour, linestyle="")
            curve(axes, x[apart:], values[apart:], results[0].policy, color=colour)
        axes.set_xticks(x, [level.label.replace("to ", "to\n") for level in levels])
        axes.set(yscale="log", xlabel="True ageing", ylabel="Outage, with 95% interval")
        axes.set_title(textwrap.fill(literal(headline(levels[0].results[0])), 70))
        axes.figure.legend(loc="outside right upper")
