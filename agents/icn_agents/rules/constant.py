"""The policy that ignores its observations."""

import numpy as np

from icn_agents.policy import HasTraits, Traits
from icn_env import ChannelMemory, Decision, Estimates, Scenario
from icn_env.base import Actions
from icn_env.task import needs_memory
from icn_env.task.actions import ActionChecker, action_name, make_action_mode


class ConstantAction(HasTraits):
    """One action in every cycle. The action mode still decodes it with the cycle's estimates."""

    def __init__(self, mode: object, action: Actions, scenario: Scenario) -> None:
        self._mode = make_action_mode(mode, scenario)
        self.action = np.array(action, self._mode.space.dtype)
        self._checked = ActionChecker(self._mode.space)(self.action)
        self._memory = ChannelMemory() if needs_memory(self._mode) else None
        self._is_steady = not (self._memory or scenario.survival_cycles)

    @property
    def traits(self) -> Traits:
        name, parameters = action_name(self._mode), {"action": self.action.tolist()}
        actions = (name,) if name else None
        return Traits(
            steady=self._is_steady,
            actions=actions,
            parameters=parameters,
            is_thread_safe=bool(name),
        )

    def decide(self, estimates: Estimates) -> Decision:
        estimates = self._memory.update(estimates) if self._memory else estimates
        return self._mode.decode(self._checked.repeat(len(estimates.pilots), axis=0), estimates)
