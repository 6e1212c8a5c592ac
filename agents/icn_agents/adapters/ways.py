"""The ways to play an agent: by shortcuts, by shortcuts under a referee, or in the plain loop."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from icn_agents.adapters.callers import Call, Crowd
from icn_agents.adapters.plain import PlainLoop, Played
from icn_agents.adapters.stages import Pipeline
from icn_agents.policy import HasTraits, Traits
from icn_agents.rollout import Episodes, Referee, ShortcutFailed, SteppedAgent
from icn_env import ChannelMemory, Decision, Estimates
from icn_env.base import Actions, Keys, Record
from icn_env.task import Game, Task, needs_memory


class Stepping(SteppedAgent):
    """The agent in the plain loop."""

    def __init__(
        self, loop: PlainLoop, call: Call, width: int, traits: Traits, reason: str, episodic: bool
    ) -> None:
        self.loop, self._call, self._width, self._traits = loop, call, width, traits
        self.reason, self.is_episodic = reason, episodic

    @property
    def traits(self) -> Traits:
        if not self.loop.varied:
            return self._traits
        note = (
            f"the environment changed {', '.join(sorted(self.loop.varied))} between episodes; the "
            "outage is over them all, and scenario shows one"
        )
        return replace(self._traits, notes=(*self._traits.notes, note))

    def play(self, episodes: Episodes) -> list[Played]:
        return self.loop.play(self._call, episodes, self._width)

    def infos(self, episodes: Episodes) -> Iterator[list[Record]]:
        return (each.infos[episodes.unscored :] for each in self.play(episodes))


class PlainReferee(Referee):
    """Plays every episode in the plain loop too, and holds each lived cycle to its action."""

    def __init__(self, plainly: Callable[[str], Stepping], task: Task, suspects: str) -> None:
        self._plainly, self._own, self._suspects = plainly, plainly(""), suspects
        self._check = Game(task, 1).check_actions
        self._actions: dict[int, Actions] = {}
        self._expected: Actions | None = None

    def __deepcopy__(self, _: object) -> Self:
        return self

    def rehearse(self, episodes: Episodes) -> None:
        played = (np.array(each.actions) for each in self._own.play(episodes))
        checked = (self._check(each, (len(each),)) for each in played)
        self._actions = dict(zip(episodes.keys.tolist(), checked, strict=True))
        if self._own.loop.varied:
            raise self._failure("the environment changes its own settings")

    def expect(self, keys: Keys, cycle: int) -> None:
        found = [self._actions.get(key, ()) for key in keys.tolist()]
        known = all(cycle < len(each) for each in found)
        self._expected = np.array([each[cycle] for each in found]) if known else None

    def judged(self, shortcut: Callable[[], Actions]) -> Actions:
        """In a lived cycle, the plain loop's own actions, so that rounding cannot add up."""
        expected, self._expected = self._expected, None
        try:
            actions = shortcut()
        except Exception as error:  # a fault of the user's own comes again in the plain loop
            raise self._failure(f"a shortcut failed ({error!r:.100})") from error
        if expected is None:
            return actions
        if not np.allclose(actions, expected, rtol=1e-4, atol=1e-5):
            raise self._failure(
                f"a shortcut gave other actions, as if {self._suspects} drew random numbers, read "
                "the environment, or had a memory with no reset"
            )
        return expected

    def _failure(self, reason: str) -> ShortcutFailed:
        return ShortcutFailed(self, self._plainly(reason))


class Acting(HasTraits):
    """The agent as a policy, behind the observation, the wrappers and the action of its task."""

    referee: PlainReferee | None
    _changing: tuple[str, ...] = ("_memory",)

    def __init__(
        self,
        crowd: Crowd,
        pipeline: Pipeline,
        task: Task,
        traits: Traits,
        referee: PlainReferee | None,
    ) -> None:
        self._crowd, self._pipeline, self._traits, self.referee = crowd, pipeline, traits, referee
        game = Game(task, 1)
        self._view, self._mode, self._check = game.view, game.action_mode, game.check_actions
        self._memory = ChannelMemory() if needs_memory(self._mode, self._view) else None
        self._size = 0

    def __deepcopy__(self, _: object) -> Self:
        twin = copy.copy(self)
        vars(twin).update({name: copy.deepcopy(vars(self)[name]) for name in self._changing})
        return twin

    @property
    def traits(self) -> Traits:
        return self._traits

    def decide(self, estimates: Estimates) -> Decision:
        estimates = self._memory.update(estimates) if self._memory else estimates

        def shortcut() -> Actions:
            size = len(estimates.pilots)
            if size != self._size:
                self._size = size
                self._crowd.reset(size)
                self._pipeline.reset()
            observations = self._pipeline.observe(self._view.observe(estimates))
            return self._check(self._pipeline.act(self._crowd(observations, size)), (size,))

        actions = self.referee.judged(shortcut) if self.referee else shortcut()
        return self._mode.decode(actions, estimates)


class Remembering(Acting):
    """The same, where the agent or a wrapper has a memory."""

    _changing = ("_memory", "_crowd", "_pipeline")

    def reset(self, networks: int) -> None:
        self._size = 0  # the next decision starts afresh
