"""The rules that measure the channel's motion for themselves."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

from icn_agents.policy import Traits
from icn_agents.rules.analytic import EqualMargin, Optimal
from icn_env import ChannelMemory, Decision, Estimates


class _Recalling:
    @cached_property
    def memory(self) -> ChannelMemory:
        return ChannelMemory()

    def reset(self, networks: int) -> None:
        self.memory.reset()

    def _forecast(self, estimates: Estimates) -> Estimates:
        return self.memory.update(estimates).forecast()


@dataclass(frozen=True)
class AdaptiveMargin(_Recalling, EqualMargin):
    """`equal-margin`, on the forecast from past estimates."""

    usual: ClassVar = Traits(actions=("adaptive", "mcs"), cost_us=0.3, recalls_only=True)

    def decide(self, estimates: Estimates) -> Decision:
        return super().decide(self._forecast(estimates))


@dataclass(frozen=True)
class Adaptive(_Recalling, Optimal):
    """`optimal`, on the forecast from past estimates. On block fading that is `robust`."""

    allows_for_ageing: ClassVar = True
    usual: ClassVar = Traits(cost_us=0.5, recalls_only=True)

    @property
    def traits(self) -> Traits:
        actions = ("adaptive",) if self.exponent else ("adaptive", "mcs")
        return replace(super().traits, actions=actions)

    def decide(self, estimates: Estimates) -> Decision:
        return super().decide(self._forecast(estimates))
