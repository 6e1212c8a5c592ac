"""A constant action as a policy, for the scripts beside this one."""

import numpy as np

from icn_env import ChannelMemory, Decision, Estimates
from icn_env.task import make_config
from icn_env.task.actions import make_action_mode


class Constant:
    def __init__(self, env: str, action: np.ndarray) -> None:
        config = make_config(env, {})
        self.mode, self.action = make_action_mode(config.action, config.scenario), action
        self.memory = ChannelMemory()

    def decide(self, estimates: Estimates) -> Decision:
        actions = np.tile(self.action, (len(estimates.pilots), 1))
        return self.mode.decode(actions, self.memory.update(estimates))
