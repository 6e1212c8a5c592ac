"""The single Gymnasium environment: a batch of one."""

from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from icn_env.base import Floats32, Record, Settings
from icn_env.config import PRESETS, preset_name
from icn_env.core import EpisodeSpec
from icn_env.render import Viewer
from icn_env.task import METER, RENDER_MODES, Configurable, EnvCore, check_render_mode, make_request


class IcnEnv(Configurable, gymnasium.Env):
    """A controller that must reach every device in every cycle, knowing only noisy estimates.

    ## Actions
    Rates for this cycle and pilots for the next, in the form that `action` names. A finite action
    out of range is clipped; any other bad one is a ValueError.

    ## Observations
    By default each link's estimated and mean SNR, and the pilots spent, which
    `icn_env.to_estimates` unpacks.

    ## Reward
    By default minus the cycle's outage probability, given the estimates and the action.

    ## Episode
    One layout. It never terminates; `gymnasium.make` truncates it after the ID's number of cycles.

    >>> env = gymnasium.make("icn_env:ICN-v0", aps=3)
    >>> _ = env.reset(seed=0)
    >>> _, reward, _, _, info = env.step(np.zeros(2, np.float32))
    >>> reward == -info["outage_probability"]
    True
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": 5}  # noqa: RUF012

    def __init__(
        self, preset: str = "ICN-v0", render_mode: str | None = None, **settings: object
    ) -> None:
        # TorchRL passes this argument, and reads only NumPy values from an info. On this error it
        # skips frames itself.
        self._gives_numpy = "frameskip" in settings
        if settings.pop("frameskip", 1) != 1:
            raise TypeError("IcnEnv got an unexpected keyword argument 'frameskip'")
        self.render_mode = check_render_mode(render_mode)
        self.request = make_request(preset, settings, ("render_mode", "max_episode_steps"))
        self.preset, self.next_config = preset, self.request.config
        self._episode_cycles = PRESETS[preset_name(preset)].cycles
        self._viewers = [Viewer(render_mode, self.metadata["render_fps"])] if render_mode else []
        self._make_core()
        self.action_space, self.observation_space = self.action_mode.space, self._core.view.space
        self._seeded_by: np.random.Generator | None = None
        self._shape = self._core.view.space.shape
        self._dtype = cast(type[np.float32], self._core.view.space.dtype)  # a user's may differ
        METER.sow(self)

    def _make_core(self) -> None:
        self.config = self.next_config
        self._core = EnvCore(self.config, 1, self._viewers, self._episode_cycles)
        self.action_mode = self._core.action_mode

    def reset(
        self, *, seed: int | None = None, options: Settings | None = None
    ) -> tuple[Floats32, Record]:
        """`options` change settings, from this episode on.

        The info is a step's with zeros, as recorders need. A later reset without a seed gives none,
        since a vector's autoreset would pass those zeros on as a cycle without an outage.
        """
        goes_on = seed is None and self._core.simulator.has_begun and not self._gives_numpy
        self._take_options(options)
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        if self.next_config is not self.config:
            old = self._core
            self._make_core()
            self._core.inherit_seeds(old)
        core, observation = self._core, np.empty(self._shape, self._dtype)
        if seed is not None:
            core.reseed([seed])
        elif self.np_random is not self._seeded_by:  # the first episode, or an assigned generator
            core.reseed([int(self.np_random.integers(2**63))])
        self._seeded_by = self.np_random
        core.restart(core.simulator.rows)
        core.observe(observation[None])
        METER.add(self.config, resets=1)
        zeros = {name: np.zeros_like(array) for name, array in core.info.items()}
        return observation, {} if goes_on else self._info(zeros)

    def step(self, action: Any) -> tuple[Floats32, float, bool, bool, Record]:
        core, observation = self._core, np.empty(self._shape, self._dtype)
        if not core.simulator.has_begun:
            raise ResetNeeded("call reset() before step()")
        if METER.folder:
            METER.add(self.config, 1)
        if core.fused and not self._gives_numpy and core.check_actions.is_plain(action):
            is_finite, reward, values = core.fused.step_one(action, observation)
            if is_finite:
                return observation, reward, False, False, dict(zip(core.info, values, strict=False))
        rewards = core.step(core.check_actions(action), observation[None])
        reward = rewards.item() if rewards.ndim == 1 else rewards[0]
        return observation, reward, False, False, self._info(core.info)

    def _info(self, arrays: Record) -> Record:
        if self._gives_numpy:
            return {name: array[0] for name, array in arrays.items()}
        return {name: array.item() for name, array in arrays.items()}

    def start_with(self, spec: EpisodeSpec) -> None:
        """For the evaluator: what the next reset starts, unless it is given a seed."""
        self._core.next_episodes = spec

    def render(self) -> Any:
        return self._viewers[0].render() if self._viewers else None

    def close(self) -> None:
        for viewer in self._viewers:
            viewer.close()
