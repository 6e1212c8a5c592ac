"""Means and intervals over episodes, in constant memory. Episodes are the independent units."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from icn_env.base import Floats

FEWEST_EVENTS = 8  # in effective episodes; below it an estimate is only a bound
_MOST_DISAGREEMENT = 10


class Interval(NamedTuple):
    value: float
    low: float
    high: float


@dataclass
class Mean:
    """The mean of estimates of a probability, one an episode. Noise may make some negative."""

    count: int = 0
    total: float = 0.0
    squares: float = 0.0
    largest: float = 0.0
    cubes: float = 0.0
    fourths: float = 0.0
    is_heavy_tailed: bool = False
    """Then the variance is itself uncertain, and the episodes that carry it set Student's t."""
    is_skewed: bool = False
    """Then t also gets Cornish and Fisher's term for the skewness."""

    def add(self, values: Floats) -> None:
        self.count += len(values)
        self.total += float(values.sum())
        self.squares += float(np.square(values).sum())
        self.cubes += float(np.power(values, 3).sum())
        self.fourths += float(np.power(values, 4).sum())
        self.largest = max(self.largest, float(values.max()))

    @property
    def value(self) -> float:
        return max(self.total, 0.0) / self.count

    @property
    def effective(self) -> float:
        """How many equal episodes would carry the estimate: (Σx)²/Σx²."""
        return max(self.total, 0.0) ** 2 / self.squares if self.squares > 1e-290 else 0.0

    @property
    def resolved(self) -> bool:
        return self.effective >= FEWEST_EVENTS * (1 - 1e-9)

    @property
    def largest_share(self) -> float:
        return self.largest / self.total if self.total else 1.0

    def dwarfs(self, other: "Mean") -> bool:
        """Whether another estimate of the same thing seems to have missed most of it.

        Chance seldom lifts an unbiased estimate to many times the truth, least of all without its
        largest episode.
        """
        return self.total - self.largest > _MOST_DISAGREEMENT * other.value * self.count

    @property
    def quantile(self) -> float:
        count = self.effective
        if self.is_heavy_tailed and self.fourths > 1e-290:
            count = min(count, 3 + self.squares**2 / self.fourths)
        plain = float(special.stdtrit(max(count - 1, 1), 0.975))
        if not self.is_skewed or self.cubes < 1e-290:
            return plain
        return plain + self.cubes / self.squares**1.5 * (2 * plain**2 + 1) / 6

    @property
    def log_half_width(self) -> float:
        if not self.resolved:
            return math.inf
        variance = max(self.count / self.effective - 1, 0) / (self.count - 1)
        return self.quantile * math.sqrt(variance)

    def interval(self, most_weight: float = 1.0, accuracy: float = 0.0) -> Interval:
        """Student's t on the log scale, never narrower than the values' own relative `accuracy`.

        With too few events, it runs from 0 to a Poisson bound for values of at most `most_weight`.
        """
        value = min(self.value, 1.0)
        if not self.resolved:
            events = special.gammaincinv(max(self.total, 0.0) / most_weight + 1, 0.975)
            return Interval(value, 0.0, min(float(most_weight * events / self.count), 1.0))
        half = max(self.log_half_width, accuracy)
        if not accuracy and self.count - self.total < FEWEST_EVENTS:  # nearly always, when counted
            spared = special.gammaincinv(max(self.count - self.total, 0) + 1, 0.975) / self.count
            half = max(half, -math.log(max(1 - spared, 1e-9) / value))
        return Interval(
            value, min(self.value * math.exp(-half), value), min(self.value * math.exp(half), 1.0)
        )


class Ratio:
    """The ratio of two means over the same episodes."""

    def __init__(self, is_heavy_tailed: bool = False) -> None:
        self.top, self.bottom = (Mean(is_heavy_tailed=is_heavy_tailed) for _ in range(2))
        self._products = 0.0

    def add(self, top: Floats, bottom: Floats) -> None:
        self.top.add(top)
        self.bottom.add(bottom)
        self._products += float((top * bottom).sum())

    def interval(self) -> Interval | None:
        """The delta method on the log scale; None if either mean rests on too few events."""
        top, bottom = self.top, self.bottom
        if not (top.resolved and bottom.resolved):
            return None
        spread = (
            1 / top.effective + 1 / bottom.effective - 2 * self._products / top.total / bottom.total
        )
        half = max(top.quantile, bottom.quantile)
        half *= math.sqrt(max(spread, 0) * top.count / (top.count - 1))
        ratio = top.total / bottom.total
        return Interval(ratio, ratio * math.exp(-half), ratio * math.exp(half))


def binomial_interval(events: int, trials: int) -> Interval:
    """Clopper and Pearson's interval, for independent trials."""
    from scipy import stats  # slow to load, and evaluation does without it

    low, high = stats.binomtest(events, trials).proportion_ci()
    return Interval(events / trials, float(low), float(high))
