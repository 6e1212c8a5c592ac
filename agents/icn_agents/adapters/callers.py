"""Calling other people's agents, each in the way that it was written for."""

import contextlib
import copy
import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, Protocol, Self, runtime_checkable

import gymnasium
import numpy as np
from gymnasium import spaces

from icn_agents.adapters.stack import is_a
from icn_env import InputError
from icn_env.base import Actions, plugins

_PROBES = 20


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


def is_sb3(agent: object) -> bool:
    return is_a(agent, "BaseAlgorithm", "BasePolicy")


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


def _copied(agent: Any) -> Any:
    """SB3 models and environments inside it are shared: they are large, and calls leave them be."""
    parts = vars(agent).values() if "__dict__" in dir(agent) else ()
    shared = {id(x): x for x in parts if is_sb3(x) or is_a(x, "Env", "VecEnv", "VectorEnv")}
    try:
        return copy.deepcopy(agent, shared)
    except (TypeError, RuntimeError, copy.Error) as error:
        raise InputError(
            f"{plugins.describe(agent)} cannot be copied ({error}), and evaluation must leave "
            "its memory as it is; make it copyable"
        ) from error


class _Call:
    """One agent and its recurrent state, called on whatever it is given."""

    def __init__(self, agent: Any, own_memory: bool) -> None:
        self.agent, self._own_memory = agent, own_memory
        self.state: object = None
        self.started = False
        names = parameters_of(agent.predict) if isinstance(agent, Predicts) else {}
        takes_all = any(each.kind is each.VAR_KEYWORD for each in names.values())
        self._options = {"state", "episode_start"} & set(names)
        self._options |= {"deterministic"} if takes_all or "deterministic" in names else set()
        self._predicts, self._module = isinstance(agent, Predicts), is_a(agent, "Module")

    def __deepcopy__(self, _: object) -> Self:
        twin = copy.copy(self)
        twin.agent = _copied(self.agent) if self._own_memory else self.agent
        twin.state = copy.deepcopy(self.state)
        return twin

    def __call__(self, observation: Any, count: int) -> Actions:
        if self._predicts:
            starts = np.full(count, not self.started)
            options = {"deterministic": True, "state": self.state, "episode_start": starts}
            result = self.agent.predict(observation, **{k: options[k] for k in self._options})
        elif self._module:
            torch = sys.modules["torch"]
            like = next(self.agent.parameters(), torch.zeros(0))
            with torch.no_grad():
                result = self.agent(torch.tensor(observation).to(like))
        else:
            result = self.agent(observation)
        self.started = True
        if self._predicts and isinstance(result, tuple) and len(result) == 2:
            result, self.state = result
            if self.state is not None and "state" not in self._options:
                raise InputError("predict returns a state but takes none; add the argument state")
        return result.detach().cpu().numpy() if is_a(result, "Tensor") else np.asarray(result)


class Caller:
    """Any agent as a function from a batch of observations to a batch of actions."""

    def __init__(self, agent: Any, samples: np.ndarray, space: gymnasium.Space) -> None:
        """`samples` are observations, on which a copy of the agent shows how it is called."""
        self._space, self._calls, self._sb3 = space, list[_Call](), is_sb3(agent)
        self._resets = callable(getattr(agent, "reset", None)) and not self._sb3
        self._reset_takes_count = self._resets and _needs_an_argument(agent.reset)
        if is_a(agent, "Module") and not self._sb3:
            agent = _copied(agent).eval()
        self._blank = _Call(agent, self._resets)
        self._form = "batch"
        self.hides_memory = False
        """It remembers, but offers no way to start afresh."""
        with one_thread():
            if not self._sb3:
                self._form = self._find_form(samples)
                self.hides_memory = not self._resets and self._hides_memory(samples)
            self._trial(samples, self._form)
        self.remembers = self._resets or self._calls[0].state is not None
        self.one_by_one = self._form != "batch"
        if self.hides_memory:
            self._blank = _Call(_copied(agent), False)

    def __deepcopy__(self, _: object) -> Self:
        twin = copy.copy(self)
        vars(twin)["_calls"] = copy.deepcopy(self._calls)
        return twin

    def reset(self, count: int, source: _Call | None = None) -> None:
        calls = 1 if self._form == "batch" else count
        self._calls = [copy.deepcopy(source or self._blank) for _ in range(calls)]
        for call in self._calls:
            if self._reset_takes_count:
                call.agent.reset(count)
            elif self._resets:
                call.agent.reset()

    def __call__(self, observations: Any, count: int) -> Actions:
        if self._form == "batch":
            with self._mode_kept():
                return self._shaped(self._calls[0](observations, count), count)
        rows = observations if self._form == "single" else observations[:, None]
        pairs = zip(self._calls, rows, strict=True)
        return np.concatenate(
            [
                self._shaped(call(row, 1), None if self._form == "single" else 1)
                for call, row in pairs
            ]
        )

    @contextlib.contextmanager
    def _mode_kept(self) -> Iterator[None]:
        """SB3's predict leaves a policy in evaluation mode."""
        agent = self._blank.agent
        modules = (agent if is_a(agent, "Module") else agent.policy).modules() if self._sb3 else ()
        training = [module for module in modules if module.training]
        try:
            with one_thread():
                yield
        finally:
            for module in training:
                module.training = True

    def _shaped(self, actions: Actions, count: int | None) -> Actions:
        shape, batch = self._space.shape or (), () if count is None else (count,)
        if isinstance(self._space, spaces.Discrete) and actions.shape == (*batch, self._space.n):
            actions = actions.argmax(-1)  # a score for each action
        if actions.shape != batch + shape or actions.dtype.kind not in "biuf":
            raise InputError(f"the action has shape {actions.shape}; expected {batch + shape}")
        return actions.reshape(count or 1, *shape)

    def _trial(self, samples: np.ndarray, form: str) -> Actions:
        self._form, agent = form, self._blank.agent
        with contextlib.suppress(InputError):
            agent = agent if self._sb3 else _copied(agent)
        self.reset(_count(samples), _Call(agent, self._resets))
        return self(samples, _count(samples))

    def _find_form(self, samples: np.ndarray) -> str:
        """A batch is fastest, but only right if it gives what one observation at a time gives."""
        if self._reset_takes_count:
            return "batch"
        results, errors = {}, []
        for form in ("single", "batch of one", "batch")[: 2 if self._resets else 3]:
            try:
                results[form] = self._trial(samples, form)
            except Exception as error:  # a user's code may fail in any way on the wrong form
                errors.append(error)
        if not results:
            raise errors[0]
        first = next(iter(results))
        alike = "batch" in results and np.allclose(results["batch"], results[first], 1e-4, 1e-5)
        return "batch" if alike else first

    def _hides_memory(self, samples: np.ndarray) -> bool:
        """Whether an observation gets another action after others, and not by chance."""
        agent = self._blank.agent
        first, again = (self._trial(samples, self._form) for _ in range(2))
        for turn in range(_PROBES):
            self(np.roll(samples, turn + 1, axis=0), len(samples))
        for call in self._calls:
            call.state, call.started = None, False
        if np.allclose(first, self(samples, len(samples))) and np.allclose(first, again):
            return False
        if inspect.isroutine(agent) or isinstance(agent, partial):
            return True  # a function cannot be copied, so chance and memory look alike
        drawing = any(is_a(x, "Generator", "RandomState", "Random") for x in vars(agent).values())
        return not drawing and np.allclose(first, again)


def _count(observations: Any) -> int:
    return len(
        next(iter(observations.values())) if isinstance(observations, dict) else observations
    )
