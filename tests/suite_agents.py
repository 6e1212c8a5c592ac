"""Algorithms that need no training, for tests of the suite."""

import numpy as np


def constant(make_env, value=0.0):
    shape = make_env().action_space.shape

    def agent(observation):
        return np.full(observation.shape[:-1] + shape, value, np.float32)

    agent.icn_episodic = agent.icn_batches = True
    return agent


def sharing(make_env, slope=0.5):
    """For the tasks that share out a cycle: more for a device with a lower SNR."""
    [devices] = make_env().action_space.shape

    def agent(observation):
        return np.clip(-slope * observation[..., :devices], -1, 1)

    agent.icn_episodic = agent.icn_batches = True
    return agent


def nothing(make_env, steps, seed):
    return constant(make_env)


def by_seed(make_env, steps, seed):
    return sharing(make_env, 0.05 * (seed + 1))


def spend(env, steps):
    env.reset()
    for _ in range(steps):
        if np.any(env.step(env.action_space.sample())[3]) and not hasattr(env, "num_envs"):
            env.reset()
