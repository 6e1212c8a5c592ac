"""Figures over seeds and tasks, after Agarwal et al. (2021), with the noise of evaluation added.

In 2,000 simulated suites with normal scores, the plain bootstrap covers 88% with five seeds and 68%
with two. Widened by Student's t, it covers 94% and 97%.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from icn_agents.sampling import Interval, binomial_interval
from icn_env.base import Floats
from icn_experiments.studies.suite.protocol import LEAST_SCORE

_RESAMPLES = 10_000
_NORMAL = float(special.ndtri(0.975))


class Stratum(NamedTuple):
    """One task's runs."""

    scores: Floats
    noises: Floats

    def resampled(self, random: np.random.Generator) -> Floats:
        """(resamples, runs). Runs are scored on the same episodes, and so share their luck."""
        picks = random.integers(len(self.scores), size=(_RESAMPLES, len(self.scores)))
        luck = random.normal(size=(_RESAMPLES, 1)) / _NORMAL
        return self.scores[picks] + luck * self.noises[picks]


def _percentiles(value: float, resampled: Floats, widening: float) -> Interval:
    below, above = widening * (np.quantile(resampled, [0.025, 0.975]) - value)
    return Interval(value, value + min(float(below), 0), value + max(float(above), 0))


def _widening(tasks: Sequence[Stratum]) -> float:
    """A bootstrap of few seeds is too narrow: its variance lacks a part in n, and it takes that
    variance as known. About a quarter of the tasks carry it, and they set Student's t."""
    seeds = len(tasks[0].scores)
    if seeds == 1:
        return 1.0
    student = float(special.stdtrit(math.ceil(len(tasks) / 4) * (seeds - 1), 0.975))
    return math.sqrt(seeds / (seeds - 1)) * student / _NORMAL


def task_mean(runs: Stratum) -> Interval:
    """By Student's t, since a bootstrap of so few seeds would be far too narrow."""
    count, mean, spread = len(runs.scores), float(runs.scores.mean()), 0.0
    if count > 1:
        spread = special.stdtrit(count - 1, 0.975) * runs.scores.std(ddof=1) / math.sqrt(count)
    half = math.hypot(spread, runs.noises.mean())
    return Interval(mean, max(mean - half, LEAST_SCORE), mean + half)


def _middle_half(scores: Floats) -> Floats:
    return stats.trim_mean(scores, 0.25, axis=-1)


def interquartile_mean(tasks: Sequence[Stratum]) -> Interval:
    """Of all runs, with a bootstrap that resamples the seeds within each task."""
    random = np.random.default_rng(0)
    resampled = np.hstack([each.resampled(random) for each in tasks]).clip(LEAST_SCORE)
    value = _middle_half(np.hstack([each.scores for each in tasks]))
    found = _percentiles(float(value), _middle_half(resampled), _widening(tasks))
    return found._replace(low=max(found.low, LEAST_SCORE))


def _share_of_wins(own: Floats, other: Floats) -> float:
    """Over all pairs of runs. A tie counts a half."""
    return float((1 + np.sign(own[:, None] - other)).mean() / 2)


def probability_of_improvement(own: Sequence[Stratum], other: Sequence[Stratum]) -> Interval:
    """That a run of one beats a run of the other, on a task picked at random.

    A task's share of wins varies at most as the mean of min(m, n) independent trials does, for m
    and n runs. A bootstrap would have no width if every run won.
    """
    pairs = [(one.scores, another.scores) for one, another in zip(own, other, strict=True)]
    share = float(np.mean([_share_of_wins(*pair) for pair in pairs]))
    trials = len(pairs) * min(len(scores) for pair in pairs for scores in pair)
    return binomial_interval(share * trials, trials)._replace(value=share)
