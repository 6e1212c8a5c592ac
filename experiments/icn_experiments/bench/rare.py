"""The cost and the coverage of stressed paths.

Runs of 500 episodes are held against one of 200,000, or of 300,000 under ageing. Times are to ±10%,
with the preliminary run.
"""

from collections.abc import Iterator

from icn_env.base import Settings
from icn_experiments.bench.evaluator import Coverage, coverage_of, timed_mvr
from icn_experiments.bench.timing import Reading, median
from icn_experiments.evaluation import evaluate

_SMOOTH: Settings = {"fading": "smooth", "top_speed_mps": 10, "survival_cycles": 1}
_NOMINAL: Settings = {"aps": 4, "devices": 10, "payload_bytes": 150, "pilots": 20, "snr_db": 6}
_STOPS = {"nominal site": _NOMINAL | _SMOOTH, "the paper's floor": _SMOOTH}
_FLOOR: Settings = {"devices": 8, "aps": 4, "cycle_ms": 0.16}


def path_cases() -> dict[str, Coverage]:
    """Small networks, so that hundreds of runs take minutes."""
    return {
        "smooth fading, nominal site": Coverage("mvr", _NOMINAL | _SMOOTH, has_starts=True),
        "smooth fading, 8 devices on a random floor": Coverage(
            "mvr", _FLOOR | _SMOOTH, has_starts=True
        ),
    }


def measure_rare(quick: bool) -> Iterator[Reading]:
    effort = {"precision": 0.3 if quick else 0.1}
    for settings in ({}, {"ageing_db": -25}, _SMOOTH):
        evaluate("mvr", episodes=2, **settings)
    times = [
        (timed_mvr(seed=seed, **effort)[0], timed_mvr(seed=seed, ageing_db=-25, **effort)[0])
        for seed in range(1 if quick else 6)
    ]
    name = "Time to ±10% for mvr on the paper's scenario: with −25 dB of ageing, over without"
    yield median(name, [aged / plain for plain, aged in times], "×", most=10)
    for site, settings in _STOPS.items():
        seconds, result = timed_mvr(**effort, **settings)
        name = f"Stops of mvr on smooth fading, {site}"
        yield Reading(name, result.outage, "per cycle", result.ci_low, result.ci_high)
        yield Reading(f"{name}: time", seconds, "s")
    yield from coverage_of(
        path_cases(), 20 if quick else 200, 10_000 if quick else 200_000, episodes=500
    )


def measure_ageing(quick: bool) -> Iterator[Reading]:
    case = Coverage("mvr", _FLOOR | {"ageing_db": -25, "payload_bytes": 30})
    cases = {"ageing by −25 dB, 8 devices on a random floor": case}
    yield from coverage_of(cases, 20 if quick else 400, 10_000 if quick else 300_000, episodes=500)
