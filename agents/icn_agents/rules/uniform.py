"""The policy that acts at random."""

import numpy as np

from icn_env import ChannelMemory, Decision, Estimates, Scenario
from icn_env.numerics import Streams
from icn_env.task import needs_memory
from icn_env.task.actions import ActionChecker, make_action_mode


class RandomPolicy:
    """Uniformly random actions, drawn from a hash of the estimates so that a seed fixes them."""

    def __init__(self, action: object, scenario: Scenario) -> None:
        self._mode = make_action_mode(action, scenario)
        self._check = ActionChecker(self._mode.space)
        self._memory = ChannelMemory() if needs_memory(self._mode) else None

    def decide(self, estimates: Estimates) -> Decision:
        estimates = self._memory.update(estimates) if self._memory else estimates
        keys = estimates.estimated_snr[:, 0, 0].astype(np.float32).view(np.uint32)
        chances = Streams(keys.astype(np.uint64)).uniform(self._check.size)
        return self._mode.decode(self._check.spread(chances), estimates)
