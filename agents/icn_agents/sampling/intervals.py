"""Means and intervals over episodes, or over blocks of them where they may depend on each other."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import special

from icn_env.base import Floats

FEWEST_EVENTS = 8  # in effective episodes; below it an estimate is only a bound
UNSEEN_EVENTS = 3.69  # with this mean, a Poisson count is zero in 2.5% of runs
_MOST_DISAGREEMENT = 10
LONGEST_BLOCK, _GROUPS = 50, 10


class Interval(NamedTuple):
    value: float
    low: float
    high: float


def block_length(episodes: int) -> int:
    """The episodes in each block, in a run of at least so many."""
    return min(max(episodes // _GROUPS, 1), LONGEST_BLOCK)


def half_width_over_blocks(terms: Floats, block: int) -> float:
    """Of the 95% interval of their sum, by the method of batch means.

    Each batch holds as many whole blocks as it can, since a wrapper's memory outlasts a block.
    """
    size = block * max(len(terms) // (block * _GROUPS), 1)
    if (count := len(terms) // size) < 2:
        return 0.0
    sums = terms[: count * size].reshape(count, size).sum(axis=1)
    return float(special.stdtrit(count - 1, 0.975) * sums.std(ddof=1) * (len(terms) / size) ** 0.5)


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
    """Then the variance is itself uncertain, and the episodes that carry it set Student's t. A run
    that lies too low has missed a large episode, so the interval allows for one more."""
    is_skewed: bool = False
    """Then t also gets Cornish and Fisher's term for the skewness."""

    block: int | None = None
    """If given, only blocks of so many episodes are independent, and the values are kept."""
    _values: list[Floats] = field(default_factory=list)

    @classmethod
    def of(cls, values: Floats) -> "Mean":
        (mean := cls()).add(values)
        return mean

    def add(self, values: Floats) -> None:
        self._values += [values] if self.block else []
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
        half = self.quantile * math.sqrt(variance)
        if self.is_heavy_tailed:
            half += max(self.largest - self.value, 0) / self.total
        return max(half, half_width_over_blocks(self.shares, self.block)) if self.block else half

    @property
    def shares(self) -> Floats:
        """With `block`: each episode's part in the total."""
        return np.concatenate(self._values) / self.total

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

    def __init__(self, is_heavy_tailed: bool = False, block: int | None = None) -> None:
        self.top, self.bottom = (Mean(is_heavy_tailed=is_heavy_tailed, block=block) for _ in "ab")
        self._products = 0.0

    def add(self, top: Floats, bottom: Floats) -> None:
        self.top.add(top)
        self.bottom.add(bottom)
        self._products += float((top * bottom).sum())

    def interval(self, unseen_top: float = 0.0, unseen_bottom: float = 0.0) -> Interval | None:
        """The delta method on the log scale; None if either mean rests on too few events. It
        also allows for so much more in either mean, if that mean's own interval does not."""
        top, bottom = self.top, self.bottom
        if not (top.resolved and bottom.resolved):
            return None
        unseen_top *= min(top.value + unseen_top, 1) > top.interval().high
        unseen_bottom *= min(bottom.value + unseen_bottom, 1) > bottom.interval().high
        spread = (
            1 / top.effective + 1 / bottom.effective - 2 * self._products / top.total / bottom.total
        )
        half = max(top.quantile, bottom.quantile)
        half *= math.sqrt(max(spread, 0) * top.count / (top.count - 1))
        if top.block:
            half = max(half, half_width_over_blocks(top.shares - bottom.shares, top.block))
        ratio = top.total / bottom.total
        low = min(ratio * math.exp(-half), top.value / (bottom.value + unseen_bottom))
        high = max(ratio * math.exp(half), (top.value + unseen_top) / bottom.value)
        return Interval(ratio, min(low, ratio), max(high, ratio))


def binomial_interval(events: float, trials: int) -> Interval:
    """Clopper and Pearson's interval, for independent trials. A tie may count as a half."""
    low = special.betaincinv(events, trials - events + 1, 0.025) if events > 0 else 0
    high = special.betaincinv(events + 1, trials - events, 0.975) if events < trials else 1
    return Interval(events / trials, float(low), float(high))
