"""The plain loop, which defines the right score: the user's own environment, episode by episode."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv

from icn_agents.adapters.batches import batch_of, pick
from icn_agents.adapters.callers import Call, calling
from icn_agents.adapters.copies import Loan, Memo, kept
from icn_agents.adapters.stack import CAMERAS, Stack, is_remote, link_of
from icn_agents.adapters.stages import Pipeline, spaces_of, stage_of, vector_stages
from icn_agents.adapters.trust import is_a, layer_is_episodic, library_name
from icn_agents.rollout import Episodes
from icn_env import InputError
from icn_env.base import Ints, Record
from icn_env.config import SETTINGS
from icn_env.task import Configurable, Order, Task

_SCORED = ("outage", "outage_probability", "transmission_error", "time_overflow")


@dataclass
class Played:
    """An episode as the environment under all the wrappers saw it."""

    actions: list[np.ndarray] = field(default_factory=list)
    infos: list[Record] = field(default_factory=list)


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
    elif row is not None:
        info = info.get("final_info", info)
    return {
        name: info[name] if row is None else info[name][row] for name in _SCORED if name in info
    }


class PlainLoop:
    """It plays the first sub-environment of a vector, unless the vector has a layer of the user's,
    or the agent holds it and so it is in `memo`. Then it plays them all: on the same episode,
    unless the agent takes batches.
    """

    def __init__(self, stack: Stack, memo: Memo) -> None:
        if stack.out_of_reach:
            raise InputError(
                f"{stack.out_of_reach[0]} lives in another process; pass the same environment and "
                "wrappers in a DummyVecEnv, or as a single one"
            )
        self._stack, self._pipeline = stack, Pipeline([])
        vectors = [x for x in _objects(stack.outermost) if is_a(x, "VecEnv", "VectorEnv")]
        is_known = all(stage_of(x) and layer_is_episodic(x) for x in stack.vectors)
        self._is_vector = not is_known or any(id(each) in memo for each in vectors)
        self._env: Any = stack.outermost if self._is_vector else stack.single()
        self._is_sb3 = is_a(self._env, "VecEnv")
        self.size: int = stack.outermost.num_envs if self._is_vector else 1
        self.spaces = spaces_of(stack.outermost or self._env)
        if stack.is_vector and not self._is_vector:
            self._pipeline = Pipeline(vector_stages(stack, self._env))
        objects = list(_objects(self._env))
        self.has_masks = any("action_masks" in dir(each) for each in objects)
        self.varied: set[str] = set()
        """The settings in which some episode differed from the stack."""
        self._played, self._steps = list[Played](), [0] * self.size
        self._cycles, self._is_seeded = 0, False
        memo.update(kept(each.order for each in objects if isinstance(each, Configurable)))
        self._loan = Loan(objects, memo)
        with self._loan.running():
            self._env = self._rewired(self._env)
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
            env = local([self._stack.single] * self.size)
        if link := link_of(env):
            vars(env)[link] = self._rewired(vars(env)[link])
        elif is_a(env, "DummyVecEnv", "SyncVectorEnv"):
            env.envs = list(map(self._rewired, env.envs))
        if is_a(env, "Monitor"):
            env.allow_early_resets = True
        if is_a(env, "NormalizeObservation"):  # one that was rebuilt from a worker's
            env.update_running_mean = False
        return env

    def _recorded_step(self, base: Any, step: Callable, own_row: int, action: Any) -> tuple:
        is_vector = isinstance(base, VectorEnv)
        playing = self._played if is_vector else self._played[own_row : own_row + 1]
        if playing and not playing[0].infos:
            self._compare(base.task)
        *result, truncated, info = step(action)
        for row, played in enumerate(playing):
            played.actions.append(np.array(action[row] if is_vector else action))
            played.infos.append(_scored(info, row if is_vector else None))
        self._steps[own_row] += 1
        return *result, truncated | (self._steps[own_row] >= self._cycles), info

    def _compare(self, task: Task) -> None:
        asked, found = self._stack.task.scenario, task.scenario
        if task.stress:
            raise InputError("the environment turns stress on, which would overstate the outage")
        if found is not asked and found != asked:
            self.varied |= {name for name in SETTINGS if vars(found)[name] != vars(asked)[name]}
        given = self._stack.settings
        if lost := sorted(self.varied if "scenario" in given else self.varied & given.keys()):
            raise InputError(
                f"the environment sets {lost[0]} itself, in place of the value that you gave; pass "
                "the environment as env, and leave that setting out"
            )

    @contextlib.contextmanager
    def _running(self, cycles: int, seed: int) -> Iterator[None]:
        with self._loan.running():
            self._played = []
            for base in self._bases if cycles != self._cycles else ():
                base.rehearse(cycles, {**self._stack.settings, "stress": 0.0})
            for limit in (vars(x) for x in _objects(self._env) if is_a(x, "TimeLimit")):
                limit["_max_episode_steps"] = max(limit["_max_episode_steps"], cycles)
            self._cycles = cycles
            if not self._is_seeded:  # for wrappers that draw numbers
                self._reset(seed)
            self._is_seeded = True
            yield

    def _reset(self, seed: int | None = None) -> Any:
        if not self._is_sb3:
            observation = self._env.reset(seed=seed)[0]
            return observation if self._is_vector else batch_of([observation])
        if seed is not None:
            self._env.seed(seed)
        return self._env.reset()

    def _step(self, actions: np.ndarray) -> tuple[Any, np.ndarray, Any]:
        if self._is_vector:
            rows = np.arange(self.size) % len(actions)
            observations, _, *ends, info = self._env.step(actions[rows])
            return observations, np.any(ends, axis=0), info
        observation, _, terminated, truncated, info = self._env.step(actions[0])
        return batch_of([observation]), np.array([terminated or truncated]), [info]

    def _masks(self, count: int) -> np.ndarray | None:
        if not self.has_masks:
            return None
        if not self._is_vector:
            return np.array([self._env.get_wrapper_attr("action_masks")()])
        call = self._env.env_method if self._is_sb3 else self._env.unwrapped.call
        return np.array(call("action_masks"))[:count]

    def orders(self, count: int) -> list[Order]:
        """What the environment is set to after each of so many resets."""
        found = []
        with self._running(self._stack.scored_length, 0):
            for _ in range(count):
                self._reset()
                self._compare(self._bases[0].task)
                found.append(self._bases[0].order)
        return found

    @contextlib.contextmanager
    def first_sight(self) -> Iterator[tuple[Any, np.ndarray | None]]:
        """An observation and its masks, as a batch of one, while the environment stands at it."""
        with self._running(self._stack.scored_length, 0):
            self._pipeline.reset()
            yield self._pipeline.observe(pick(self._reset(), slice(1))), self._masks(1)

    def play(self, call: Call, episodes: Episodes, width: int) -> list[Played]:
        """`width` episodes at a time."""
        if episodes.scenario != self._stack.task.scenario:
            self._stack, self._cycles = self._stack.changed({"scenario": episodes.scenario}), 0
        cycles, played = episodes.unscored + episodes.cycles, list[Played]()
        groups = np.split(np.arange(len(episodes)), range(width, len(episodes), width))
        with self._running(cycles, int(episodes.seed_key[0] % 2**31)), calling(call.agent):
            observations = None
            for index, rows in enumerate(groups):
                if observations is None:
                    self._cue(episodes, rows)
                    observations = self._reset()
                # A vector that resets by itself then starts the next ones, and is not reset twice.
                self._cue(episodes, groups[(index + 1) % len(groups)])
                observations = self._episode(call, observations, len(rows))
                played += self._played
                self._played = []
        return played

    def _cue(self, episodes: Episodes, rows: Ints) -> None:
        spread = np.resize(rows, self.size)
        for base, own in zip(self._bases, np.split(spread, len(self._bases)), strict=True):
            base.cue(episodes.cue.only(own))

    def _episode(self, call: Call, observations: Any, count: int) -> Any:
        """Gives the first observations of the next, where the vector has started it."""
        self._played, self._steps = [Played() for _ in range(count)], [0] * self.size
        call.reset(count)
        self._pipeline.reset()
        takes_masks, lengths = "action_masks" in call.manner.options, [0] * count
        while min(lengths) < self._cycles:
            seen = self._pipeline.observe(pick(observations, slice(count)))
            actions = call(seen, count, self._masks(count) if takes_masks else None)
            observations, ended, info = self._step(self._pipeline.act(actions))
            for row, played in enumerate(self._played):
                if len(played.infos) == lengths[row] + 1:  # a wrapper may have changed the verdict
                    played.infos[-1] |= _scored(info, row)
                lengths[row] = len(played.infos)
                if ended[row] and lengths[row] < self._cycles:
                    raise InputError(
                        f"the environment ended an episode after {lengths[row]} of {self._cycles} "
                        "cycles, which would bias the outage; pass it without what ends it"
                    )
        for played in self._played:
            del played.infos[self._cycles :]
            if lost := [name for name in _SCORED if any(name not in x for x in played.infos)]:
                raise InputError(f"the environment's info lacks {lost[0]}; let step pass it on")
        same_step = self._env.metadata.get("autoreset_mode") is AutoresetMode.SAME_STEP
        return observations if (self._is_sb3 or same_step) and ended.all() else None
