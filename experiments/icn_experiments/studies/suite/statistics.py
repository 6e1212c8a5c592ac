"""Figures over seeds and tasks, with the noise of evaluation added."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from icn_agents.sampling import Interval, binomial_interval
from icn_env.base import Floats


class Stratum(NamedTuple):
    """One task's runs."""

    scores: Floats
    noises: Floats
    """Runs are scored on the same episodes, so more seeds do not average this away."""


def mean_score(tasks: Sequence[Stratum]) -> Interval:
    """The plain mean over tasks and seeds, with Student's interval.

    Tasks differ in their spread, so the degrees of freedom are Welch and Satterthwaite's.
    """
    seeds, spread = len(tasks[0].scores), 0.0
    if seeds > 1 and (variances := np.array([x.scores.var(ddof=1) for x in tasks]) / seeds).any():
        freedom = (seeds - 1) * variances.sum() ** 2 / np.square(variances).sum()
        spread = float(special.stdtrit(freedom, 0.975)) * math.sqrt(variances.sum())
    half = math.hypot(spread, *(each.noises.mean() for each in tasks)) / len(tasks)
    mean = float(np.mean([each.scores for each in tasks]))
    return Interval(mean, max(mean - half, 0.0), mean + half)


def _share_of_wins(own: Floats, other: Floats) -> float:
    """Over all pairs of runs. A tie counts a half."""
    return float((1 + np.sign(own[:, None] - other)).mean() / 2)


def probability_of_improvement(own: Sequence[Stratum], other: Sequence[Stratum]) -> Interval:
    """That a run of one beats a run of the other, on a task picked at random, after Agarwal et al.
    (2021).

    A task's share of wins varies at most as the mean of min(m, n) independent trials does, for m
    and n runs. A bootstrap would have no width if every run won.
    """
    pairs = [(one.scores, another.scores) for one, another in zip(own, other, strict=True)]
    share = float(np.mean([_share_of_wins(*pair) for pair in pairs]))
    trials = len(pairs) * min(len(scores) for pair in pairs for scores in pair)
    return binomial_interval(share * trials, trials)._replace(value=share)
