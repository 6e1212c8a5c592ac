"""From a scheme's misses to its outage, with or without a survival time."""

import itertools
from collections.abc import Iterator

import numpy as np

from icn_agents.rollout import Episodes, Misses, Scheme
from icn_agents.sampling.sample import (
    ERROR,
    OCCUPANCY,
    OUTAGE,
    OVERFLOW,
    STARTS,
    WEIGHT,
    Sample,
    starts_among,
    starts_if_independent,
)
from icn_env.base import Flags, Floats, Ints
from icn_env.delivery import runs_after
from icn_env.numerics import draws
from icn_env.sites import pick

_TRIES = 16  # independent cycles for each step of a run of misses


def sample_scheme(scheme: Scheme, episodes: Episodes, counted: bool) -> Sample:
    (layout, weights), run, cycles = scheme.layouts(episodes), episodes.unscored, episodes.cycles
    sample, coins = Sample.blank(episodes), draws.Streams(episodes.keys, draws.ERROR)
    scores = sample.scores
    if not scheme.has_formula(episodes.scenario):
        _count(scheme.counted_misses(episodes, layout), run, cycles, sample)
    elif run == 1:
        drawn = itertools.islice(scheme.misses(episodes, layout, cycles), cycles)
        outages = np.array([each.weight * any_of(each.chances) for each in drawn])
        if counted:
            outages = np.array([coins.uniform() < risk for risk in outages], float)
        scores[OUTAGE] = outages.mean(axis=0)
        has_memory = episodes.channel.has_memory or episodes.scenario.sources
        scores[STARTS] = np.nan if has_memory else starts_if_independent(outages)
    elif counted:
        drawn = itertools.islice(scheme.misses(episodes, layout, run + cycles), run + cycles)
        _count((coins.uniform(x.shape[1]) < x for _, x in drawn), run, cycles, sample)
    else:
        misses = scheme.misses(episodes, layout, (run + 1) * _TRIES)
        scores[OUTAGE], scores[STARTS] = _chained(misses, run, coins)
    if run == 1:  # under a survival time, its misses are not tallied by cause
        scores[OVERFLOW if scheme.overflows else ERROR] = scores[OUTAGE]
    scores[OCCUPANCY], scores[WEIGHT] = scheme.occupancy(episodes), 1
    return sample.weigh(weights)


def _count(misses: Iterator[Flags], run: int, cycles: int, sample: Sample) -> None:
    runs: Ints | int = 0
    seen = []
    for missed in itertools.islice(misses, run + cycles):
        runs, outage = runs_after(runs, missed, run - 1)
        seen.append(outage)
    sample.events = events = np.array(seen[run:])
    sample.scores[OUTAGE] = events.mean(axis=0)
    sample.scores[STARTS] = starts_among(events.astype(float), events)


def _tries(misses: Iterator[Misses]) -> Misses:
    """Of one cycle, with an axis for them after that of the episodes."""
    return Misses(
        *(np.stack(x, axis=1) for x in zip(*itertools.islice(misses, _TRIES), strict=True))
    )


def _chained(misses: Iterator[Misses], run: int, random: draws.Streams) -> tuple[Floats, Floats]:
    """P[a device misses `run` cycles], keeping one of several tries for each by its merit; and the
    same where the cycle before was no stop."""
    rows, weight = np.arange(len(random)), np.ones(len(random))
    so_far = np.ones((len(random), 1))
    for _ in range(run):
        (weights, chances), all_but_last = _tries(misses), so_far[:, None]
        chances = chances * all_but_last
        merits = weights * any_of(chances) + 1e-300
        estimate = weight * merits.mean(axis=1)
        kept = pick(merits / merits.sum(axis=1, keepdims=True), random.uniform())
        so_far = chances[rows, kept]
        weight = estimate / np.maximum(any_of(so_far), 1e-300)
    weights, before = _tries(misses)
    stopped = before * all_but_last
    newly = np.minimum(so_far[:, None] * (1 - before) / np.maximum(1 - stopped, 1e-300), 1)
    starts = weight * (weights * (1 - any_of(stopped)) * any_of(newly)).mean(axis=1)
    return estimate * (estimate > 1e-290), starts * (estimate > 1e-290)


def any_of(chances: Floats) -> Floats:
    """The probability of at least one of the independent events on the last axis."""
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log1p(-chances).sum(axis=-1))
