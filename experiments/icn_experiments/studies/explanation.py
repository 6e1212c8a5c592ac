"""What a policy does with each device, beside the optimum: margin and pilots against SNR."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from icn_agents.catalog import load_for
from icn_agents.policy import Player, Policy
from icn_agents.rollout import EVALUATION, Episodes, live
from icn_agents.rules import Optimal
from icn_env import InputError
from icn_env.base import Floats
from icn_env.numerics import seed_keys
from icn_env.task import Task
from icn_env.task.actions import margins
from icn_experiments.reporting import literal, picture

_CYCLES, _RISKS = 12, (1e-6, 0.3)


def _behaviour(policy: Policy, episodes: Episodes) -> dict[str, Floats]:
    """Each array is (cycles, episodes, devices), but for the cycles' risks."""
    records = []
    for network in live(Player(policy), episodes.network(stressed=True), 1, _CYCLES - 1):
        estimates, outcome = network.estimates.copy(), network.outcome.copy()
        snrs = (10 * np.log10(x.sum(axis=2)) for x in (estimates.estimated_snr, estimates.mean_snr))
        records.append(
            (*snrs, margins(outcome.rates, estimates), estimates.pilots, outcome.outage_probability)
        )
    columns = map(np.array, zip(*records, strict=True))
    return dict(zip(("estimated_db", "mean_db", "margin", "pilots", "risk"), columns, strict=True))


def _band(axes: Axes, x: Floats, y: Floats, label: str) -> None:
    bins = np.rint(x.ravel() / 3) * 3
    values, counts = np.unique(bins, return_counts=True)
    centres = values[counts >= min(30, counts.max())]
    low, middle, high = np.array(
        [np.percentile(y.ravel()[bins == c], [10, 50, 90]) for c in centres]
    ).T
    [line] = axes.plot(centres, middle, ".-", label=literal(label))
    axes.fill_between(centres, low, high, color=line.get_color(), alpha=0.15, linewidth=0)


def plot_behaviour(names: list[str], env: str, task: Task, seed: int, path: Path) -> None:
    scenario = task.scenario
    policies: dict[str, Policy] = {}
    for name in names:
        policy = load_for(name, env, task)
        if not isinstance(policy, Policy):
            raise InputError(
                f"{name} chooses no rates or pilots, so there is nothing to draw; leave it out"
            )
        policies[name] = policy
    count = max(150_000 // max(scenario.devices * scenario.aps, 150), 1)
    episodes = Episodes(
        scenario, "importance", _CYCLES, seed_keys([seed], EVALUATION), range(count)
    )
    # In a safe cycle any margin will do, so margins are shown where the choice matters.
    risks = _behaviour(Optimal(), episodes)["risk"]
    tight = (risks > _RISKS[0]) & (risks < _RISKS[1])
    tight |= not tight.any()
    with picture(path, panels=2, size=(5.2, 4)) as [left, right]:
        for name, policy in policies.items():
            seen = _behaviour(policy, episodes)
            _band(left, seen["estimated_db"][tight], seen["margin"][tight], name)
            _band(right, seen["mean_db"], seen["pilots"], name)
        left.set(xlabel="Estimated SNR, dB", ylabel="Margin, in the link's own deviations")
        left.set_title("Cycles at risk: median, 10th to 90th percentile")
        right.set(xlabel="Mean SNR, dB", ylabel="Pilots", title="All cycles")
        right.set_yscale("symlog", linthresh=1)
        right.legend()
