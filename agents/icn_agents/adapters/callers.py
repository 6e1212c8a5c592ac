"""Calling other people's agents, each in the way that it was written for."""

import contextlib
import copy
import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, Protocol, Self, runtime_checkable

import gymnasium
import numpy as np
from gymnasium import spaces

from icn_agents.adapters.batches import each_array, pick
from icn_agents.adapters.copies import Memo, copied, kept, reached_by
from icn_agents.adapters.trust import BATCHES, agent_keeps, is_a, is_known, is_sb3
from icn_env import InputError
from icn_env.base import Actions, plugins

_MEMORY = frozenset({"state", "episode_start"})


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Networks here are tiny. More torch threads are far slower on a busy machine."""
    torch = sys.modules.get("torch")
    threads = torch and torch.get_num_threads()
    if torch:
        torch.set_num_threads(1)
    try:
        yield
    finally:
        if torch:
            torch.set_num_threads(threads)


@runtime_checkable
class Predicts(Protocol):
    def predict(self, observation: np.ndarray) -> object: ...


def parameters_of(function: Callable) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):
        return {}


def _needs_an_argument(function: Callable) -> bool:
    return any(
        each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        for each in parameters_of(function).values()
    )


def _method(agent: Any) -> Callable:
    if isinstance(agent, Predicts):
        return agent.predict
    return agent.forward if is_a(agent, "Module") else agent


def _named_options(agent: object) -> frozenset[str]:
    """The arguments of SB3's `predict` that an agent takes, after the observation."""
    others = list(parameters_of(_method(agent)).values())[1:]
    # A function may keep its memory in a default, as in state={}.
    names = {x.name for x in others if x.default is None or x.default is x.empty}
    names |= {x.name for x in others} - {"state"}
    if isinstance(agent, Predicts):
        names |= {"deterministic"} if _takes_any(agent) else set()
        return frozenset(names & {*_MEMORY, "deterministic", "action_masks"})
    return frozenset(names & {*_MEMORY, "action_masks"})


def _takes_any(agent: object) -> bool:
    return any(each.kind is each.VAR_KEYWORD for each in parameters_of(_method(agent)).values())


class Manner(NamedTuple):
    """How an agent is called."""

    batch_axis: bool
    options: frozenset[str]
    space: gymnasium.Space


class Call:
    """An agent and its recurrent state, through one episode or one batch of them."""

    def __init__(self, agent: Any, manner: Manner) -> None:
        self.agent, self.manner = agent, manner
        self.state: object = None
        self._started, self._predicts = False, isinstance(agent, Predicts)
        self._is_module = is_a(agent, "Module") and not self._predicts
        self.resets = callable(getattr(agent, "reset", None)) and not is_sb3(agent)
        self._reset_takes_count = self.resets and _needs_an_argument(agent.reset)

    def reset(self, count: int) -> None:
        self.state, self._started = None, False
        if self._reset_takes_count:
            self.agent.reset(count)
        elif self.resets:
            self.agent.reset()

    def __call__(self, observations: Any, count: int, masks: Any = None) -> Actions:
        """Takes and gives a batch, which is of one for an agent without a batch axis."""
        batch_axis, names, space = self.manner
        if not batch_axis:
            observations, masks = pick(observations, 0), None if masks is None else masks[0]
        known = {"deterministic": True, "state": self.state, "action_masks": masks}
        options = {name: known[name] for name in names if name != "episode_start"}
        if "episode_start" in names:
            options["episode_start"] = np.full(count, not self._started)
        if self._is_module:
            torch = sys.modules["torch"]
            like = next(self.agent.parameters(), torch.zeros(0))
            with torch.no_grad():
                tensors = each_array(lambda x: torch.tensor(x).to(like), observations)
                result = self.agent(tensors, **options)
        else:
            result = (self.agent.predict if self._predicts else self.agent)(observations, **options)
        self._started = True
        if (self._predicts or "state" in names) and isinstance(result, tuple) and len(result) == 2:
            result, self.state = result
            if self.state is not None and "state" not in names:
                raise InputError("predict returns a state but takes none; add the argument state")
        if not isinstance(result, np.ndarray) and is_a(result, "Tensor"):
            result = result.detach().cpu().numpy()
        return _shaped(np.array(result), space, (count,) if batch_axis else ())


def _shaped(actions: Actions, space: gymnasium.Space, batch: tuple[int, ...]) -> Actions:
    shape = space.shape or ()
    if isinstance(space, spaces.Discrete) and actions.shape == (*batch, space.n):
        actions = actions.argmax(-1)  # a score for each action
    if actions.shape != batch + shape or actions.dtype.kind not in "biuf":
        raise InputError(f"the action has shape {actions.shape}; expected {batch + shape}")
    return actions.reshape(-1, *shape)


def own_copy(agent: Any, memo: Memo) -> Any:
    """One that may be changed. A function has none, nor has an object that holds a lock."""
    twin = copied(agent, memo)
    if is_a(agent, "Module") and not is_sb3(agent):
        if twin is agent:
            raise InputError(
                f"{plugins.describe(agent)} cannot be copied, and evaluation must leave its mode "
                "as it is; pass a function that calls it"
            )
        twin.eval()
    return twin


@contextlib.contextmanager
def calling(agent: Any) -> Iterator[None]:
    """SB3's predict would leave a policy in evaluation mode."""
    policy = (agent if is_a(agent, "Module") else agent.policy) if is_sb3(agent) else None
    training = [module for module in policy.modules() if module.training] if policy else []
    try:
        with one_thread():
            yield
    finally:
        for module in training:
            module.training = True


def first_call(agent: Any, space: gymnasium.Space, sample: Any, masks: Any) -> Call:
    """A copy of the agent after one observation, in the first manner that it takes.

    Code for batches fails on a single observation, far more surely than the other way round.
    """
    named = _named_options(agent)
    counts = callable(getattr(agent, "reset", None)) and _needs_an_argument(agent.reset)
    batch_first = counts or agent_keeps(agent, BATCHES)
    everything = named | _MEMORY | ({"action_masks"} if masks is not None else set())
    takes_any, errors = isinstance(agent, Predicts) and _takes_any(agent), []
    for options in (everything, named) if takes_any else (named,):
        for batch_axis in (batch_first, not batch_first):
            twin = own_copy(agent, kept(reached_by(agent)))
            call = Call(twin, Manner(batch_axis, options, space))
            try:
                with calling(call.agent):
                    call.reset(1)
                    call(sample, 1, masks)
                return call
            except Exception as error:  # a user's code may fail in any way on the wrong form
                errors.append(error)
    raise errors[0]


class Crowd:
    """An agent in many episodes at once. Where it has a memory, each has a copy of its own."""

    def __init__(self, agent: Any, tried: Call) -> None:
        self._shared, self._manner = reached_by(agent), tried.manner
        memo = kept(self._shared)
        self._agent, self._calls = own_copy(agent, memo), list[Call]()
        self.batches = agent_keeps(agent, BATCHES) and tried.manner.batch_axis
        clears = tried.resets or ("episode_start" in tried.manner.options and not is_known(agent))
        self._copies = clears and self._agent is not agent
        self.remembers = clears or tried.state is not None
        self.shares_memory = clears and not self._copies
        # Copies of a random generator would all draw alike, so they share it.
        self._shared += [x for x in memo.values() if is_a(x, "Generator", "RandomState", "Random")]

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
        blank = Call(self._agent, self._manner)
        self._calls = [self._twin(blank) for _ in range(1 if self.batches else count)]
        for call in self._calls:
            call.reset(count if self.batches else 1)

    def __call__(self, observations: Any, count: int) -> Actions:
        with calling(self._agent):
            if self.batches:
                return self._calls[0](observations, count)
            rows = (pick(observations, slice(row, row + 1)) for row in range(count))
            return np.concatenate(
                [call(row, 1) for call, row in zip(self._calls, rows, strict=True)]
            )
