"""Occupancy against outage: what `min-airtime` reaches at each price, and other policies."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from icn_agents.rules import MinAirtime
from icn_agents.sampling import Effort
from icn_env.base.progress import progress
from icn_env.task import EnvConfig
from icn_experiments.evaluation import Result, measure
from icn_experiments.reporting import COLOURS, headline, literal, picture

_PRICES, _CYCLES = 12, 20_000
_MARKERS = "osD^vp"


def plot_frontier(results: Sequence[Result], config: EnvConfig, path: Path) -> None:
    limit, first = config.scenario.outage_limit, results[0]
    assert limit
    rules = [MinAirtime(price) for price in np.geomspace(0.7, 100 / limit, _PRICES).tolist()]
    with progress("Tracing the frontier") as update:
        effort = Effort(max_cycles=_CYCLES, seed=first.seed)
        frontier = [x for x in measure(rules, first.env, config, effort, update) if x.resolved]
    with picture(path, size=(7.5, 4.6)) as [axes]:
        line = [x.outage for x in frontier], [x.occupancy for x in frontier]
        axes.plot(*line, ".-", color=COLOURS[6], linewidth=1, label="min-airtime at each price")
        axes.axvline(limit, color=COLOURS[6], linestyle="--", linewidth=1, label="outage limit")
        for index, each in enumerate(results):
            outage = each.outage if each.resolved else each.ci_high
            errors = [[outage - each.ci_low], [each.ci_high - outage]] if each.resolved else None
            axes.errorbar(
                outage, each.occupancy, xerr=errors, capsize=3, color=COLOURS[index % 6],
                fmt=_MARKERS[index % len(_MARKERS)] if each.resolved else "<",
                label=literal(each.policy + ("" if each.resolved else ", at most")),
            )  # fmt: skip
        axes.set(xscale="log", xlabel="Outage per cycle, with 95% interval", ylim=(0, 1.05))
        axes.set_ylabel("Occupancy: the share of the cycle in use")
        axes.set_title(textwrap.fill(literal(headline(first)), 60))
        axes.figure.legend(loc="outside right center")
