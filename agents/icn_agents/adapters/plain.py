"""The plain loop, which defines the right score: what a user would write around their environment.

Observations and actions pass through it untouched, and the environment says when an episode ends.
"""

import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv

from icn_agents.adapters.batches import pick, repeated
from icn_agents.adapters.callers import Call, Form, fits
from icn_agents.adapters.copies import Loan, Variable
from icn_agents.adapters.stack import CAMERAS, LONGEST_EPISODE, Stack, is_remote, link_of
from icn_agents.adapters.stages import spaces_of, stage_of
from icn_agents.adapters.trust import is_a, library_name
from icn_env import InputError
from icn_env.base import Ints, Record
from icn_env.config import SETTINGS
from icn_env.core import EpisodeSpec
from icn_env.task import Configurable, EnvConfig, Request

_SCORED = (
    "occupancy",
    "error_probability",
    "outage",
    "outage_probability",
    "transmission_error",
    "time_overflow",
)


def _objects(env: Any) -> Iterator[Any]:
    """Every wrapper, vector and environment in this process, from the outside in."""
    if library_name(env) not in CAMERAS and not is_remote(env):
        yield env
    if link := link_of(env):
        yield from _objects(vars(env)[link])
    for each in env.envs if is_a(env, "DummyVecEnv", "SyncVectorEnv") else ():
        yield from _objects(each)


def _scored(info: Any, row: int | None) -> Record:
    """From the info of a single environment, or of a vector of either library."""
    if isinstance(info, list | tuple):
        info, row = info[row or 0].get("final_info", info[row or 0]), None
    elif row is not None and "final_info" in info and info["_final_info"][row]:
        info = info["final_info"]
    return {
        name: info[name] if row is None else info[name][row] for name in _SCORED if name in info
    }


class PlainLoop:
    """`shared` is what the agent and the wrappers may both hold, and so is not copied."""

    def __init__(self, stack: Stack, shared: Iterable[object]) -> None:
        if stack.out_of_reach:
            raise InputError(
                f"{stack.out_of_reach[0]} lives in another process; pass the same environment and "
                "wrappers in a DummyVecEnv, or as a single one"
            )
        self.stack = stack
        self._env: Any = stack.workers[0].env() if stack.outermost is None else stack.outermost
        self._is_sb3 = is_a(self._env, "VecEnv")
        self.size: int = stack.outermost.num_envs if stack.is_vector else 1
        self.spaces, objects = spaces_of(self._env), list(_objects(self._env))
        self.has_masks = any("action_masks" in dir(each) for each in objects)
        self.varied: set[str] = set()
        """The settings in which some episode differed from the stack."""
        self._infos: dict[int, list[Record]] = {}
        self._is_prepared = False
        requests = [each.request for each in objects if isinstance(each, Configurable)]
        self._loan = Loan(map(Variable, objects), [*shared, *requests])
        with self._loan.running():
            self._env = self._rewired(self._env)
            self.parts = [x for each in _objects(self._env) for x in (each, *vars(each).values())]
            self._bases: list[Any] = [x for x in _objects(self._env) if isinstance(x, Configurable)]
            for row, base in enumerate(self._bases):
                base.step = partial(self._recorded_step, base, base.step, row)

    def _rewired(self, env: Any) -> Any:
        """Without cameras and other processes."""
        if library_name(env) in CAMERAS:
            return self._rewired(vars(env)[str(link_of(env))])
        if is_remote(env):
            local: Any = SyncVectorEnv
            if self._is_sb3:
                local = sys.modules["stable_baselines3.common.vec_env"].DummyVecEnv
            env = local([each.env for each in self.stack.workers])
        if link := link_of(env):
            vars(env)[link] = self._rewired(vars(env)[link])
        elif is_a(env, "DummyVecEnv", "SyncVectorEnv"):
            env.envs = list(map(self._rewired, env.envs))
        if is_a(env, "Monitor"):
            env.allow_early_resets = True
        if is_a(env, "NormalizeObservation"):  # one that was rebuilt from a worker's
            env.update_running_mean = False
        if is_a(env, "TimeLimit") and self.stack.is_cut:
            vars(env)["_max_episode_steps"] = sys.maxsize
        return env

    @property
    def _most_cycles(self) -> int:
        return self.stack.scored_length if self.stack.is_cut else LONGEST_EPISODE + 1

    def _recorded_step(self, base: Any, step: Callable, own_row: int, action: Any) -> tuple:
        """Cycles are counted under all wrappers, since one step of theirs may hold several."""
        is_vector = isinstance(base, VectorEnv)
        watched = {row: x for row, x in self._infos.items() if is_vector or row == own_row}
        if any(not infos for infos in watched.values()):
            self._compare(base.config)
        *result, truncated, info = step(action)
        for row, infos in watched.items():
            infos.append(_scored(info, row if is_vector else None))
        is_over = any(len(infos) >= self._most_cycles for infos in watched.values())
        return *result, truncated | is_over, info

    def _compare(self, config: EnvConfig) -> None:
        asked, found = self.stack.config.scenario, config.scenario
        if config.stress:
            raise InputError(
                "the environment sets stress above 0, which would overstate the outage"
            )
        if found is not asked and found != asked:
            self.varied |= {name for name in SETTINGS if vars(found)[name] != vars(asked)[name]}
        given = self.stack.settings
        if lost := sorted(self.varied if "scenario" in given else self.varied & given.keys()):
            raise InputError(
                f"the environment sets {lost[0]} itself, in place of the value that you gave; pass "
                "the environment as env, and leave that setting out"
            )

    @contextlib.contextmanager
    def running(self, seed: int = 0) -> Iterator[None]:
        """`seed` is for wrappers that draw numbers, and counts the first time only."""
        with self._loan.running():
            if not self._is_prepared:
                for base in self._bases:
                    base.rehearse(self.stack.scored_length, {**self.stack.settings, "stress": 0.0})
                    if self.stack.is_cut and isinstance(base, VectorEnv):
                        vars(base)["max_episode_steps"] = self._most_cycles
                self.reset(seed)
            self._is_prepared = True
            yield

    def reset(self, seed: int | None = None) -> Any:
        if not self._is_sb3:
            return self._env.reset(seed=seed)[0]
        if seed is not None:
            self._env.seed(seed)
        return self._env.reset()

    def request_after_reset(self) -> Request:
        with self.running():
            self.reset()  # the first to follow from the seed alone
            self._compare(self._bases[0].config)
            return self._bases[0].request

    def start_with(self, spec: EpisodeSpec, episodes: Ints) -> None:
        """The draws of each sub-environment's next episode."""
        for base, own in zip(self._bases, np.split(episodes, len(self._bases)), strict=True):
            base.start_with(spec.only(own))

    def masks(self) -> Any:
        if not self.stack.is_vector:
            return self._env.get_wrapper_attr("action_masks")()
        call = self._env.env_method if self._is_sb3 else self._env.unwrapped.call
        return np.array(call("action_masks"))

    def act(self, call: Call, observation: object, row: int = 0) -> Any:
        """An agent that takes no batch sees `row`, and acts for the whole vector."""
        masks = self.masks() if "action_masks" in call.manner.options else None
        if self.stack.is_vector:
            if call.manner.form is Form.BATCH:
                return call(observation, masks, self.size)
            action = call.for_row(observation, masks, row)
            is_listed = self._is_sb3 and self.spaces[1].shape is None  # SB3 indexes its actions
            return [action] * self.size if is_listed else repeated(action, self.size)
        if call.manner.form is Form.ONE:
            return call(observation, masks)
        return pick(
            call(repeated(observation, 1), masks if masks is None else repeated(masks, 1), 1), 0
        )

    def takes(self, action: object) -> bool:
        """Whether an action from `act` has the right shapes."""
        space = self.spaces[1]
        if self._is_sb3 and isinstance(action, list):
            return len(action) == self.size and all(fits(each, space, ()) for each in action)
        return fits(action, space, (self.size,) if self.stack.is_vector else ())

    def episode(
        self, act: Callable[[Any], Any], observation: object, rows: Iterable[int]
    ) -> tuple[list[list[Record]], Any]:
        """Each cycle's info in some sub-environments; and the next episode's first observation,
        if the vector has started it, so that it is not reset twice."""
        played = {row: list[Record]() for row in rows}
        self._infos, lengths = dict(played), dict.fromkeys(played, 0)
        while self._infos:
            observation, _, *ends, info = self._env.step(act(observation))
            ended = np.any([np.atleast_1d(np.asarray(each)) for each in ends], axis=0)
            for row, infos in list(self._infos.items()):
                if len(infos) == lengths[row] + 1:  # a wrapper may have changed the verdict
                    infos[-1] |= _scored(info, row if self.stack.is_vector else None)
                lengths[row] = len(infos)
                if ended[row] or len(infos) >= self._most_cycles:
                    del self._infos[row], infos[self._most_cycles :]
        for infos in played.values():
            if lost := [name for name in _SCORED if any(name not in each for each in infos)]:
                raise InputError(f"the environment's info lacks {lost[0]}; let step pass it on")
        mode = self._env.metadata.get("autoreset_mode") if self.stack.is_vector else None
        has_begun = (self._is_sb3 or mode is AutoresetMode.SAME_STEP) and ended.all()
        return list(played.values()), observation if has_begun else None


def settled(stack: Stack) -> Stack:
    """With the settings that the environment has once it is reset."""
    if stack.out_of_reach or all(map(stage_of, stack.layers)):
        return stack
    return replace(stack, request=PlainLoop(stack, ()).request_after_reset())
