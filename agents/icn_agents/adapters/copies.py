"""Using a user's objects, and leaving them as they were."""

import contextlib
import copy
import inspect
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from icn_agents.adapters.stack import Layer, link_of
from icn_agents.adapters.trust import is_a, is_known, is_sb3, owner_of
from icn_env.base import Record, plugins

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


def copied(thing: object, memo: Memo) -> Any:
    """A deep copy; or the thing itself where there is none, as of a lock or an open file."""
    known = len(memo)
    try:
        return thing if _is_never_copied(thing) else copy.deepcopy(thing, memo)
    except Exception:  # a user's object can fail in any way
        for half_made in set(list(memo)[known:]) - {id(memo)}:
            del memo[half_made]
        return thing


def generators_in(memo: Memo) -> list[object]:
    """Further copies share these, or they would all draw alike."""
    return [each for each in memo.values() if is_a(each, "Generator", "RandomState", "Random")]


def _copied_attributes(owner: object, attributes: Mapping[str, Any], memo: Memo) -> Record:
    """With running statistics held still."""
    memo.update(kept(filter(_is_never_copied, attributes.values())) | memo)
    state = {
        name: _OUTPUTS[name] if name in _OUTPUTS else copied(value, memo)
        for name, value in attributes.items()
    }
    if is_a(owner, "VecNormalize"):
        state["training"] = False
    elif is_a(owner, "NormalizeObservation", "NormalizeReward"):
        state["_update_running_mean"] = False
    return state


def frozen_copy(layer: Layer, inner: object) -> Layer:
    """A wrapper around another environment."""
    twin, own = object.__new__(type(layer)), vars(layer)[str(link_of(layer))]
    vars(twin).update(_copied_attributes(layer, vars(layer), {id(layer): twin, id(own): inner}))
    return twin


class Variable(NamedTuple):
    """An attribute, or an entry of a module's globals. `__dict__` stands for all attributes."""

    owner: Any
    name: str = "__dict__"

    def get(self) -> Any:
        is_entry = isinstance(self.owner, dict)
        return self.owner[self.name] if is_entry else getattr(self.owner, self.name)

    def set(self, value: object) -> None:
        if isinstance(self.owner, dict):
            self.owner[self.name] = value
        else:  # past the checks of a frozen dataclass or a torch module
            base = type if isinstance(self.owner, type) else object
            base.__setattr__(self.owner, self.name, value)  # type: ignore[call-arg, arg-type]


class Loan:
    """While it runs, some variables hold copies of their values, which it keeps for next time.

    A copy of their owners would not do: an agent or a wrapper may hold the originals.
    """

    def __init__(self, variables: Iterable[Variable], shared: Iterable[object]) -> None:
        self._variables, self._shared = list(variables), list(shared)
        memo = kept([*self._shared, *(each.owner for each in self._variables)])
        self._values = [
            _copied_attributes(x.owner, x.get(), memo)
            if x.name == "__dict__"
            else copied(x.get(), memo)
            for x in self._variables
        ]
        self._shared += generators_in(memo)

    def fork(self) -> "Loan":
        """One that starts from this one's values."""
        with self.running():
            return Loan(self._variables, kept(self._shared).values())

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        self._swap()
        try:
            yield
        finally:
            self._swap()

    def _swap(self) -> None:
        for index, variable in enumerate(self._variables):
            lent, self._values[index] = self._values[index], variable.get()
            variable.set(lent)


def attributes_of(agent: object) -> list[Variable]:
    """The variables that a copy of an agent would have for itself."""
    owner = owner_of(agent)
    if is_known(owner) or inspect.isroutine(owner) or isinstance(owner, ModuleType):
        return []
    slots = [x for x in inspect.getattr_static(owner, "__slots__", ()) if x[:2] != "__"]
    names = [name for name in ("__dict__", *slots) if hasattr(owner, name)]
    return [Variable(owner, name) for name in names]


def outside_variables(agent: object) -> list[Variable]:
    """Where else the user's code for an agent can keep a memory: in closures, globals, default
    arguments and classes."""
    found: dict[tuple[int, str], Variable] = {}
    waiting, seen = [agent], dict[int, object]()
    while waiting:
        thing: Any = waiting.pop()
        if id(thing) in seen or (_is_never_copied(thing) and thing is not owner_of(agent)):
            continue
        seen[id(thing)] = thing
        variables: list[Variable] = []
        if inspect.ismethod(thing):
            waiting += [thing.__func__, thing.__self__]
        elif isinstance(thing, partial):
            waiting += [thing.func]
            variables = [Variable(thing.keywords, name) for name in thing.keywords]
        elif not isinstance(thing, type | FunctionType):
            if plugins.is_users_code(type(thing)):
                waiting += [type(thing), *getattr(thing, "__dict__", {}).values()]
        elif plugins.is_users_code(thing) and isinstance(thing, type):
            waiting += [*thing.__bases__, *filter(inspect.isfunction, vars(thing).values())]
            names = (name for name, x in vars(thing).items() if not hasattr(x, "__get__"))
            variables = [Variable(thing, name) for name in names if name[:2] != "__"]
        elif plugins.is_users_code(thing) and isinstance(thing, FunctionType):
            variables = _variables_of(thing)
        for variable in variables:
            with contextlib.suppress(ValueError):  # a closure's variable that has no value yet
                waiting.append(variable.get())
                found[id(variable.owner), variable.name] = variable
    return list(found.values())


def _variables_of(function: FunctionType) -> list[Variable]:
    def names_in(code: CodeType) -> set[str]:
        inner = (names_in(each) for each in code.co_consts if isinstance(each, CodeType))
        return set(code.co_names).union(*inner)

    named = sorted(names_in(function.__code__) & function.__globals__.keys())
    return [
        *(Variable(cell, "cell_contents") for cell in function.__closure__ or ()),
        *(Variable(function.__globals__, name) for name in named),
        *(Variable(function, name) for name in ("__dict__", "__defaults__", "__kwdefaults__")),
    ]


def reached_by(agent: object) -> list[object]:
    """What a copy of an agent shares with it."""
    owner = owner_of(agent)
    large = filter(_is_never_copied, getattr(owner, "__dict__", {}).values())
    outside = (each.get() for each in outside_variables(agent))
    return [each for each in (*large, *outside) if each is not owner]
