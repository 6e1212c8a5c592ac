"""What a policy does with each device, beside the optimum: margin and pilots against SNR."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from icn_agents.catalog import load_for
from icn_agents.policy import Player, Policy
from icn_agents.rollout import EVALUATION, Episodes, live
from icn_agents.rules import Adaptive, Optimal, Robust
from icn_env import ChannelMemory, InputError
from icn_env.base import Floats
from icn_env.channel import channel_traits
from icn_env.numerics import seed_keys
from icn_env.task import EnvConfig
from icn_env.task.actions import margins
from icn_experiments.reporting import literal, picture

_CYCLES, _RISKS = 12, (1e-6, 0.3)


def _behaviour(policy: Policy, episodes: Episodes, adapts: bool = False) -> dict[str, np.ndarray]:
    """Each array is (cycles, episodes, devices), but for the cycles' risks."""
    records, scenario, memory = [], episodes.scenario, ChannelMemory()
    channel = channel_traits(scenario)
    network = episodes.network(stressed=channel.has_risk and not scenario.survival_cycles)
    for _ in live(Player(policy), network, episodes.unscored, _CYCLES - 1):
        estimates, outcome = network.estimates.copy(), network.outcome.copy()
        judged = estimates.aged() if channel.ages else estimates
        judged = memory.update(estimates).forecast() if adapts else judged
        records.append(
            {
                "estimated_db": 10 * np.log10(estimates.estimated_snr.sum(axis=2)),
                "mean_db": 10 * np.log10(estimates.mean_snr.sum(axis=2)),
                "margin": margins(np.where(outcome.served, outcome.rates, 1.0), judged),
                "pilots": estimates.pilots,
                "served": outcome.served,
                "urgent": estimates.urgent,
                "risk": outcome.soft_outage,
            }
        )
    return {name: np.array([each[name] for each in records]) for name in records[0]}


def _band(axes: Axes, x: Floats, y: Floats, label: str) -> None:
    if not x.size:
        return
    bins = np.rint(x.ravel() / 3) * 3
    values, counts = np.unique(bins, return_counts=True)
    centres = values[counts >= min(30, counts.max())]
    low, middle, high = np.array(
        [np.percentile(y.ravel()[bins == c], [10, 50, 90]) for c in centres]
    ).T
    [line] = axes.plot(centres, middle, ".-", label=literal(label))
    axes.fill_between(centres, low, high, color=line.get_color(), alpha=0.15, linewidth=0)


def _plot_service(behaviours: dict[str, dict[str, np.ndarray]], path: Path) -> None:
    """Whom a policy serves of those that could wait, and the margins of both kinds."""
    with picture(path, panels=3, size=(4.2, 4)) as [service, urgent, others]:
        for name, seen in behaviours.items():
            free, bins = ~seen["urgent"], np.rint(seen["mean_db"] / 3) * 3
            levels = [x for x in np.unique(bins) if (free & (bins == x)).sum() >= 30]
            shares = [seen["served"][free & (bins == x)].mean() for x in levels]
            service.plot(levels, shares, ".-", label=literal(name))
            for axes, chosen in ((urgent, seen["urgent"]), (others, free)):
                shown = chosen & seen["served"]
                _band(axes, seen["estimated_db"][shown], seen["margin"][shown], name)
                axes.set(
                    xlabel="Estimated SNR, dB", ylabel="Margin: median, 10th to 90th percentile"
                )
        service.set(xlabel="Mean SNR, dB", ylabel="Share served", title="Devices that could wait")
        urgent.set_title("Devices that must not miss")
        others.set_title("Devices served that could wait")
        service.legend()


def plot_behaviour(
    names: list[str] | None, env: str, config: EnvConfig, seed: int, path: Path
) -> None:
    scenario, ages = config.scenario, channel_traits(config.scenario).ages
    rules = ["robust-margin", "robust"] if ages else ["optimal", "optimal-tuned"]
    adapts = config.action == "adaptive"
    rules = ["adaptive-margin", "adaptive"] if adapts else rules
    rules = ["index", "urgent-first"] if scenario.survival_cycles else rules
    policies: dict[str, Policy] = {}
    for name in names or ["pretrained", *rules]:
        policy = load_for(name, env, config)
        if not isinstance(policy, Policy):
            raise InputError(
                f"{name} chooses no rates or pilots, so there is nothing to draw; leave it out"
            )
        policies[name] = policy
    count = max(150_000 // max(scenario.fades, 150), 1)
    episodes = Episodes(
        scenario, "importance", _CYCLES, seed_keys([seed], EVALUATION), range(count)
    )
    if scenario.survival_cycles:
        _plot_service({name: _behaviour(each, episodes) for name, each in policies.items()}, path)
        return
    # In a safe cycle any margin will do, so margins are shown where the choice matters.
    best = Robust() if ages else Optimal()
    risks = _behaviour(Adaptive() if adapts else best, episodes)["risk"]
    tight = (risks > _RISKS[0]) & (risks < _RISKS[1])
    tight |= not tight.any()
    with picture(path, panels=2, size=(5.2, 4)) as [left, right]:
        for name, policy in policies.items():
            seen = _behaviour(policy, episodes, adapts)
            _band(left, seen["estimated_db"][tight], seen["margin"][tight], name)
            _band(right, seen["mean_db"], seen["pilots"], name)
        left.set(xlabel="Estimated SNR, dB", ylabel="Margin, in the link's own deviations")
        left.set_title("Cycles at risk: median, 10th to 90th percentile")
        right.set(xlabel="Mean SNR, dB", ylabel="Pilots", title="All cycles")
        right.set_yscale("symlog", linthresh=1)
        right.legend()
