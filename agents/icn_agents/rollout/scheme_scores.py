"""From a scheme's misses to its outage, with or without a survival time."""

import itertools
from collections.abc import Callable, Generator, Iterator

import numpy as np

from icn_agents.rollout.episodes import Episodes
from icn_agents.rollout.scheme import Misses, Scheme
from icn_env.base import Flags, Floats, Ints
from icn_env.numerics import draws
from icn_env.sites import pick

OnOutage = Callable[[Flags], None]
"""Is told which episodes have an outage, in each scored cycle where outages are counted."""
_TRIES = 16  # independent cycles for each step of a run of misses


def scheme_outages(scheme: Scheme, episodes: Episodes, method: str, on_outage: OnOutage) -> Floats:
    """The mean for each episode, with all weights applied."""
    layout, weights = scheme.layouts(episodes)
    run, cycles = episodes.unscored, episodes.cycles
    coins = draws.Streams(episodes.keys, draws.ERROR)
    outages: Iterator[Flags | Floats]
    if not scheme.has_formula(episodes.scenario):
        outages = _counted(scheme.counted_misses(episodes, layout), run, cycles, on_outage)
    elif run == 1:
        drawn = itertools.islice(scheme.misses(episodes, layout, cycles), cycles)
        risks = (each.weight * any_of(each.chances) for each in drawn)
        outages = (coins.uniform() < risk for risk in risks) if method == "count" else risks
    elif method == "count":
        drawn = itertools.islice(scheme.misses(episodes, layout, run + cycles), run + cycles)
        outages = _counted(
            (coins.uniform(x.shape[1]) < x for _, x in drawn), run, cycles, on_outage
        )
    else:
        return weights * _chained(scheme.misses(episodes, layout, run * _TRIES), run, coins)
    return sum(outages, np.zeros(len(episodes))) * (weights / cycles)


def _counted(
    misses: Iterator[Flags], run: int, cycles: int, on_outage: OnOutage
) -> Generator[Flags]:
    runs: Ints | int = 0
    for cycle, missed in enumerate(itertools.islice(misses, run + cycles)):
        runs = (runs + 1) * missed
        if cycle >= run:
            outage = np.any(runs >= run, axis=1)
            on_outage(outage)
            yield outage


def _chained(misses: Iterator[Misses], run: int, random: draws.Streams) -> Floats:
    """P[a device misses `run` cycles], keeping one of several tries for each by its merit."""
    rows, weight = np.arange(len(random)), np.ones(len(random))
    so_far = np.ones((len(random), 1))
    for _ in range(run):
        weights, chances = (
            np.stack(x, axis=1) for x in zip(*itertools.islice(misses, _TRIES), strict=True)
        )
        chances = chances * so_far[:, None]
        merits = weights * any_of(chances) + 1e-300
        estimate = weight * merits.mean(axis=1)
        kept = pick(merits / merits.sum(axis=1, keepdims=True), random.uniform())
        so_far = chances[rows, kept]
        weight = estimate / np.maximum(any_of(so_far), 1e-300)
    return np.where(estimate > 1e-290, estimate, 0.0)


def any_of(chances: Floats) -> Floats:
    """The probability of at least one of the independent events on the last axis."""
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log1p(-chances).sum(axis=-1))
