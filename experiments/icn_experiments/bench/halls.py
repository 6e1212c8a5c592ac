"""What the models of a hall cost: beside NumPy, and for ten times the size.

The NumPy simulator has the same channel, plays `vr` and has no risk. Over sub-bands the cost
follows the number of devices at risk, so `equal-margin` under ageing is the slowest case.

The pairs are the IDs and channels that were slowest in a scan of them all. Each is also timed
beside `numpy_task.py`, which does more of the ID's work, though it has no accurate risk either.
"""

from collections.abc import Iterator

from icn_env.base import Settings
from icn_experiments.bench.contenders import timed as contenders
from icn_experiments.bench.scaling import growth
from icn_experiments.bench.timing import Reading, median, race

_SMOOTH = {"fading": "smooth", "top_speed_mps": 20}
_STEADY = {"rician_k_db": 7, "rician_spread_db": 8}
CHANNELS: dict[str, Settings] = {
    "3 sub-bands": {"subbands": 3},
    "3 sub-bands, ageing by −25 dB": {"subbands": 3, "ageing_db": -25},
    "2 antennas": {"antennas": 2},
    "Rician fading": _STEADY,
    "smooth fading": _SMOOTH,
    "all four": {"subbands": 3, "antennas": 2} | _STEADY | _SMOOTH,
}
TASKS: dict[str, tuple[str, Settings]] = {
    "vr": ("ICN-v0", {}),
    "mvr": ("ICN-Rates-v0", {}),
    "equal-margin": ("ICN-Margin-v0", {}),
    "robust-margin": ("ICN-Margin-v0", {"action": "robust", "payload_bytes": 150}),
}
SLOWEST_PAIRS = (
    ("ICN-Survival-v0", "3 sub-bands"),
    ("ICN-Suite-Paper-v1", "3 sub-bands"),
    ("ICN-Suite-Control-v1", "3 sub-bands"),
    ("ICN-NR-v0", "smooth fading"),
    ("ICN-Factory-v0", "smooth fading"),
    ("ICN-Ranked-v0", "smooth fading"),
    ("ICN-Mobile-v0", "3 sub-bands"),
    ("ICN-Motion-v0", "3 sub-bands"),
    ("ICN-Interference-v0", "3 sub-bands"),
    ("ICN-Suite-Control-v1", "its own channel"),
    ("ICN-Interference-v0", "its own channel"),
    ("ICN-Factory-v0", "its own channel"),
    ("ICN-v0", "its own channel"),
)


def measure_pairs(quick: bool) -> Iterator[Reading]:
    for env_id, channel in SLOWEST_PAIRS:
        settings = CHANNELS.get(channel, {})
        field = {
            "ours": contenders.vector(env_id, cycles=30 if quick else None, **settings),
            "the channel alone": contenders.numpy_hall(env_id, False, **settings),
            "the whole step": contenders.numpy_hall(env_id, True, **settings),
        }
        times = race(field, 2 if quick else 6)
        ours = times.pop("ours")
        for work, each in times.items():
            title = f"Speed over NumPy's for {work}: {env_id}, {channel}"
            yield median(title, each / ours, "×", least=2)


def measure_halls(quick: bool) -> Iterator[Reading]:
    for rule, (env_id, config) in TASKS.items():
        for name, channel in CHANNELS.items():
            settings = config | channel
            field = {
                "ours": contenders.vector(env_id, rule=rule, **settings),
                "plain": contenders.numpy_hall(env_id, **settings),
            }
            times = race(field, 2 if quick else 9)
            title = f"Speed over the NumPy simulator's: {rule}, {name}"
            yield median(title, times["plain"] / times["ours"], "×", least=1.5)
    env_id, config = TASKS["robust-margin"]
    more: dict[str, Settings] = {
        "sub-bands": {"subbands": 30},
        "antennas": {"antennas": 20},
        "devices": {"devices": 500, "cycle_ms": 10},
    }
    ageing = config | {"subbands": 3, "antennas": 2, "ageing_db": -25, "envs": 64}
    yield from growth("Block fading", env_id, ageing, more, quick)
    more["devices"] |= {"top_speed_mps": 2}  # so that they move as far in a cycle
    yield from growth("All four", env_id, config | CHANNELS["all four"] | {"envs": 64}, more, quick)
