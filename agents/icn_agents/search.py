"""A search for a rule's best settings, with a sampler that can see their outages."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from icn_agents.policy import Player, Policy
from icn_agents.rollout import MORE_TO_COUNT, TUNING, Episodes
from icn_agents.sampling import (
    FEWEST_EVENTS,
    PATHS,
    RARE,
    Choice,
    Effort,
    Mean,
    PreliminaryRun,
    Sample,
    usual_choice,
)
from icn_agents.tuned import Rule
from icn_env import InputError, Scenario
from icn_env.base import Floats
from icn_env.base.progress import progress
from icn_env.channel import channel_traits
from icn_env.config import EPISODE_CYCLES
from icn_env.numerics import seed_keys

_Point = tuple[int, ...]
_SEARCHES = 2
SHARE_OF_LIMIT = 0.9
"""A policy aims at this share of an outage limit, so that its whole interval can meet it."""


def tuning_episodes(scenario: Scenario, count: int, whole: bool = False) -> Episodes:
    """`count` is for networks of up to 250 links; larger ones get fewer."""
    links = scenario.devices * scenario.aps * math.isqrt(scenario.branches)
    count = max(count * 250 // max(links, 250), 4)
    short = 24 if channel_traits(scenario).has_memory else 16
    cycles = EPISODE_CYCLES if whole else short
    return Episodes(scenario, "importance", cycles, seed_keys([0], TUNING), range(count))


def sample_of(policy: Policy, episodes: Episodes) -> Sample:
    """On paths if the episodes have an adaptive proposal, and otherwise by the usual sampler."""
    player = Player(policy)
    usual = usual_choice(player, episodes.scenario, "importance").sampler
    return (PATHS if episodes.proposal else usual)(player, episodes)


def mean_outage(sample: Sample) -> float:
    return float(sample.outage.mean())


def _events(outages: Floats) -> float:
    return Mean.of(outages / (outages.max() or 1)).effective  # or their squares could underflow


def _with_proposal(rule: Policy, episodes: Episodes) -> Episodes:
    """Episodes whose paths lead to outages like this rule's."""
    length, effort = episodes.unscored + episodes.cycles, Effort(episodes=len(episodes))
    preliminary = PreliminaryRun(episodes.scenario, length, effort)
    preliminary.train(Player(rule), Choice(PATHS, is_adaptive=True))
    return replace(episodes, proposal=preliminary.proposal)


@progress("Tuning a rule")
def search(
    episodes: Episodes,
    build: Callable[..., Rule],
    axes: Sequence[np.ndarray],
    starts: Sequence[Sequence[float]],
    strides: Sequence[int],
    must_be_best: bool = True,
    objective: Callable[[Sample], float] = mean_outage,
) -> Rule:
    """On a grid, from the best start. Where the usual sampler cannot tell the best settings from
    others, it searches again with the evaluator's paths, or else on more episodes.

    A rule that does not claim the best settings takes what one fit sampler gives.
    """

    def rule(point: _Point) -> Rule:
        return build(*(axis[index].item() for axis, index in zip(axes, point, strict=True)))

    def nearest(values: Sequence[float]) -> _Point:
        return tuple(int(np.abs(a - value).argmin()) for a, value in zip(axes, values, strict=True))

    def best_on(episodes: Episodes, firsts: list[_Point]) -> tuple[_Point, Floats]:
        samples = functools.cache(lambda point: sample_of(rule(point), episodes))
        best = _descend(lambda point: objective(samples(point)), firsts, axes, strides)
        return best, samples(best).outage

    channel, firsts = episodes.channel, list(map(nearest, starts))
    best, outages = best_on(episodes, firsts)
    may_miss_fades = channel.has_paths and not channel.stresses_fades and outages.mean() < RARE
    fewest = FEWEST_EVENTS if must_be_best else 0
    if _events(outages) >= fewest and not may_miss_fades:
        return rule(best)
    for _ in range(_SEARCHES if channel.has_paths else 1):
        more = replace(episodes, numbers=range(MORE_TO_COUNT * len(episodes)))
        better = _with_proposal(rule(best), episodes) if channel.has_paths else more
        best, outages = best_on(better, [best, *firsts])
        if _events(outages) >= fewest:
            return rule(best)
    raise InputError(
        f"tuning saw too few outages in {len(outages):,} episodes to tell {rule(best)} from other "
        "settings; use a rule that needs no tuning, or tune on a scenario with more outages"
    )


def _descend(
    outage: Callable[[_Point], float],
    firsts: list[_Point],
    axes: Sequence[np.ndarray],
    strides: Sequence[int],
) -> _Point:
    """Pattern search. Every point meets the same episodes."""
    best, steps = min(firsts, key=outage), np.array(strides)
    last = [len(axis) - 1 for axis in axes]
    while True:
        # Diagonals too, because backoff and pilots trade off along a narrow valley.
        moves = sorted(itertools.product((-1, 0, 1), repeat=len(axes)), key=np.count_nonzero)
        moves = moves[: 1 + 2 * len(axes) if len(axes) > 2 else None]  # they cost too much
        around = (tuple((best + steps * move).clip(0, last).tolist()) for move in moves)
        better = next((point for point in around if outage(point) < outage(best) * 0.999), None)
        if better:
            best = better
        elif steps.max() > 1:
            steps = np.maximum(steps // 2, 1)
        else:
            return best
