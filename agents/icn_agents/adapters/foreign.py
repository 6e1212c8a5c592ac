"""An agent that was trained elsewhere, under its wrappers, as something that we can score."""

import copy
import inspect
from collections.abc import Iterator
from functools import partial
from typing import Self

import numpy as np

from icn_agents.adapters.callers import Caller, is_sb3
from icn_agents.adapters.models import check_fit, training_stack
from icn_agents.adapters.replay import Rehearsal
from icn_agents.adapters.stack import Stack
from icn_agents.adapters.stages import Pipeline, is_harmless, make_pipeline
from icn_agents.policy import HasTraits, Policy, Traits
from icn_agents.rollout import TUNING, Episodes, SteppedAgent
from icn_env import Decision, Estimates, InputError
from icn_env.base import Actions, Record, plugins
from icn_env.numerics import seed_keys
from icn_env.task import Game, Task


class Acting(HasTraits):
    """The agent behind the observation, the wrappers and the action of its environment."""

    def __init__(self, caller: Caller, pipeline: Pipeline, task: Task) -> None:
        self._caller, self._pipeline = caller, pipeline
        game = Game(task, 1)
        self._view, self._mode, self._check = game.view, game.action_mode, game.check_actions
        self._size = 0

    @property
    def traits(self) -> Traits:
        return Traits(cost_us=3.0 if self._caller.one_by_one else 0.3)

    def decide(self, estimates: Estimates) -> Decision:
        size = len(estimates.pilots)
        if size != self._size:
            self._start(size)
        observations = self._pipeline.observe(self._view.observe(estimates))
        actions = self._pipeline.act(self._caller(observations, size))
        return self._mode.decode(self._check(actions, (size,)), estimates)

    def _start(self, networks: int) -> None:
        self._size = networks
        self._caller.reset(networks)
        self._pipeline.reset()


class Remembering(Acting):
    """The same, where the agent or a wrapper has a memory."""

    def reset(self, networks: int) -> None:
        self._start(networks)

    def __deepcopy__(self, _: object) -> Self:
        twin = copy.copy(self)
        vars(twin).update(
            {name: copy.deepcopy(vars(self)[name]) for name in ("_caller", "_pipeline")}
        )
        return twin


class Stepping(SteppedAgent):
    """The agent in a plain loop over copies of its wrappers, where they cannot be redone."""

    def __init__(self, caller: Caller, rehearsal: Rehearsal, reason: str) -> None:
        self._caller, self._rehearsal, self.reason = caller, rehearsal, reason

    @property
    def traits(self) -> Traits:
        return Traits(cost_us=1.5 + 6 / self._rehearsal.size)

    def infos(self, episodes: Episodes) -> Iterator[list[Record]]:
        rehearsal, size = self._rehearsal, self._rehearsal.size
        cycles = episodes.unscored + episodes.cycles
        for start in range(0, len(episodes), size):
            part = slice(start, start + size)
            keys, mean_snr = episodes.keys[part], episodes.mean_snr[part]
            self._caller.reset(size)
            rehearsal.play(partial(self._caller, count=size), keys, mean_snr, cycles)
            yield from (each.infos[episodes.unscored :] for each in rehearsal.replays[: len(keys)])


def adapt(agent: object, stack: Stack, task: Task, given: bool) -> Policy | SteppedAgent:
    """`given` says that the user passed the environment, and not only an ID."""
    if not given and is_sb3(agent):
        stack = training_stack(agent, stack, task)
    rehearsal = Rehearsal(stack, task, 3)
    if is_sb3(agent):
        check_fit(agent, stack, task, *rehearsal.spaces)
    samples = _samples(rehearsal, task)
    try:
        caller = Caller(agent, samples, rehearsal.spaces[1])
    except Exception as error:
        if not inspect.isroutine(agent):
            raise
        raise InputError(
            f"{plugins.describe(agent)} neither returns icn_env.Decision for estimates nor an "
            f"action for an observation ({error!r}); name its argument estimates or observation "
            "to say which it takes"
        ) from error
    if caller.hides_memory:
        reason = "the agent seems to have a memory, but no reset"
        return Stepping(caller, Rehearsal(stack, task, 1), reason)
    if (pipeline := make_pipeline(stack, task)) is None:
        names = ", ".join(type(each).__name__ for each in stack.layers if not is_harmless(each))
        return Stepping(caller, Rehearsal(stack, task), f"a cycle cannot be branched under {names}")
    return (Remembering if caller.remembers or pipeline.remembers else Acting)(
        caller, pipeline, task
    )


def _samples(rehearsal: Rehearsal, task: Task) -> np.ndarray:
    """A few observations as the agent gets them, to try it on."""
    space, seen = copy.deepcopy(rehearsal.spaces[1]), []
    space.seed(0)

    def act(observations: np.ndarray) -> Actions:
        seen.append(copy.deepcopy(observations))
        return np.array([space.sample() for _ in range(rehearsal.size)])

    episodes = Episodes(task.scenario, "risk", 1, seed_keys([0], TUNING), range(rehearsal.size))
    rehearsal.play(act, episodes.keys, episodes.mean_snr, 5)
    return seen[0] if isinstance(seen[0], dict) else np.concatenate(seen)[:5]
