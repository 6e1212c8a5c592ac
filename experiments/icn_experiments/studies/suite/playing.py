"""An agent's cost in a task's scored episodes.

Every cycle counts, and none is importance-sampled. The cost is thus minus the mean reward, and all
agents meet the same draws.
"""

from dataclasses import replace

import numpy as np

from icn_agents.adapters import Stack, take_apart
from icn_agents.catalog import load_for
from icn_agents.policy import Traits
from icn_agents.rollout import EVALUATION, Contender, Episodes, Scheme, enlist
from icn_agents.sampling import LONGEST_BLOCK, OCCUPANCY, RISK, batch_size
from icn_env import InputError
from icn_env.base import Floats, plugins
from icn_env.numerics import seed_keys
from icn_env.task import OUTAGE_PRICE, EnvConfig
from icn_experiments.studies.suite.protocol import EVALUATION_SEED, SuiteTask


def play(
    agent: object, env: object, task: SuiteTask, seed: int = EVALUATION_SEED
) -> tuple[Floats, Traits]:
    """The mean cost in each block of episodes, (channels, blocks); and how the agent was played."""
    costs = []
    for config in map(task.on, task.scored_on):
        contender = _contender(agent, env, task, config)
        each = _episode_costs(contender, task, config, seed)
        costs.append(each.reshape(task.blocks, -1).mean(axis=1))
    return np.array(costs), contender.traits


def _contender(agent: object, env: object, task: SuiteTask, config: EnvConfig) -> Contender:
    """The user's wrappers stay, but the settings and the episode's length are the task's."""
    stack: Stack | None = None
    if env is not None:
        stack = replace(take_apart(env).changed(vars(config)), cycles=task.cycles, is_cut=True)
    contender = enlist(load_for(agent, task.env_id, config, stack))
    if isinstance(contender, Scheme) or contender.traits.warmup_cycles:
        raise InputError(
            f"{plugins.describe(agent)} cannot play the task's episodes as they are; return an "
            "agent that maps observations to actions"
        )
    return contender


def _episode_costs(contender: Contender, task: SuiteTask, config: EnvConfig, seed: int) -> Floats:
    numbers, size = range(task.blocks * task.block_episodes), batch_size(config.scenario)
    key, costs = seed_keys([seed], EVALUATION), []
    for part in (numbers[at : at + size] for at in range(0, len(numbers), size)):
        episodes = Episodes(
            config.scenario, "risk", task.cycles, key, part, block=LONGEST_BLOCK, scores_all=True
        )
        sample = RISK(contender, episodes)
        if sample.lengths is not None and sample.lengths.min() < task.cycles:
            raise InputError(
                "a wrapper ends the task's episodes early; return the agent without it"
            )
        priced = sample.scores[OCCUPANCY] + OUTAGE_PRICE * sample.outage
        costs.append(priced if task.measure == "cost" else sample.outage)
    return np.concatenate(costs)
