"""Using a user's objects and leaving them as they were."""

import contextlib
import copy
import inspect
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from icn_agents.adapters.stack import Layer, link_of
from icn_agents.adapters.trust import is_a, is_known, is_sb3
from icn_env.base import Record

Memo = dict[int, Any]
"""`copy.deepcopy`'s record of what stands for what."""
# These would draw on a screen, or add to the user's log.
_OUTPUTS: Record = {"_viewer": None, "_viewers": [], "results_writer": None}


def kept(things: Iterable[object]) -> Memo:
    return {id(each): each for each in things}


def _is_never_copied(part: object) -> bool:
    """Models and environments are large. A copy with a finaliser could close the user's pipe."""
    is_large = is_sb3(part) or is_a(part, "Env", "VecEnv", "VectorEnv", "BaseBuffer")
    return is_large or hasattr(type(part), "__del__")


def reached_by(agent: Any) -> list[object]:
    """What a copy of an agent shares with it. That includes all that its code names outside
    itself, which no copy can part from."""
    owner = getattr(agent, "__self__", agent)
    if is_sb3(owner) and is_known(owner):
        return [owner]
    parts = [*getattr(owner, "__dict__", {}).values()]
    if isinstance(agent, partial):
        parts += [*agent.args, *agent.keywords.values(), getattr(agent.func, "__self__", None)]
    found = list(filter(_is_never_copied, parts))
    for code in (agent, *parts, *vars(type(owner)).values()):
        if inspect.isfunction(code):
            with contextlib.suppress(ValueError):  # a variable that is not yet assigned
                named = inspect.getclosurevars(code)
                found += [*named.nonlocals.values(), *named.globals.values()]
    return [each for each in found if each is not owner]


def copied(thing: Any, memo: Memo) -> Any:
    """A deep copy; or the thing itself where there is none, as of a lock or an open file."""
    known = len(memo)
    try:
        return copy.deepcopy(thing, memo)
    except Exception:  # a user's object can fail in any way
        for half_made in set(list(memo)[known:]) - {id(memo)}:
            del memo[half_made]
        return thing


def _copied_state(layer: Layer, memo: Memo) -> Record:
    """With running statistics held still."""
    memo.update(kept(filter(_is_never_copied, vars(layer).values())) | memo)
    state = {
        name: _OUTPUTS[name] if name in _OUTPUTS else copied(value, memo)
        for name, value in vars(layer).items()
    }
    if is_a(layer, "VecNormalize"):
        state["training"] = False
    elif is_a(layer, "NormalizeObservation", "NormalizeReward"):
        state["_update_running_mean"] = False
    return state


def frozen_copy(layer: Layer, inner: object) -> Layer:
    """A wrapper around another environment."""
    twin, own = object.__new__(type(layer)), vars(layer)[str(link_of(layer))]
    vars(twin).update(_copied_state(layer, {id(layer): twin, id(own): inner}))
    return twin


class Loan:
    """While it lasts, some objects have copies of their attributes, which it keeps for next time.

    A copy of the objects themselves would not do: an agent or a wrapper may hold the originals.
    """

    def __init__(self, objects: Iterable[Any], memo: Memo) -> None:
        self._objects = list(objects)
        memo.update(kept(self._objects))
        self._states = [_copied_state(each, memo) for each in self._objects]

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        self._swap()
        try:
            yield
        finally:
            self._swap()

    def _swap(self) -> None:
        for index, each in enumerate(self._objects):
            each.__dict__, self._states[index] = self._states[index], each.__dict__
