"""What a policy is, and what it declares of itself."""

import copy
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

from icn_env import ChannelMemory, Decision, Estimates, InputError, Outcome
from icn_env.base import Record


@runtime_checkable
class Policy(Protocol):
    """Maps a batch of estimates to a decision. docs/extending.md lists the optional members."""

    def decide(self, estimates: Estimates) -> Decision: ...


@dataclass(frozen=True)
class Traits:
    steady: bool = False
    """No memory, no use of past misses, and pilots that depend on mean SNRs alone. Short episodes
    then give the same mean as long ones, so the evaluator sees more layouts."""
    blind: bool = False
    """It ignores the estimates, so stressed fades would only add noise."""
    actions: tuple[str, ...] | None = None
    """The built-in action modes that can express it; None for any."""
    cost_us: float = 0.3
    """Rough microseconds per device and decision, which set the default cap on cycles."""
    warmup_cycles: int = 0
    recalls_only: bool = False
    """All its memory is a `ChannelMemory`, which the observation `memory` can stand in for."""
    is_thread_safe: bool = False
    """It is all our own code, so that clones of it can play side by side."""
    parameters: Record = field(default_factory=dict)
    """A rule's settings, for its results."""
    played: str | None = None
    """For an agent that maps observations: `known`, `promised` or `plain`."""
    notes: tuple[str, ...] = ()


class HasTraits(ABC):
    """One of our own policies or schemes, which state their traits whole."""

    @property
    @abstractmethod
    def traits(self) -> Traits: ...


def has_method(thing: object, name: str) -> bool:
    """Unlike `isinstance` on a protocol, it sees what `__getattr__` passes on."""
    return callable(getattr(thing, name, None))


class Player:
    """A policy with its traits and optional hooks, read once. All else goes through this."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self._resetting: Any = policy if has_method(policy, "reset") else None
        self._observing: Any = policy if has_method(policy, "observe") else None
        self.sees_outcomes = self._observing is not None
        has_hooks = self.sees_outcomes or self._resetting is not None
        self.remembers = has_hooks or bool(self._memories())
        if isinstance(policy, HasTraits):
            self.traits = policy.traits
        else:
            usual, names = vars(Traits()), ("steady", "cost_us", "warmup_cycles")
            self.traits = Traits(**{name: getattr(policy, name, usual[name]) for name in names})
        self.has_other_memory = has_hooks and not self.traits.recalls_only

    def _memories(self) -> list[ChannelMemory]:
        attributes = getattr(self.policy, "__dict__", {}).values()
        return [each for each in attributes if isinstance(each, ChannelMemory)]

    def reset(self, networks: int) -> None:
        if self._resetting is not None:
            self._resetting.reset(networks)
        for memory in self._memories():
            memory.reset()

    def observe(self, outcome: Outcome) -> None:
        if self._observing is not None:
            self._observing.observe(outcome.copy())

    def clone(self) -> "Player":
        """A player in the same state, whose cycles leave this one's memory alone."""
        try:
            return copy.deepcopy(self) if self.remembers else self
        except (TypeError, RuntimeError, copy.Error) as error:
            raise InputError(
                f"importance sampling must copy a policy with memory, which failed ({error}); "
                "make it copyable or use method 'risk'"
            ) from error
