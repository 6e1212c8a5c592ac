"""An agent in the plain loop, in blocks of episodes that are independent of each other."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from icn_agents.adapters.callers import Call, Form, Manner, calling
from icn_agents.adapters.copies import Loan, attributes_of, outside_variables, reached_by
from icn_agents.adapters.plain import PlainLoop
from icn_agents.adapters.stack import LONGEST_EPISODE, Stack
from icn_agents.adapters.stages import stage_of
from icn_agents.adapters.trust import BATCHES, EPISODIC, agent_keeps, owner_of
from icn_agents.policy import Traits
from icn_agents.rollout import Episodes, SteppedAgent
from icn_env.base import Ints, Record

_REPLAYED = 30  # observations, which show whether an agent acts as it did at first


def trial_loan(agent: object, shared: Iterable[object]) -> Loan:
    """Under it, calls to an agent leave no trace."""
    return Loan(attributes_of(agent) + outside_variables(agent), shared)


def scored_rows(agent: object, manner: Manner, size: int) -> int:
    """All of a vector's rows count where they cannot affect each other, and otherwise one."""
    are_apart = agent_keeps(agent, EPISODIC) and agent_keeps(agent, BATCHES)
    return size if are_apart and manner.form is Form.BATCH else 1


class Stepping(SteppedAgent):
    def __init__(self, agent: object, manner: Manner, stack: Stack, traits: Traits) -> None:
        self._agent, self._call, self._traits = agent, Call(agent, manner), traits
        self._shared = [owner_of(agent), *reached_by(agent)]
        self.sees_outcomes = not all(map(stage_of, stack.layers))
        self._seen: list[Any] = []
        self._loop = PlainLoop(stack, self._shared)
        self.cycles = self._trial_episode()
        stack = stack if stack.is_cut else replace(stack, cycles=self.cycles)
        if self.cycles > LONGEST_EPISODE:
            stack, self.cycles = replace(stack, is_cut=True), stack.scored_length
        self._start(stack)

    def _start(self, stack: Stack) -> None:
        agent, loop = self._agent, PlainLoop(stack, self._shared)
        self._loop, self._whole = loop, trial_loan(agent, loop.parts)
        self._fresh = Loan(attributes_of(agent), [*loop.parts, *self._shared])
        self._loan = self._fresh.fork()

    def _trial_episode(self) -> int:
        """Its length, which only the user's wrappers know."""
        loop = self._loop

        def act(observation: object) -> Any:
            self._seen += [observation][: _REPLAYED - len(self._seen)]
            return loop.act(self._call, observation)

        with loop.running(), trial_loan(self._agent, loop.parts).running(), calling(self._agent):
            observation = loop.reset()
            self._begin_episode()
            return len(loop.episode(act, observation, [0])[0][0])

    @property
    def traits(self) -> Traits:
        if not self._loop.varied:
            return self._traits
        note = (
            f"the environment changed {', '.join(sorted(self._loop.varied))} between episodes; the "
            "outage is over them all, and scenario shows one"
        )
        return replace(self._traits, notes=(*self._traits.notes, note))

    def _begin_episode(self) -> None:
        self._call.reset(self._loop.size if self._call.manner.form is Form.BATCH else 1)

    def _begin_block(self) -> None:
        """Variables outside the agent's attributes are copied only once they are seen to steer it,
        since a user may collect a log in them."""
        if self._fresh is not self._whole:
            with self._fresh.running():
                now = trial_loan(self._agent, self._loop.parts)
            if self._replay(now) != self._replay(self._whole.fork()):
                self._fresh = self._whole
        self._loan = self._fresh.fork()

    def _replay(self, loan: Loan) -> str:
        actions = []
        # An agent may fail on observations that its environment no longer stands at.
        with loan.running(), calling(self._agent), contextlib.suppress(Exception):
            self._begin_episode()
            actions = [self._loop.act(self._call, each) for each in self._seen]
        with np.printoptions(floatmode="unique", threshold=2**31):
            return repr(actions)

    def infos(self, episodes: Episodes) -> Iterator[list[Record]]:
        if episodes.scenario != self._loop.stack.config.scenario:
            self._start(self._loop.stack.changed({"scenario": episodes.scenario}))
        loop, played, observation = self._loop, list[list[Record]](), None
        turns = list(self._turns(episodes))
        with loop.running(int(episodes.seed_key[0] % 2**31)):
            for (cued, rows), (following, _) in itertools.pairwise([*turns, turns[0]]):
                if episodes.numbers[len(played)] % episodes.block < len(rows):
                    self._begin_block()
                if observation is None:
                    loop.start_with(episodes.spec, cued)
                    observation = loop.reset()
                loop.start_with(episodes.spec, following)  # for a vector that resets by itself
                with self._loan.running(), calling(self._agent):
                    self._begin_episode()
                    act = partial(loop.act, self._call, row=rows[0])
                    infos, observation = loop.episode(act, observation, rows)
                played += infos
        return (each[episodes.unscored :] for each in played)

    def _turns(self, episodes: Episodes) -> Iterator[tuple[Ints, list[int]]]:
        """The episode that each sub-environment plays, and those of them that are scored. A
        single one is picked at random, so that unlike workers all have their share."""
        size, count = self._loop.size, len(episodes)
        spread = np.arange(size) * (self._call.manner.form is Form.BATCH)
        if scored_rows(self._agent, self._call.manner, size) > 1:
            for first in range(0, count, size):
                yield (first + spread) % count, list(range(min(size, count - first)))
            return
        for index, row in enumerate((episodes.keys % np.uint64(size)).tolist()):
            yield (index + spread - spread[row]) % count, [row]
