"""What a policy is, and how other kinds of object become one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from icn_env import Decision, Estimates, InputError, Scenario
from icn_env.actions import make_action_mode
from icn_env.actions.validation import ActionChecker
from icn_env.link.draws import Streams
from icn_env.observations import to_observation


class Policy(Protocol):
    """Maps a batch of estimates to a decision. It may also have:

    - `reset(networks)`, called before each batch of episodes. A policy with memory needs it.
    - `observe(outcome)`, called after each cycle, with the acknowledgements.
    - `warmup_cycles`, for cycles that it needs to settle before it is scored.
    - `steady = True`, a promise that it has no memory and that its pilots depend on mean SNRs
      alone. Short episodes then give the same mean, and the evaluator sees more layouts.
    - `cost_us`, its rough microseconds a device and decision, which sets the default cap on cycles.
    """

    def decide(self, estimates: Estimates) -> Decision: ...


def has_memory(policy: object) -> bool:
    return hasattr(policy, "reset") or hasattr(policy, "observe")


@dataclass(frozen=True)
class _Function:
    decide: Callable[[Estimates], Decision]


class Acting:
    """An agent with SB3's `predict`, behind the observation and action of an environment."""

    def __init__(self, agent: Any, action: Any, scenario: Scenario) -> None:
        self._agent, self._mode = agent, make_action_mode(action, scenario)
        self._check = ActionChecker(self._mode.space)

    def decide(self, estimates: Estimates) -> Decision:
        observations = to_observation(estimates)
        actions, state = self._agent.predict(observations, deterministic=True)
        if state is not None:
            raise InputError("the agent is recurrent; wrap it in a policy with decide and reset")
        return self._mode.decode(self._check(actions, (len(observations),)), estimates)


class RandomPolicy:
    """Uniformly random actions, drawn from a hash of the estimates so that a seed fixes them."""

    def __init__(self, action: Any, scenario: Scenario) -> None:
        self._mode = make_action_mode(action, scenario)
        self._check = ActionChecker(self._mode.space)

    def decide(self, estimates: Estimates) -> Decision:
        keys = estimates.estimated_snr[:, 0, 0].astype(np.float32).view(np.uint32)
        chances = Streams(keys.astype(np.uint64)).uniform(self._check.size)
        return self._mode.decode(self._check.spread(chances), estimates)


def as_policy(thing: Any, action: Any, scenario: Scenario) -> Any:
    """A policy from a policy, its class, an agent with `predict`, or a function of estimates."""
    if isinstance(thing, type):
        thing = thing()
    thing = getattr(thing, "icn_policy", thing)
    if hasattr(thing, "decide") or hasattr(thing, "cycle_risks"):
        return thing
    if hasattr(thing, "predict"):
        return Acting(thing, action, scenario)
    if callable(thing):
        return _Function(thing)
    raise InputError(
        f"{thing!r} is not a policy; give a name, a folder, or an object with decide(estimates)"
    )
