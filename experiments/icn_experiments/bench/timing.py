"""Timing in turns, so that a machine's slow moments fall on every contender alike."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from icn_env.base import Floats, Record

Timed = Callable[[], int]
"""Does some work, and returns how many units of it."""


@dataclass(frozen=True)
class Reading:
    name: str
    value: float | None
    """None if the library that it needs is not installed."""
    unit: str = ""
    low: float | None = None
    high: float | None = None
    least: float | None = None
    most: float | None = None

    def to_dict(self) -> Record:
        target = met = None
        if self.value is not None and self.least is not None:
            target, met = f"≥ {self.least:g}", bool(self.value >= self.least)
        if self.value is not None and self.most is not None:
            target, met = f"≤ {self.most:g}", bool(self.value <= self.most)
        own = {name: vars(self)[name] for name in ("name", "value", "low", "high", "unit")}
        return own | {"target": target, "met": met}


def median(name: str, samples: ArrayLike, unit: str, **target: float) -> Reading:
    """With its 95% interval from order statistics, which needs at least six samples."""
    ordered = np.sort(samples).tolist()
    rank = int(stats.binom.ppf(0.025, len(ordered), 0.5))
    low, high = (ordered[rank - 1], ordered[-rank]) if rank else (None, None)
    return Reading(name, float(np.median(ordered)), unit, low, high, **target)


def race(contenders: Mapping[str, Timed], rounds: int) -> dict[str, Floats]:
    """Each contender's microseconds a unit in each round. A first round only warms up."""
    times = np.empty((len(contenders), rounds + 1))
    for turn in range(rounds + 1):
        for index, contender in enumerate(contenders.values()):
            began = time.perf_counter()
            units = contender()
            times[index, turn] = (time.perf_counter() - began) * 1e6 / units
    return dict(zip(contenders, times[:, 1:], strict=True))
