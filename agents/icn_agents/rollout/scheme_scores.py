"""From a scheme's misses to its outage, with or without a survival time."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from icn_agents.rollout.episodes import Episodes
from icn_agents.rollout.measures import Scores, starts_among, starts_if_independent
from icn_agents.rollout.scheme import Misses, Scheme
from icn_env import Layout
from icn_env.base import Flags, Floats, Ints
from icn_env.numerics import draws
from icn_env.sites import pick

OnOutage = Callable[[Flags], None]
"""Is told which episodes have an outage, in each scored cycle where outages are counted."""
_TRIES = 16  # independent cycles for each step of a run of misses


def scheme_scores(scheme: Scheme, episodes: Episodes, method: str, on_outage: OnOutage) -> Scores:
    layout, weights = scheme.layouts(episodes)
    outage, starts = _outage_and_starts(scheme, episodes, layout, method, on_outage)
    outage, never = outage * weights, np.zeros(len(episodes))
    starts = None if starts is None else starts * weights
    if episodes.scenario.survival_cycles:  # its misses are then not tallied by cause
        return Scores(outage, never, never, starts)
    error, overflow = (never, outage) if scheme.overflows else (outage, never)
    return Scores(outage, error, overflow, starts)


def _outage_and_starts(
    scheme: Scheme, episodes: Episodes, layout: Layout, method: str, on_outage: OnOutage
) -> tuple[Floats, Floats | None]:
    run, cycles = episodes.unscored, episodes.cycles
    coins = draws.Streams(episodes.keys, draws.ERROR)
    if not scheme.has_formula(episodes.scenario):
        return _counted(scheme.counted_misses(episodes, layout), run, cycles, on_outage)
    if run == 1:
        drawn = itertools.islice(scheme.misses(episodes, layout, cycles), cycles)
        outages = np.array([each.weight * any_of(each.chances) for each in drawn])
        if method == "count":
            outages = np.array([coins.uniform() < risk for risk in outages], float)
        starts = None if episodes.channel.has_memory else starts_if_independent(outages)
        return outages.mean(axis=0), starts
    if method == "count":
        drawn = itertools.islice(scheme.misses(episodes, layout, run + cycles), run + cycles)
        misses = (coins.uniform(x.shape[1]) < x for _, x in drawn)
        return _counted(misses, run, cycles, on_outage)
    return _chained(scheme.misses(episodes, layout, (run + 1) * _TRIES), run, coins)


def _counted(
    misses: Iterator[Flags], run: int, cycles: int, on_outage: OnOutage
) -> tuple[Floats, Floats]:
    runs: Ints | int = 0
    seen = []
    for cycle, missed in enumerate(itertools.islice(misses, run + cycles)):
        runs = (runs + 1) * missed
        if cycle >= run:
            seen.append(np.any(runs >= run, axis=1))
            on_outage(seen[-1])
    outages = np.array(seen, float)
    return outages.mean(axis=0), starts_among(outages, outages)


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
