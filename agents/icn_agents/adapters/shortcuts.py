"""A known or promised agent as a policy, which can be played in batches and copied."""

import copy
from typing import Self

from icn_agents.adapters.batches import batch_of
from icn_agents.adapters.callers import Call, Form, Manner, calling
from icn_agents.adapters.copies import copied, generators_in, kept, reached_by
from icn_agents.adapters.stages import Pipeline
from icn_agents.adapters.trust import is_known, owner_of
from icn_agents.policy import HasTraits, Traits
from icn_env import ChannelMemory, Decision, Estimates
from icn_env.base import Actions
from icn_env.task import EnvConfig, EnvCore, needs_memory


class Crowd:
    """An agent in many episodes at once. Where it has a memory, each has a copy of its own."""

    def __init__(self, agent: object, manner: Manner, has_state: bool) -> None:
        self._shared = [owner_of(agent)] if is_known(agent) else reached_by(agent)
        memo = kept(self._shared)
        self._blank, self._calls = Call(copied(agent, memo), manner), list[Call]()
        self._shared += generators_in(memo)
        self.batches = manner.form is Form.BATCH
        clears = self._blank.resets or ("episode_start" in manner.options and not is_known(agent))
        self._copies = clears and owner_of(self._blank.agent) is not owner_of(agent)
        self.remembers = clears or has_state
        self.shares_memory = clears and not self._copies

    def _twin(self, call: Call) -> Call:
        twin = copy.copy(call)
        twin.state = copy.deepcopy(call.state)
        if self._copies:
            twin.agent = copy.deepcopy(call.agent, kept(self._shared))
        return twin

    def __deepcopy__(self, _: object) -> Self:
        twin = copy.copy(self)
        vars(twin)["_calls"] = list(map(self._twin, self._calls))
        return twin

    def reset(self, count: int) -> None:
        with calling(self._blank.agent):  # so that copies of a module are in evaluation mode
            self._calls = [self._twin(self._blank) for _ in range(1 if self.batches else count)]
        for call in self._calls:
            call.reset(count if self.batches else 1)

    def __call__(self, observations: object, count: int) -> Actions:
        with calling(self._blank.agent):
            if self.batches:
                return self._calls[0](observations, None, count)
            rows = enumerate(self._calls)
            return batch_of([call.for_row(observations, None, row) for row, call in rows])


class Acting(HasTraits):
    """The agent behind the observation, the wrappers and the action of its task."""

    _changing: tuple[str, ...] = ("_memory",)

    def __init__(self, crowd: Crowd, pipeline: Pipeline, config: EnvConfig, traits: Traits) -> None:
        self._crowd, self._pipeline, self._traits = crowd, pipeline, traits
        core = EnvCore(config, 1)
        self._view, self._mode, self._check = core.view, core.action_mode, core.check_actions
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
        size = len(estimates.pilots)
        if size != self._size:
            self._size = size
            self._crowd.reset(size)
            self._pipeline.reset()
        observations = self._pipeline.observe(self._view.observe(estimates))
        actions = self._pipeline.act(self._crowd(observations, size))
        return self._mode.decode(self._check(actions, (size,)), estimates)


class Remembering(Acting):
    """The same, where the agent or a wrapper has a memory."""

    _changing = ("_memory", "_crowd", "_pipeline")

    def reset(self, networks: int) -> None:
        self._size = 0  # the next decision starts afresh
