"""A PettingZoo parallel environment: each device is an agent, and all share the reward."""

from typing import Any, cast

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from icn_env.base import Floats32, InputError, Record, Settings, whole_number
from icn_env.config import PRESETS, Scenario, preset_name
from icn_env.env import IcnEnv
from icn_env.task import RENDER_MODES, EnvConfig, device_parts
from icn_env.task.actions import ActionChecker, action_name, make_action_mode

__all__ = ["parallel_env"]


_ACTIONS = ("margin", "robust", "adaptive", "priority", "rates", "mcs", "airtime", "shares")
_ONE_NUMBER_A_PART = ("devices", "intermittent")


class _DivisibleEnv(IcnEnv):
    def _check_config(self, config: EnvConfig) -> None:
        action, env = action_name(make_action_mode(config.action, config.scenario)), self.preset
        if action not in _ACTIONS:
            raise InputError(
                f"action {action!r} of {env} has no part for each device; use ICN-Margin-v0, "
                f"or action {' or '.join(map(repr, _ACTIONS))}"
            )
        if config.observation not in (None, "links", "memory", *_ONE_NUMBER_A_PART):
            raise InputError(
                f"the observation of {env} has no part for each device; use 'links', 'memory' or "
                "'devices'"
            )


class IcnParallelEnv(ParallelEnv):
    """An agent sees its own links and pilots, and picks its own rate action and pilot action.

    Under the action `priority` it sees its run of misses too, and picks a priority and a margin.
    Under the actions `airtime` and `shares` it picks only its airtime.
    Under the observation `memory` it sees what is remembered of its links.

    Where all devices share one pilot length, it is the mean of their pilot actions. `state()` is
    the single-agent observation, for a central critic. Episodes have the ID's length, unless
    `max_cycles` gives another.
    """

    metadata = {"name": "icn_v0", "render_modes": RENDER_MODES, "render_fps": 5}  # noqa: RUF012

    def __init__(
        self, env: str = "ICN-Margin-v0", max_cycles: int | None = None, **settings: Any
    ) -> None:
        self._env = _DivisibleEnv(preset_name(env), **settings)
        cycles = PRESETS[preset_name(env)].cycles if max_cycles is None else max_cycles
        self.max_cycles = whole_number("max_cycles", cycles, 1)
        self.render_mode = self._env.render_mode
        self._env._check_config(self._env.config)  # noqa: SLF001
        self._is_fresh_copy = False
        # TorchRL groups agents by the name before the underscore, and reserves "device".
        self.possible_agents = [f"agent_{index}" for index in range(self.scenario.devices)]
        self.agents: list[str] = []
        self.state_space = whole = cast(spaces.Box, self._env.observation_space)
        bound, size = whole.high[0], whole.shape[0] // self.scenario.devices
        self.observation_spaces = {
            a: spaces.Box(-bound, bound, (size,), np.float32) for a in self.possible_agents
        }
        self.action_spaces = {agent: self._own_action_space() for agent in self.possible_agents}
        self._check = ActionChecker(self._own_action_space())

    def __setstate__(self, state: Record) -> None:
        self.__dict__.update(state, _is_fresh_copy=True)

    @property
    def scenario(self) -> Scenario:
        return self._env.scenario

    @scenario.setter
    def scenario(self, scenario: Scenario) -> None:
        self._env.scenario = scenario

    def configure(self, **settings: object) -> None:
        """Change settings from the next episode on."""
        self._env.configure(**settings)

    def _own_action_space(self) -> spaces.Space:
        whole = self._env.action_space
        if isinstance(whole, spaces.MultiDiscrete):
            return spaces.MultiDiscrete(whole.nvec[-2:])
        return spaces.Box(
            -1.0, 1.0, (1 if whole.shape == (self.scenario.devices,) else 2,), np.float32
        )

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: Settings | None = None
    ) -> tuple[dict[str, Floats32], Record]:
        if self._is_fresh_copy and seed is None:
            # SuperSuit fills a vector with copies, which SB3 cannot seed.
            self._env.np_random = np.random.default_rng()
        self._is_fresh_copy = False
        self._state, _ = self._env.reset(seed=seed, options=options)
        self._action = action_name(self._env.action_mode)
        self.agents, self._cycles = list(self.possible_agents), 0
        return self._observations(), {agent: {} for agent in self.agents}

    def step(self, actions: Record) -> tuple[Record, ...]:
        agents = self.agents
        if not agents:
            raise RuntimeError("no episode is running; call reset()")
        if missing := [agent for agent in agents if agent not in actions]:
            raise InputError(f"there is no action for {missing[0]}; give one for every agent")
        rates, *pilots = self._check([actions[agent] for agent in agents], (len(agents),)).T
        if self._action in ("rates", "mcs"):
            common = pilots[0].mean(keepdims=True)
            pilots = [common.round() if self._action == "mcs" else common]
        self._state, reward, _, _, info = self._env.step(np.concatenate([rates, *pilots]))
        self._cycles += 1
        truncated = self._cycles >= self.max_cycles
        self.agents = [] if truncated else agents
        shared = (dict.fromkeys(agents, value) for value in (reward, False, truncated))
        return self._observations(), *shared, {agent: dict(info) for agent in agents}

    def _observations(self) -> dict[str, Floats32]:
        config = self._env.config
        if config.observation in _ONE_NUMBER_A_PART:
            rows = self._state.reshape(-1, config.scenario.devices).T
        else:
            parts = device_parts(self._state[None], config.scenario)
            rows = np.column_stack([part[0] for part in parts])
        return {agent: row.copy() for agent, row in zip(self.possible_agents, rows, strict=True)}

    def state(self) -> Floats32:
        return self._state.copy()

    def render(self) -> Any:
        return self._env.render()

    def close(self) -> None:
        self._env.close()


parallel_env = IcnParallelEnv
