"""Choosing how to play an agent that was trained elsewhere. docs/evaluation.md has the contract."""

import inspect
from dataclasses import replace

from icn_agents.adapters.callers import Call, Crowd, first_call, own_copy
from icn_agents.adapters.copies import kept, reached_by
from icn_agents.adapters.models import check_fit, doubts_about, training_stack
from icn_agents.adapters.plain import PlainLoop
from icn_agents.adapters.stack import Stack
from icn_agents.adapters.stages import make_pipeline, stage_of
from icn_agents.adapters.trust import (
    BATCHES,
    EPISODIC,
    MEANINGS,
    agent_keeps,
    is_a,
    is_known,
    is_promised,
    is_sb3,
    layer_is_episodic,
    names_of,
)
from icn_agents.adapters.ways import Acting, PlainReferee, Remembering, Stepping
from icn_agents.policy import Player, Policy, Traits
from icn_agents.rollout import TUNING, Episodes, ShortcutFailed, SteppedAgent, score
from icn_env import InputError
from icn_env.base import plugins
from icn_env.numerics import seed_keys

# Rough microseconds, for the default cap on cycles.
_STEP_US, _CALL_US, _NETWORK_CALL_US, _COPY_US = 30, 30, 250, 100


def adapt(agent: object, stack: Stack, given: bool) -> Policy | SteppedAgent:
    """`given` says that the user passed the environment, and not only an ID."""
    if not given and is_sb3(agent):
        stack = training_stack(agent, stack)
    return _Agent(agent, stack).fastest()


class _Agent:
    def __init__(self, agent: object, stack: Stack) -> None:
        self._agent, self._stack = agent, stack
        self._loop = loop = PlainLoop(stack, kept(reached_by(agent)))
        if is_sb3(agent):
            check_fit(agent, stack, *loop.spaces)
        self._tried = self._first_call()
        self._crowd = Crowd(agent, self._tried)
        takes_masks = "action_masks" in self._tried.manner.options
        self._is_masked = takes_masks and loop.has_masks
        self._doubts = tuple(doubts_about(agent, stack, takes_masks and not loop.has_masks))
        self._unpromised = [each for each in stack.layers if not layer_is_episodic(each)]
        if not agent_keeps(agent, EPISODIC):
            self._unpromised.insert(0, agent)
        has_network = any(is_sb3(x) or is_a(x, "Module") for x in (agent, *reached_by(agent)))
        self._call_us = _NETWORK_CALL_US if has_network else _CALL_US

    def _first_call(self) -> Call:
        with self._loop.first_sight() as sight:
            try:
                return first_call(self._agent, self._loop.spaces[1], *sight)
            except Exception as error:
                if not inspect.isroutine(self._agent):
                    raise
                raise InputError(
                    f"{plugins.describe(self._agent)} neither returns icn_env.Decision for "
                    f"estimates nor an action for an observation ({error!r}); mend it, or name its "
                    "argument estimates if it takes those"
                ) from error

    def fastest(self) -> Policy | SteppedAgent:
        if opaque := [each for each in self._stack.layers if not stage_of(each)]:
            return self._plainly(f"a cycle cannot be branched under {names_of(opaque)}")
        if self._is_masked:
            return self._plainly("the agent's masks come from its environment")
        if not self._unpromised and not self._crowd.shares_memory:
            promised = any(is_promised(x, EPISODIC) for x in self._stack.layers)
            way = "known" if is_known(self._agent) and not promised else "promised"
            return self._by_shortcuts(way, None)
        suspects = names_of(self._unpromised or [self._agent], " or ")
        referee = PlainReferee(self._plainly, self._stack.task, suspects)
        policy = self._by_shortcuts("checked", referee)
        # A first, short check serves those who use the policy outside an evaluation.
        episodes = Episodes(self._stack.task.scenario, "risk", 8, seed_keys([0], TUNING), range(3))
        try:
            score(Player(policy), episodes, "risk")
        except ShortcutFailed as failure:
            return failure.plainly
        return policy

    def _by_shortcuts(self, way: str, referee: PlainReferee | None) -> Acting:
        crowd, pipeline, task = self._crowd, make_pipeline(self._stack), self._stack.task
        cycle_us = 0.0 if crowd.batches else self._call_us + _COPY_US * crowd.remembers
        cycle_us += (_STEP_US + self._call_us) / 2 if referee else 0  # once for each two decisions
        notes = ["each episode was also played in the plain loop, which agreed"] if referee else []
        if referee and not crowd.shares_memory:
            notes.append(self._advice("spare that check", EPISODIC))
        if not crowd.batches:
            notes.append(self._advice("give it many observations at once", BATCHES))
        kind = Remembering if crowd.remembers or pipeline.remembers else Acting
        return kind(crowd, pipeline, task, self._traits(way, cycle_us, notes), referee)

    def _plainly(self, reason: str) -> Stepping:
        """With the agent and the environment as the user gave them."""
        memo = kept(reached_by(self._agent))
        loop = PlainLoop(self._stack, memo)
        call = Call(own_copy(self._agent, memo), self._tried.manner)
        width = loop.size if self._crowd.batches and not self._stack.doubts else 1
        notes = []
        if self._unpromised:
            notes.append(self._advice("let bad layouts be sampled by importance", EPISODIC))
        if width < loop.size:
            notes.append(self._advice("play an episode in each sub-environment", BATCHES))
        traits = self._traits("plain", (self._call_us + _STEP_US * loop.size) / width, notes)
        return Stepping(loop, call, width, traits, reason, not self._unpromised)

    def _advice(self, gain: str, promise: str) -> str:
        whom = names_of(self._unpromised if promise == EPISODIC else [self._agent])
        return f"{promise} = True on {whom} would {gain}; it promises {MEANINGS[promise]}"

    def _traits(self, way: str, cycle_us: float, notes: list[str]) -> Traits:
        usual = Traits(played=way, notes=tuple(notes), warnings=self._doubts)
        return replace(usual, cost_us=usual.cost_us + cycle_us / self._stack.task.scenario.devices)
