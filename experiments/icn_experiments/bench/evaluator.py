"""The evaluator's cost, and how often its interval holds the true value.

The truth is a formula on nominal sites, and a run of 200,000 episodes on the floor. For stops, runs
of 500 episodes are held against one of 50,000.
"""

import math
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from icn_agents.sampling import Effort, binomial_interval
from icn_env import theory
from icn_env.base import Settings
from icn_env.task import make_config
from icn_experiments.bench.scaling import traced_bytes
from icn_experiments.bench.timing import Reading, median
from icn_experiments.evaluation import Result, evaluate
from icn_experiments.execution import Case, Point, Runner, evaluation_point

_TIMED: dict[str, tuple[str, Settings]] = {
    "vr, the paper's scenario": ("vr", {}),
    "mvr, the paper's scenario": ("mvr", {}),
    "optimal, 3 APs and 100 B": ("optimal", {"aps": 3, "payload_bytes": 100}),
}
_ENDS = {"outage": ("ci_low", "ci_high"), "stop_starts": ("stop_starts_low", "stop_starts_high")}


def measure_evaluator(quick: bool) -> Iterator[Reading]:
    for name, (policy, settings) in _TIMED.items():
        evaluate(policy, episodes=2, **settings)
        seconds = []
        for seed in range(1 if quick else 6):
            began = time.perf_counter()
            evaluate(policy, seed=seed, **settings)
            seconds.append(time.perf_counter() - began)
        yield median(f"Time to ±10%: {name}", seconds, "s")
    short, long = (traced_bytes(partial(evaluate, "mvr", episodes=n))[1] for n in (1024, 10_240))
    yield Reading("Peak memory", short / 1e6, "MB")
    yield Reading("Peak memory for ten times the cycles", long / short, "×", most=1.1)


@dataclass(frozen=True)
class Coverage:
    policy: str
    settings: Settings
    exact: float | None = None
    """Without it, a long run on a seed of its own stands for the truth."""
    has_starts: bool = False
    """Whether stop starts differ from the outage, and are checked too."""

    def point(self, **effort: int) -> Point:
        config = make_config("ICN-v0", self.settings)
        return evaluation_point(
            Case(self.policy, "ICN-v0", config, Effort("importance", 0.1, **effort))
        )


def coverage_cases() -> dict[str, Coverage]:
    # With a one-byte payload in a long cycle nothing overflows, so Proposition 2 is the outage.
    errors = {"aps": 5, "devices": 10, "pilots": 1, "backoff": 1, "payload_bytes": 1}
    errors |= {"cycle_ms": 1000, "snr_db": 10 * math.log10(1 / 19)}  # type: ignore[dict-item]
    return {
        "nominal site, transmission errors": Coverage(
            "vr", errors, float(1 - (1 - theory.device_failure(5, 0.95)) ** 10)
        ),
        "nominal site, time overflow": Coverage(
            "limit", {"aps": 1, "snr_db": 50}, theory.time_overflow([1e5] * 50, 50.0)
        ),
        "random floor, mvr at 3 APs and 100 B": Coverage("mvr", {"aps": 3, "payload_bytes": 100}),
    }


def measure_coverage(quick: bool) -> Iterator[Reading]:
    yield from coverage_of(coverage_cases(), 20 if quick else 200, 20_000 if quick else 200_000)


def stop_cases() -> dict[str, Coverage]:
    """Small networks, so that hundreds of runs take minutes."""
    small = {"devices": 8, "aps": 2, "cycle_ms": 0.16, "survival_cycles": 1}
    return {
        "stops of mvr, 8 devices on a random floor": Coverage("mvr", small | {"payload_bytes": 60}),
        "stops of urgent-first, 8 devices on a random floor": Coverage(
            "urgent-first", small | {"payload_bytes": 150, "ageing_db": -25, "allowance_db": -25}
        ),
    }


def timed_mvr(**options: object) -> tuple[float, Result]:
    began = time.perf_counter()
    result = evaluate("mvr", **options)
    return time.perf_counter() - began, result


def measure_stops(quick: bool) -> Iterator[Reading]:
    """The time to resolve a rare stop, beside the paper's scenario; and the coverage of stops."""
    rare: Settings = {"aps": 4, "payload_bytes": 100, "survival_cycles": 1}
    evaluate("mvr", episodes=2, **rare)

    usual = np.median([timed_mvr(seed=seed)[0] for seed in range(3)])
    seconds, result = timed_mvr(precision=0.2 if quick else 0.1, **rare)
    name = "Stops of mvr, 4 APs and 100 B"
    yield Reading(name, result.outage, "per cycle", result.ci_low, result.ci_high)
    yield Reading(
        "Half-width of that interval", 100 * (result.ci_high / result.outage - 1), "%", most=20
    )
    yield Reading("Time for it", seconds, "s")
    yield Reading("That time over mvr's on the paper's scenario", seconds / usual, "×", most=60)
    yield from coverage_of(
        stop_cases(), 20 if quick else 200, 10_000 if quick else 50_000, episodes=500
    )


def coverage_of(
    cases: dict[str, Coverage], seeds: int, long_episodes: int, **effort: int
) -> Iterator[Reading]:
    with tempfile.TemporaryDirectory() as folder:
        runner = Runner(Path(folder))
        for name, case in cases.items():
            long_run = [] if case.exact else [case.point(seed=seeds, episodes=long_episodes)]
            results = runner.run_all(
                long_run + [case.point(seed=s, **effort) for s in range(seeds)]
            )
            truth = results.pop(0) if long_run else {"outage": case.exact}
            if long_run:
                ends = truth["ci_low"], truth["ci_high"]
                yield Reading(f"Truth: {name}", truth["outage"], "per cycle", *ends)
            for measure, (low, high) in list(_ENDS.items())[: 1 + case.has_starts]:
                held = sum(each[low] <= truth[measure] <= each[high] for each in results)
                share, least, most = (100 * x for x in binomial_interval(held, seeds))
                what = name if measure == "outage" else f"{name}, stop starts"
                yield Reading(f"Coverage, {seeds} seeds: {what}", share, "%", least, most, least=90)
