"""The conveniences of docs/evaluation.md, which wrap an agent once and outside any loop."""

import contextlib
import enum
import inspect
import itertools
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium import spaces

from icn_agents.adapters.batches import each_array, holds_tensors, pick
from icn_agents.adapters.trust import BATCHES, agent_keeps, is_a, is_sb3, owner_of
from icn_agents.policy import has_method
from icn_env import InputError

_MEMORY = frozenset({"state", "episode_start"})
_OPTIONS = _MEMORY | {"deterministic", "action_masks"}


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


@contextlib.contextmanager
def calling(agent: object) -> Iterator[None]:
    """A torch module is in evaluation mode and records no gradients, for this block only."""
    owner = owner_of(agent)
    module = owner.policy if is_a(owner, "BaseAlgorithm") else owner
    with contextlib.ExitStack() as stack:
        stack.enter_context(one_thread())
        if is_a(module, "Module"):
            stack.enter_context(sys.modules["torch"].no_grad())
            for part in (each for each in module.modules() if each.training):
                stack.callback(setattr, part, "training", True)
                part.training = False
        yield


def parameters_of(function: Callable) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):
        return {}


def _function_of(agent: Any) -> Callable:
    return agent.predict if has_method(agent, "predict") else agent


def _reset_of(agent: object) -> Callable | None:
    owner = owner_of(agent)
    return owner.reset if has_method(owner, "reset") and not is_sb3(owner) else None


def _takes_count(reset: Callable | None) -> bool:
    return reset is not None and any(
        each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        for each in parameters_of(reset).values()
    )


def _option_sets(agent: object, has_masks: bool) -> list[frozenset[str]]:
    """Which arguments of SB3's `predict` to pass, the fullest set first."""
    function = _function_of(agent)
    others = [*parameters_of(getattr(function, "forward", function)).values()][1:]
    # A function may keep its memory in a default, as in state={}.
    named = {x.name for x in others if x.name != "state" or x.default in (None, x.empty)}
    allowed = _OPTIONS - set(function.keywords if isinstance(function, partial) else ())
    if "action_masks" in named & allowed and not has_masks:
        raise InputError(
            "the agent takes action_masks, but the environment has none; pass the environment "
            "that it was trained on, or partial(agent.predict, action_masks=None)"
        )
    sets = [named]
    if any(each.kind is each.VAR_KEYWORD for each in others):
        everything = _OPTIONS if has_masks else _OPTIONS - {"action_masks"}
        sets = [{*everything}, named | {"deterministic"}, named]
    return [allowed & each for each in sets]


class Form(enum.Enum):
    """What an agent takes."""

    ONE, BATCH_OF_ONE, BATCH = range(3)


class Manner(NamedTuple):
    """How an agent is called."""

    options: frozenset[str]
    takes_tensors: bool
    form: Form
    space: gymnasium.Space


def manners(agent: object, space: gymnasium.Space, has_masks: bool) -> list[Manner]:
    """All that are worth a try, the likeliest first. Code for batches fails on a single
    observation far more surely than the other way round."""
    forms = list(Form)
    if agent_keeps(agent, BATCHES):
        forms = [Form.BATCH, Form.ONE]
    elif _takes_count(_reset_of(agent)):
        forms = [Form.BATCH_OF_ONE, Form.ONE, Form.BATCH]
    tensors = [False, True] if "torch" in sys.modules else [False]
    function = _function_of(agent)
    if is_a(function, "Module") or getattr(function, "__name__", "") == "forward":
        tensors.reverse()
    choices = itertools.product(_option_sets(agent, has_masks), tensors, forms)
    return [Manner(*each, space) for each in choices]


def fits(action: Any, space: gymnasium.Space, batch: tuple[int, ...]) -> bool:
    """Whether it has the space's structure and shapes, whatever its values."""
    if isinstance(space, spaces.Dict):
        return isinstance(action, Mapping) and all(
            fits(action.get(key), part, batch) for key, part in space.items()
        )
    if isinstance(space, spaces.Tuple):
        is_alike = isinstance(action, tuple | list) and len(action) == len(space)
        return is_alike and all(map(partial(fits, batch=batch), action, space))
    return space.shape is None or _shape_of(action) == batch + space.shape


def _shape_of(value: Any) -> tuple[int, ...] | None:
    if isinstance(value, np.ndarray) or is_a(value, "Tensor"):
        return tuple(value.shape)
    with contextlib.suppress(ValueError, RuntimeError):  # parts of unequal shapes
        if (array := np.asarray(value)).dtype.kind in "biuf":
            return array.shape
    return None


class Call:
    """An agent and its recurrent state, through one episode or one batch of them."""

    def __init__(self, agent: object, manner: Manner) -> None:
        self.agent, self.manner = agent, manner
        self.state: object = None
        self.resets, self._started = _reset_of(agent) is not None, False
        self._reset_takes_count = _takes_count(_reset_of(agent))

    def reset(self, count: int) -> None:
        self.state, self._started = None, False
        if reset := _reset_of(self.agent):
            reset(count) if self._reset_takes_count else reset()

    def for_row(self, observations: Any, masks: Any, row: int) -> Any:
        """The action for one row of a batch."""
        if self.manner.form is Form.ONE:
            return self(pick(observations, row), None if masks is None else masks[row])
        rows = slice(row, row + 1)
        return pick(self(pick(observations, rows), None if masks is None else masks[rows], 1), 0)

    def __call__(self, observation: object, masks: object = None, count: int | None = None) -> Any:
        """`count` is the length of a batch."""
        names, takes_tensors, _, space = self.manner
        batch = () if count is None else (count,)
        known = {"deterministic": True, "state": self.state, "action_masks": masks}
        known["episode_start"] = np.full(count or 1, not self._started)
        given = each_array(self._as_tensor, observation) if takes_tensors else observation
        action = _function_of(self.agent)(given, **{name: known[name] for name in names})
        self._started = True
        if isinstance(action, tuple) and len(action) == 2:
            action = self._without_state(action, batch)
        if isinstance(space, spaces.Discrete) and _shape_of(action) == (*batch, space.n):
            action = (action if is_a(action, "Tensor") else np.asarray(action)).argmax(-1)
            action = action + int(space.start)
        if takes_tensors and not holds_tensors(observation):
            return each_array(lambda x: x.numpy(force=True) if is_a(x, "Tensor") else x, action)
        return action.detach() if getattr(action, "requires_grad", False) else action

    def _as_tensor(self, values: object) -> Any:
        if is_a(values, "Tensor"):
            return values
        torch, owner = sys.modules["torch"], owner_of(self.agent)
        weights = owner.parameters() if is_a(owner, "Module") else iter(())
        return torch.tensor(values).to(next(weights, torch.zeros(0)))

    def _without_state(self, pair: tuple, batch: tuple[int, ...]) -> Any:
        """SB3's `predict` gives an action and a state. An action may be a pair too."""
        if pair[1] is not None and fits(pair, self.manner.space, batch):
            return pair
        action, self.state = pair
        if self.state is not None and "state" not in self.manner.options:
            raise InputError("the agent returns a state but takes none; add the argument state")
        return action
