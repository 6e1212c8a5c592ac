"""Each device's hidden speed, beside what a policy's memory makes of it."""

from pathlib import Path

import numpy as np

from icn_agents.catalog import load_for
from icn_agents.policy import Player, Policy
from icn_agents.rollout import EVALUATION, Episodes, live
from icn_env import ChannelMemory, InputError
from icn_env.channel import draw_speeds_mps
from icn_env.numerics import seed_keys
from icn_env.task import EnvConfig
from icn_experiments.reporting import COLOURS, literal, picture

_SHOWN_CYCLES, _DEVICES_IN_ALL, _SPEED_BINS = (3, 10, 100), 10_000, 10


def plot_speeds(
    names: list[str] | None, env: str, config: EnvConfig, seed: int, path: Path
) -> None:
    """The policy matters through its pilots, which set how well each link is heard."""
    scenario = config.scenario
    if not (scenario.is_smooth and scenario.top_speed_mps):
        raise InputError(
            f"--show speeds needs moving devices on smooth fading, not {scenario.channel_name}; "
            "use --env ICN-Motion-v0, or --fading smooth with a --top-speed-mps above 0"
        )
    name, *others = names or ["adaptive"]
    policy = load_for(name, env, config)
    if others or not isinstance(policy, Policy):
        raise InputError(f"--show speeds cannot draw {names}; give one policy that sends pilots")
    count = max(_DEVICES_IN_ALL // (scenario.devices * scenario.branches), 1)
    cycles, key = _SHOWN_CYCLES[-1], seed_keys([seed], EVALUATION)
    episodes, memory = Episodes(scenario, "risk", cycles, key, range(count)), ChannelMemory()
    inferred = {}
    for cycle, network in enumerate(live(Player(policy), episodes.network(), 0, cycles), 1):
        outlook = memory.follow(network.estimates, network.rows)
        if cycle in _SHOWN_CYCLES:
            inferred[cycle] = outlook.speeds_mps(scenario)
    true = draw_speeds_mps(scenario, episodes.keys)

    with picture(path, panels=2, size=(5.4, 4)) as [one, many]:
        order, places = np.argsort(true[0]), np.arange(1, scenario.devices + 1)
        one.bar(places, true[0, order], color="#cccccc", label="true")
        many.axline((0, 0), slope=1, color="#999999", linewidth=1, label="true")
        bins = np.array_split(np.argsort(true, axis=None), _SPEED_BINS)
        centres = [np.median(true.flat[each]) for each in bins]
        for colour, (cycle, speeds) in zip(COLOURS[2::-1], inferred.items(), strict=True):
            label = f"inferred after {cycle} cycles"
            one.plot(places, speeds[0, order], ".", color=colour, label=label)
            low, middle, high = np.array(
                [np.percentile(speeds.flat[each], [10, 50, 90]) for each in bins]
            ).T
            many.plot(centres, middle, ".-", color=colour)
            many.fill_between(centres, low, high, color=colour, alpha=0.15, linewidth=0)
        one.set(xlabel="Device, from the slowest", ylabel="Speed, m/s")
        one.set_title(f"One episode under {literal(name)}")
        one.legend(loc="upper left")
        many.set(xlabel="True speed, m/s", ylabel="Inferred speed, m/s")
        many.set_title(f"{count:,} episodes: median, 10th to 90th percentile")
