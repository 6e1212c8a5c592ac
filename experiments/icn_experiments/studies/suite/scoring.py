"""An agent's outage in each of a task's scored episodes, and the score that follows.

The sampler is fixed, and not scouted for each policy, so that all meet the same draws.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from icn_agents.adapters import Stack, take_apart
from icn_agents.catalog import load_for
from icn_agents.rollout import (
    EVALUATION,
    Contender,
    Episodes,
    Scheme,
    ShortcutFailed,
    SteppedAgent,
    enlist,
    score,
)
from icn_env import InputError
from icn_env.base import Floats, Record, plugins
from icn_env.config import PRESETS
from icn_env.numerics import seed_keys
from icn_env.task import Task
from icn_experiments.evaluation import Mean, batch_size, plain_method
from icn_experiments.studies.suite.protocol import EVALUATION_SEED, LEAST_SCORE, SuiteTask

_ROUNDING = 1e-3  # an agent acts in single precision, and a rule in double


class Sampling(NamedTuple):
    layouts: str
    cycles: str


class Pair(NamedTuple):
    """Outages on the same draws, each (channels, episodes)."""

    start: Floats
    other: Floats

    def log_gain(self) -> float:
        """Over channels, outages are averaged on the log scale."""
        return float(np.log(self.start.mean(axis=1) / self.other.mean(axis=1)).mean())

    def influences(self) -> Floats:
        """What each episode adds to the log gain, to first order."""
        start, other = (each / each.mean(axis=1, keepdims=True) for each in self)
        return (start - other).mean(axis=0)


def _sampling(contender: Contender, suite_task: SuiteTask, task: Task) -> Sampling:
    remembers_episodes = isinstance(contender, SteppedAgent) and not contender.is_episodic
    layouts = "risk" if remembers_episodes else suite_task.method
    return Sampling(layouts, plain_method(contender, task.scenario, suite_task.method).sampler)


def _outages(contender: Contender, suite_task: SuiteTask, task: Task, how: Sampling) -> Floats:
    scenario, key = task.scenario, seed_keys([EVALUATION_SEED], EVALUATION)
    cycles = PRESETS[suite_task.env_id].cycles - 1 - scenario.allowed_misses
    size, numbers = batch_size(scenario), range(suite_task.episodes)
    batches = (
        Episodes(scenario, how.layouts, cycles, key, numbers[first : first + size])
        for first in numbers[::size]
    )
    return np.concatenate([score(contender, each, how.cycles).outage for each in batches])


def _contender(agent: object, env: object, suite_task: SuiteTask, task: Task) -> Contender:
    """The user's wrappers stay, but the settings and the episode's length are the task's."""
    stack: Stack | None = None
    if env is not None:
        cycles = PRESETS[suite_task.env_id].cycles
        stack = replace(take_apart(env).changed(vars(task)), cycles=cycles)
    contender = enlist(load_for(agent, suite_task.env_id, task, stack))
    if isinstance(contender, Scheme) or contender.traits.warmup_cycles:
        raise InputError(
            f"{plugins.describe(agent)} cannot play the task's episodes as they are; return an "
            "agent that maps observations to actions"
        )
    return contender


def play(
    agents: Sequence[object], env: object, suite_task: SuiteTask
) -> tuple[Pair, list[Contender]]:
    """An agent for each scored channel, beside the zero action; and how each was played."""
    starts, owns, contenders = [], [], []
    for agent, task in zip(agents, map(suite_task.on, suite_task.scored_on), strict=True):
        contender = _contender(agent, env, suite_task, task)
        try:
            own = _outages(contender, suite_task, task, _sampling(contender, suite_task, task))
        except ShortcutFailed as failure:
            contender = failure.plainly
            own = _outages(contender, suite_task, task, _sampling(contender, suite_task, task))
        if not own.any():
            raise InputError(
                f"no outage was seen in {len(own):,} episodes, so there is no score to give; "
                "docs/evaluation.md has the promises that allow a better method than counting"
            )
        start = _contender(suite_task.start, None, suite_task, task)
        starts.append(_outages(start, suite_task, task, _sampling(contender, suite_task, task)))
        owns.append(own)
        contenders.append(contender)
    return Pair(np.array(starts), np.array(owns)), contenders


def _mean(outages: Floats) -> Mean:
    (mean := Mean()).add(outages)
    return mean


def intervals(outages: Floats) -> list[Record]:
    """One for each channel."""
    found = (_mean(each).interval() for each in outages)
    return [{"outage": x.value, "ci_low": x.low, "ci_high": x.high} for x in found]


def score_and_noise(agent: Pair, goal: Pair) -> tuple[float, float]:
    """The score, and the half-width of its 95% interval from the scored episodes alone."""
    scale = goal.log_gain()
    found = agent.log_gain() / scale
    influences = (agent.influences() - found * goal.influences()) / scale
    quantile = max(_mean(each).quantile for outages in agent for each in outages)
    noise = quantile * float(influences.std(ddof=1)) / math.sqrt(len(influences))
    if found < LEAST_SCORE:  # only the part of the interval above the floor is in doubt
        noise = found + noise - LEAST_SCORE
    return max(found, LEAST_SCORE), max(noise, _ROUNDING)
