"""An agent's outage in each of a task's scored episodes, and the score that follows.

The sampler is fixed, and not chosen for each policy, so that all meet the same draws.
"""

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
    SteppedAgent,
    enlist,
)
from icn_agents.sampling import (
    LONGEST_BLOCK,
    Mean,
    Sampler,
    batch_size,
    half_width_over_blocks,
    usual_choice,
)
from icn_env import InputError
from icn_env.base import Floats, Record, plugins
from icn_env.config import PRESETS
from icn_env.numerics import seed_keys
from icn_env.task import EnvConfig
from icn_experiments.studies.suite.protocol import (
    EVALUATION_SEED,
    LEAST_SCORE,
    MOST_BLOCKS,
    MOST_NOISE,
    SuiteTask,
)

_ROUNDING = 1e-3  # an agent acts in single precision, and a rule in double


class Sampling(NamedTuple):
    layouts: str
    sampler: Sampler


class Pair(NamedTuple):
    """Outages on the same draws, each (channels, episodes)."""

    start: Floats
    other: Floats

    def log_gain(self) -> float:
        """Over channels, outages are averaged on the log scale."""
        return float(np.log(self.start.mean(axis=1) / self.other.mean(axis=1)).mean())

    def influences(self) -> Floats:
        """What each episode adds to the log gain, to first order. They sum to zero."""
        start, other = (each / each.sum(axis=1, keepdims=True) for each in self)
        return (start - other).mean(axis=0)


def _sampling(contender: Contender, suite_task: SuiteTask, task: EnvConfig) -> Sampling:
    layouts = "risk" if isinstance(contender, SteppedAgent) else suite_task.method
    return Sampling(layouts, usual_choice(contender, task.scenario, suite_task.method).sampler)


def _outages(
    contender: Contender, suite_task: SuiteTask, task: EnvConfig, how: Sampling, block: int
) -> Floats:
    scenario, key = task.scenario, seed_keys([EVALUATION_SEED], EVALUATION)
    cycles = PRESETS[suite_task.env_id].cycles - 1 - scenario.allowed_misses
    size, count = batch_size(scenario), suite_task.episodes
    numbers = range(block * count, (block + 1) * count)
    outages = []
    for part in (numbers[at : at + size] for at in range(0, count, size)):
        episodes = Episodes(scenario, how.layouts, cycles, key, part, block=LONGEST_BLOCK)
        sample = how.sampler(contender, episodes)
        if sample.lengths is not None and sample.lengths.min() < cycles:
            raise InputError(
                "a wrapper ends the task's episodes early; return the agent without it"
            )
        outages.append(sample.outage)
    return np.concatenate(outages)


def _contender(agent: object, env: object, suite_task: SuiteTask, task: EnvConfig) -> Contender:
    """The user's wrappers stay, but the settings and the episode's length are the task's."""
    stack: Stack | None = None
    if env is not None:
        cycles = PRESETS[suite_task.env_id].cycles
        stack = replace(take_apart(env).changed(vars(task)), cycles=cycles, is_cut=True)
    contender = enlist(load_for(agent, suite_task.env_id, task, stack))
    if isinstance(contender, Scheme) or contender.traits.warmup_cycles:
        raise InputError(
            f"{plugins.describe(agent)} cannot play the task's episodes as they are; return an "
            "agent that maps observations to actions"
        )
    return contender


def _block(
    contender: Contender, suite_task: SuiteTask, task: EnvConfig, block: int
) -> list[Floats]:
    """The zero action's outages, and then the contender's."""
    how = _sampling(contender, suite_task, task)
    own = _outages(contender, suite_task, task, how, block)
    start = _contender(suite_task.start, None, suite_task, task)
    return [_outages(start, suite_task, task, how, block), own]


def _is_settled(agent: Pair, goal: Pair, is_plain: bool) -> bool:
    has_outages = bool(agent.other.any(axis=1).all())
    return has_outages and score_and_noise(agent, goal, is_plain)[1] <= MOST_NOISE


def play(
    agents: Sequence[object], env: object, suite_task: SuiteTask, goal: Pair | None = None
) -> tuple[Pair, list[Contender]]:
    """An agent for each scored channel, beside the zero action; and how each was played.

    While its score against `goal` is too noisy, it plays another block of episodes.
    """
    tasks = [suite_task.on(each) for each in suite_task.scored_on]
    contenders = [
        _contender(x, env, suite_task, task) for x, task in zip(agents, tasks, strict=True)
    ]
    blocks: list[Floats] = []
    while len(blocks) < MOST_BLOCKS:
        played = zip(contenders, tasks, strict=True)
        blocks.append(np.stack([_block(x, suite_task, on, len(blocks)) for x, on in played], 1))
        pair = Pair(*np.concatenate(blocks, axis=-1))
        if goal is None or _is_settled(pair, goal, isinstance(contenders[0], SteppedAgent)):
            break
    if not pair.other.any(axis=1).all():
        raise InputError(
            f"no outage was seen in {pair.other.shape[1]:,} episodes, so there is no score; "
            "docs/evaluation.md has the promises that allow a better method than counting"
        )
    return pair, contenders


def intervals(outages: Floats) -> list[Record]:
    """One for each channel."""
    found = (Mean.of(each).interval() for each in outages)
    return [{"outage": x.value, "ci_low": x.low, "ci_high": x.high} for x in found]


def score_and_noise(agent: Pair, goal: Pair, is_plain: bool = False) -> tuple[float, float]:
    """The score, and the half-width of its 95% interval from the scored episodes alone."""
    scale = goal.log_gain()
    found = agent.log_gain() / scale
    influences, of_goal = agent.influences(), goal.influences()
    influences[: len(of_goal)] -= found * of_goal  # the goal plays only the first block
    quantile = max(Mean.of(each).quantile for outages in agent for each in outages)
    noise = quantile * float(np.linalg.norm(influences)) / scale
    if is_plain:  # the agent's episodes may then depend on each other
        noise = max(noise, half_width_over_blocks(influences, LONGEST_BLOCK) / scale)
    if found < LEAST_SCORE:  # only the part of the interval above the floor is in doubt
        noise = found + noise - LEAST_SCORE
    return max(found, LEAST_SCORE), max(noise, _ROUNDING)
